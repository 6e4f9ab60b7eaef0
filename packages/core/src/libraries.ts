/** Third-party packages, each loaded on first use. The supervisor needs few of them. */

import { realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type { EventEmitter } from 'eventemitter3';
import { lazy } from './lazy.ts';

/** The URL of the file that this code is in. An application's CommonJS bundle has no `import.meta`. */
export function ownUrl(): string {
  return import.meta.url ?? pathToFileURL(realpathSync(process.argv[1] ?? '.')).href;
}

const ownRequire = lazy(() => createRequire(ownUrl()));

/**
 * Loads a package with `require`, which is faster than `import` for CommonJS, because Node need not scan it for export
 * names.
 */
export function requireModule<T>(name: string): T {
  // In an application's bundle, the entry point for bundlers has put them here. See tsdown.config.ts.
  const bundled: (() => T) | undefined = Reflect.get(globalThis, Symbol.for('portwright.libraries'))?.[name];
  if (bundled) return bundled();
  // If the last stat was of a socket, Node would not follow symlinks to the package. See stat.ts.
  statSync('/');
  return ownRequire()(name);
}

export function loadedCommonJsFiles(): string[] {
  return Object.keys(ownRequire().cache);
}

export const pino = lazy(() => requireModule<typeof import('pino')>('pino'));
export const ipaddr = lazy(() => requireModule<typeof import('ipaddr.js')>('ipaddr.js'));
export const levenshtein = lazy(() =>
  requireModule<typeof import('fastest-levenshtein')>('fastest-levenshtein'),
);

export const v8 = lazy(() => process.getBuiltinModule('node:v8'));

export function emitter<Events extends object>(): EventEmitter<Events> {
  return new (requireModule<typeof EventEmitter>('eventemitter3'))();
}

/** Call it before the first client: later there may be a chroot, or no free descriptor to read a file with. */
export function loadLibraries(): void {
  pino();
  ipaddr();
  levenshtein();
}
