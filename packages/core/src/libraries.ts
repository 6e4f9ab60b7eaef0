/** Third-party packages, each loaded on first use. The supervisor needs few of them. */

import { createRequire } from 'node:module';
import type { EventEmitter } from 'eventemitter3';
import { lazy } from './lazy.ts';

const ownRequire = lazy(() => createRequire(import.meta.url));

/** Importing a CommonJS package starts Node's lexer for export names, which costs more than `require` does. */
export function requireModule<T>(name: string): T {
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

export function emitter<Events extends object>(): EventEmitter<Events> {
  return new (requireModule<typeof EventEmitter>('eventemitter3'))();
}

/** Call it before the first client: later there may be a chroot, or no free descriptor to read a file with. */
export function loadLibraries(): void {
  pino();
  ipaddr();
  levenshtein();
}
