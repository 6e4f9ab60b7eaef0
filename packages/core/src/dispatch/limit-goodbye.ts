import type { Connection } from '../connection/connection.ts';
import { flushNow, sentBytes } from '../connection/control.ts';

/** The key of the text that a server class of ours sends to a client that is over its limit. */
export const LIMIT_GOODBYE: unique symbol = Symbol('limitGoodbye');

/** Such clients are outside their limit, so only this many at a time may keep us busy with a TLS handshake. */
const MAX_HANDSHAKES = 64;

/** Tells the clients that are over `maxConnectionsPerIp` why they are refused, in a protocol that has words for it. */
export class LimitGoodbye {
  readonly #text: string;
  #handshakes = 0;

  constructor(text: string) {
    this.#text = text;
  }

  /** Returns whether the client is to get a handshake, for the sake of its goodbye. */
  allowsHandshake(client: Connection): boolean {
    if (this.#handshakes >= MAX_HANDSHAKES) return false;
    this.#handshakes++;
    client.closed.then(() => this.#handshakes--);
    return true;
  }

  /** A hook may have said goodbye already, in words of its own. */
  sendTo(client: Connection): void {
    flushNow(client);
    if (sentBytes(client) === 0) client.write(this.#text);
  }
}
