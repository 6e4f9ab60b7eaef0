import { readFileSync } from 'node:fs';
import { defineConfig, type UserConfig } from 'tsdown';
import ts from 'typescript';

const replayPreload = ts.transpile(readFileSync('packages/core/src/worker/replay-preload.ts', 'utf8'), {
  target: ts.ScriptTarget.ESNext,
  removeComments: true,
});

// Node loads our libraries lazily, by a `require` that an application's bundler cannot see. So bundlers get an entry
// point of their own, through the "module" condition, which names each library in a way that they can.
const LIBRARIES = ['eventemitter3', 'fastest-levenshtein', 'ipaddr.js', 'pino'];
const forBundlers = {
  'libraries.cjs': LIBRARIES.map((name) => `exports['${name}'] = () => require('${name}');\n`).join(''),
  'for-bundlers.js': `import { createRequire as makeRequire } from 'node:module';
import libraries from './libraries.cjs';
// In an ES module bundle, the libraries need this to reach Node's own modules.
globalThis.require ??= makeRequire(process.execPath);
globalThis[Symbol.for('portwright.libraries')] = libraries;
export * from './index.js';
`,
};

// These types are built separately. If they were bundled with the main ones, both would import from a shared file,
// whose types a user's library could not name.
const testingTypes = ts
  .transpileDeclaration(readFileSync('packages/portwright/src/testing.ts', 'utf8'), {})
  .outputText.replace('./index.ts', './index.js');

/**
 * Shortens each process's start. Importing one of Node's modules runs all its lazy getters, and so loads others that we
 * never use. And one character beyond ASCII doubles the size of the source in memory. The timers stay imports, which
 * a test's fake timers do not replace.
 */
function fasterToLoad(code: string): string {
  return code
    .replace(
      /^import (\{.*\}) from "(node:(?!timers)\w+)";$/gm,
      (_line, names, id) => `const ${names.replaceAll(' as ', ': ')} = process.getBuiltinModule("${id}");`,
    )
    .replace(/^\/\/#(end)?region.*\n/gm, '')
    .replaceAll('…', '\\u2026');
}

const shared = {
  platform: 'node',
  target: 'node20',
  fixedExtension: false,
  define: { REPLAY_PRELOAD: JSON.stringify(replayPreload) },
  // We use a few of valibot's functions, and parsing all of it would slow every process's start.
  deps: { onlyBundle: ['valibot'] },
  logLevel: 'warn',
  checks: { pluginTimings: false },
} satisfies UserConfig;

const libraryEntries = {
  index: 'packages/portwright/src/index.ts',
  testing: 'packages/portwright/src/testing.ts',
};

// Jest has a loader of its own, which takes only CommonJS unless it is given a flag. Node itself never loads this copy:
// its `require` follows the "module-sync" condition, so that a process has one copy of each class.
const forJest: UserConfig = {
  ...shared,
  entry: libraryEntries,
  format: 'cjs',
  define: { ...shared.define, IS_COMMONJS_COPY: 'true' },
  outDir: 'dist/commonjs',
  dts: false,
  checks: { ...shared.checks, legacyCjs: false },
  outputOptions: { comments: false, dynamicImportInCjs: false },
};

const forNode: UserConfig = {
  ...shared,
  plugins: [
    {
      name: 'faster-to-load',
      // This is the last step. An earlier one would see its escapes turned back into characters.
      generateBundle(_options, files) {
        for (const file of Object.values(files))
          if (file.type === 'chunk' && file.fileName.endsWith('.js')) file.code = fasterToLoad(file.code);
      },
    },
    {
      name: 'for-bundlers',
      generateBundle() {
        for (const [fileName, source] of Object.entries({ ...forBundlers, 'testing.d.ts': testingTypes }))
          this.emitFile({ type: 'asset', fileName, source });
      },
    },
  ],
  entry: { ...libraryEntries, cli: 'packages/portwright/src/cli.ts' },
  dts: { entry: 'packages/portwright/src/index.ts' },
  copy: { from: 'node_modules/valibot/LICENSE.md', rename: 'valibot.LICENSE.md' },
  // Each file adds a millisecond or two to a start, so the code that every process loads is one file.
  outputOptions: {
    comments: false,
    codeSplitting: {
      groups: [{ name: 'portwright', test: /packages\/(core|wrap|portwright)\/src\/index\.ts$/ }],
    },
  },
};

export default defineConfig([forNode, forJest]);
