import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const packages = fileURLToPath(new URL('packages', import.meta.url));

/** These take minutes, so they start first, or the run would end with one of them alone. */
const SLOW =
  /\/test\/\w+\/(package|installers|other-systems|personalities|reload|mail|move|cluster|faults|real-peers|generations|docs)\.test\.ts$/;

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => (SLOW.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).sort((one, other) => rank(one) - rank(other));
  }
}

export default defineConfig({
  resolve: { alias: [{ find: /^@portwright\/(.+)$/, replacement: `${packages}/$1/src/index.ts` }] },
  test: {
    include: ['packages/*/src/**/*.test.ts', '{test,examples}/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Tests in test/ run the built package as Node itself loads it.
    server: { deps: { external: [/\/dist\//] } },
    tags: [
      {
        name: 'slow',
        description: 'It is among the slowest, so only `pnpm test:slow` and CI run it.',
        timeout: 420_000,
      },
    ],
    maxWorkers: 3,
    sequence: { sequencer: SlowFirst },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 20 } },
  },
});
