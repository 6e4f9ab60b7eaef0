import { closeSync, openSync, readSync } from 'node:fs';

const MAX_FILE_BYTES = 1024 * 1024;

export type ReadFile = (path: string) => Buffer;

/** Reads a conf file, a certificate or a key. The limit also holds for a device or a pipe, which has no size. */
export function readSmallFile(path: string): Buffer {
  const fd = openSync(path, 'r');
  try {
    const bytes = Buffer.allocUnsafe(MAX_FILE_BYTES + 1);
    for (let length = 0; length < bytes.length; ) {
      const count = readSync(fd, bytes, length, bytes.length - length, null);
      if (count === 0) return bytes.subarray(0, length);
      length += count;
    }
    throw new Error('it is larger than the limit of 1 MiB');
  } finally {
    closeSync(fd);
  }
}
