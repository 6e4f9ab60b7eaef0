import { defineConfig } from 'tsdown';

export default defineConfig({
  entry: {
    index: 'packages/portwright/src/index.ts',
    cli: 'packages/portwright/src/cli.ts',
    // Preloaded by name into workers, so it must stay beside the other files.
    replay: 'packages/core/src/worker/replay.ts',
  },
  platform: 'node',
  target: 'node20',
  fixedExtension: false,
  dts: true,
  // We use a few of valibot's functions, and parsing all of it would slow every process's start.
  deps: { onlyBundle: ['valibot'] },
  copy: { from: 'node_modules/valibot/LICENSE.md', rename: 'valibot.LICENSE.md' },
  // Each file costs a start a millisecond or two, so what every process loads is one. `replay` shares the bootstrap.
  outputOptions: {
    codeSplitting: {
      groups: [
        { name: 'bootstrap', test: /generation\/bootstrap\.ts$/, priority: 1 },
        { name: 'portwright', test: /packages\/(core|wrap|portwright)\/src\/index\.ts$/ },
      ],
    },
  },
  logLevel: 'warn',
  checks: { pluginTimings: false },
});
