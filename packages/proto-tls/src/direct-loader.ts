/** The direct record layer is loaded and tested on first use. This is all of it that is loaded with the package. */

import {
  DIRECT_TLS,
  type Importer,
  lazy,
  messageOf,
  type StartDirectTls,
  type StartTls,
} from '@portwright/core';
import { DIRECT_FORMAT } from './direct-format.ts';
import type { Handshake, Role } from './handshake.ts';

type Direct = typeof import('./direct/index.ts');

/** It is set once the ciphers have passed their test, which is all that a session from another worker needs. */
let loaded: Direct | undefined;
let selfTestFault: string | undefined;

async function load(): Promise<Direct> {
  if (loaded) return loaded;
  const direct = await import('./direct/index.ts');
  direct.testCiphers();
  loaded = direct;
  return direct;
}

/** Resolves to undefined if the self-test fails. */
const tested = lazy(async (): Promise<Direct | undefined> => {
  try {
    const direct = await load();
    await direct.testHandshakes();
    return direct;
  } catch (error) {
    selfTestFault = `the direct record layer has failed its self-test (${messageOf(error)})`;
    return undefined;
  }
});

/** A server calls this at its start, so that a failure is in the log before the first client comes. */
export async function prepareDirect(warn: (message: string) => void): Promise<void> {
  if (!(await tested()))
    warn(`sslRecordLayer is direct, but node:tls serves instead, because ${selfTestFault}.`);
}

export function startTlsBy(handshake: Handshake, role: Role, layer: 'node' | 'direct'): StartTls {
  const start: StartTls = (stream) => handshake(stream);
  if (layer !== 'direct') return start;
  const startDirect: StartDirectTls = async (stream) => {
    const direct = await tested();
    return (
      direct?.startDirect(stream, role, handshake) ?? {
        tls: await start(stream),
        fallback: String(selfTestFault),
      }
    );
  };
  // Once the self-test has failed, node:tls gets the socket itself, which is faster than a stream over it.
  return Object.defineProperty(start, DIRECT_TLS, { get: () => (selfTestFault ? undefined : startDirect) });
}

export const directImporter: Importer = {
  ...DIRECT_FORMAT,
  // If this is false, the sender's status says that the new worker cannot import its connections.
  isUsable: () => load().then(Boolean, () => false),
  // A server calls this before a chroot, as a handler may yet dial with the option. `tested` reports any failure.
  load: () => load().catch(() => {}),
  import(...args) {
    if (!loaded) throw new Error('the direct record layer has not been loaded');
    return loaded.importSession(...args);
  },
};
