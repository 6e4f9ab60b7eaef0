import { describeFallback, type StartTls } from '../transport/start-tls.ts';
import { CHANNEL } from './channel.ts';
import type { Connection, ConnectionOwner } from './connection.ts';

/** What a dialled connection needs for `startTls()`, also after it has moved. */
export interface DialOrigin {
  /** The name that the server's certificate must have. */
  host: string;
  /** The options of the protocols that it was dialled with. It is undefined if they could not move with it. */
  settings: object | undefined;
}

let anyDialled = false;

/** The reasons come from a short list, so this stays small. */
const reportedFallbacks = new Set<string>();

/** The owner of the connections that one dialer makes. */
export class DialOwner implements ConnectionOwner {
  readonly origin: DialOrigin;
  readonly #makeSecure: () => StartTls;

  /** `makeSecure` is called only when a connection starts TLS, because it may read files. */
  constructor(origin: DialOrigin, makeSecure: () => StartTls) {
    this.origin = origin;
    this.#makeSecure = makeSecure;
    anyDialled = true;
  }

  get secure(): StartTls {
    try {
      return this.#makeSecure();
    } catch (error) {
      // The connection must close, as it does after any failed handshake, and not go on in the clear.
      return () => Promise.reject(error);
    }
  }

  /** A dialled connection has no server, and so no log. */
  onTlsFallback(reason: string): void {
    if (reportedFallbacks.has(reason)) return;
    reportedFallbacks.add(reason);
    process.emitWarning(describeFallback(reason), { code: 'PORTWRIGHT_TLS_FALLBACK' });
  }
}

/** A process that has dialled nothing need not search its states for backends. */
export function hasDialled(): boolean {
  return anyDialled;
}

/** Returns undefined for a connection that was not dialled. */
export function originOf(connection: Connection): DialOrigin | undefined {
  const owner = connection[CHANNEL].observer;
  return owner instanceof DialOwner ? owner.origin : undefined;
}
