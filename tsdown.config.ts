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
  logLevel: 'warn',
  checks: { pluginTimings: false },
});
