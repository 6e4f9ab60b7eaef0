import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const packages = fileURLToPath(new URL('packages', import.meta.url));

export default defineConfig({
  resolve: { alias: [{ find: /^@portwright\/(.+)$/, replacement: `${packages}/$1/src/index.ts` }] },
  test: {
    include: ['packages/*/src/**/*.test.ts', '{test,examples}/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Tests in test/ run the built package as Node itself loads it.
    server: { deps: { external: [/\/dist\//] } },
    maxWorkers: 3,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 20 } },
  },
});
