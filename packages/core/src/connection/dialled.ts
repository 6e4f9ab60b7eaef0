import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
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

/** The owner of the connections that one dialer makes. */
export class DialOwner implements ConnectionOwner {
  readonly origin: DialOrigin;
  readonly secure: (stream: Duplex) => Promise<TLSSocket>;

  constructor(origin: DialOrigin, secure: DialOwner['secure']) {
    this.origin = origin;
    this.secure = secure;
    anyDialled = true;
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
