import { existsSync } from 'node:fs';
import { join } from 'node:path';

export const SYSTEM_PATH = `${process.env.PATH}:/usr/sbin:/sbin`;

function have(what) {
  if (what === 'root') return process.getuid() === 0;
  if (what.startsWith('/')) return existsSync(what);
  return SYSTEM_PATH.split(':').some((directory) => existsSync(join(directory, what)));
}

/** Skips a test that lacks root, a program or a file. In CI that is a failure instead. */
export function needs(context, ...wanted) {
  const missing = wanted.filter((what) => !have(what));
  if (missing.length === 0) return;
  if (process.env.PORTWRIGHT_TEST_ALL) throw new Error(`This test needs ${missing.join(', ')}`);
  context.skip(`needs ${missing.join(', ')}`);
}
