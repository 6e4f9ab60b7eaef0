import { type BigIntStats, fstatSync, lstatSync, unlinkSync } from 'node:fs';
import { codeOf } from './errors.ts';

// Use these functions for anything that may be a socket or a pipe. After an ordinary stat of one, Node's
// realpathSync stops following symlinks, and the next import loads a second copy of its package. A bigint stat does
// not have that effect.

export function statDescriptor(fd: number): BigIntStats {
  return fstatSync(fd, { bigint: true });
}

export function statPath(path: string): BigIntStats | undefined {
  return lstatSync(path, { bigint: true, throwIfNoEntry: false });
}

/** Use this in place of `rmSync`, which makes an ordinary stat first. */
export function removePath(path: string): void {
  try {
    unlinkSync(path);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  }
}
