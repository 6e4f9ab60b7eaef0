/**
 * What the first worker of a generation read from the outside world. Later workers are handed the same
 * answers, so one that starts hours later is not undone by a conf file edited meanwhile.
 */
import { closeSync, existsSync, openSync, readSync, realpathSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { PortwrightError, quote } from '../errors.ts';
import { briefing } from './briefing.ts';

const MAX_FILE_BYTES = 1024 * 1024;

export const FILE_KEY = 'file:';

function remember(key: string, find: () => string): string {
  if (!briefing) return find();
  briefing.memo[key] ??= find();
  return briefing.memo[key];
}

export async function rememberAsync(key: string, find: () => Promise<string>): Promise<string> {
  const value = briefing?.memo[key] ?? (await find());
  return remember(key, () => value);
}

/** Reads a conf file, a certificate or a key. */
export function readStartFile(path: string): Buffer {
  return Buffer.from(
    remember(FILE_KEY + path, () => readBounded(path).toString('base64')),
    'base64',
  );
}

/** Imports a file that the operator named, from wherever its symlinks led when the generation began. */
export function importStartModule(path: string): Promise<Record<string, unknown>> {
  const real = remember(`module:${path}`, () => {
    if (existsSync(path)) return realpathSync(path);
    throw new PortwrightError('ERR_USAGE', `There is no module ${quote(path)}. Check the path.`);
  });
  return import(pathToFileURL(real).href);
}

function readBounded(path: string): Buffer {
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
