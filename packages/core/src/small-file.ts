import { closeSync, openSync, readSync } from 'node:fs';

const MEBIBYTE = 1024 * 1024;

export type ReadFile = (path: string) => Buffer;

/** Reads a conf file, a certificate or a key. */
export function readSmallFile(path: string): Buffer {
  return readFileUpTo(path, 1);
}

/** The limit also holds for a device or a pipe, which has no size. */
export function readFileUpTo(path: string, mebibytes: number): Buffer {
  const fd = openSync(path, 'r');
  try {
    // Only the pages that are read into take memory.
    const bytes = Buffer.allocUnsafe(mebibytes * MEBIBYTE + 1);
    for (let length = 0; length < bytes.length; ) {
      const count = readSync(fd, bytes, length, bytes.length - length, null);
      if (count === 0) return bytes.subarray(0, length);
      length += count;
    }
    throw new Error(`it is larger than the limit of ${mebibytes} MiB`);
  } finally {
    closeSync(fd);
  }
}
