import { join } from 'node:path';
import { ROOT } from './files.ts';

/** The environment for a program that is to run as on a Mac. */
export const AS_MAC = { NODE_OPTIONS: `--require ${join(ROOT, 'test/support/imitate-mac.cjs')}` };
