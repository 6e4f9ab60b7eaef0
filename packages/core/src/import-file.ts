/** Loads a module that the user has named, such as a protocol or a wrapper's tests. */

import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

/** Only the build of the CommonJS copy for Jest defines it. See tsdown.config.ts. */
declare const IS_COMMONJS_COPY: true | undefined;

export type ModuleExports = Record<string, unknown>;

export async function importFile(url: string): Promise<ModuleExports> {
  return typeof IS_COMMONJS_COPY === 'undefined' ? import(url) : requireFile(fileURLToPath(url));
}

/** Without a flag, Jest refuses `import()`. Its `require` also transforms the file, as it does the tests. */
function requireFile(path: string): ModuleExports {
  const exported: ModuleExports = createRequire(path)(path);
  return exported.__esModule ? exported : { ...exported, default: exported };
}
