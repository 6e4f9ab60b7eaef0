import { internalLink } from '../cluster/wire.ts';
import type { Connection } from '../connection/connection.ts';
import type { Detached } from '../connection/transport-change.ts';
import { WRITTEN } from '../connection/writer.ts';
import { PortwrightError } from '../errors.ts';
import { libc } from '../sys/libc.ts';
import { MSG } from '../sys/platform.ts';
import { DirectTransport } from '../transport/direct-transport.ts';
import { NO_BYTES } from '../transport/transport.ts';

const CHECK_MS = 1000;

/**
 * The TLS layers of connections that have moved. Node cannot export a session, so this worker goes on decrypting, and
 * passes the plaintext through a socket pair whose other end is what moves.
 */
export class Relays {
  /** The pair's near end for each TLS connection, and whether its input has ended. */
  readonly #relays = new Map<Connection, { plain: Connection; ended: boolean }>();
  readonly #onEmpty: (() => void)[] = [];
  #checks: NodeJS.Timeout | undefined;

  get size(): number {
    return this.#relays.size;
  }

  /** Takes over `fd`. */
  add({ transport, inputEnded }: Detached, fd: number): void {
    const [secure, plain] = [internalLink(transport), internalLink(new DirectTransport(fd))];
    const relay = { plain, ended: false };
    this.#relays.set(secure, relay);
    this.#checks ??= setInterval(() => this.#closeAbandoned(), CHECK_MS);
    if (inputEnded) secure.channel.onEnd();
    pump(secure, plain).then(() => secure.channel.error && plain.close());
    pump(plain, secure).then(() => {
      relay.ended = true;
    });
    secure.closed.then(async () => {
      if (secure.channel.error) await plain.close();
      await plain.closed;
      this.#relays.delete(secure);
      if (this.size === 0) for (const resolve of this.#onEmpty.splice(0)) resolve();
    });
  }

  /** Settles when none is left. */
  async ended(): Promise<void> {
    if (this.size > 0) await new Promise<void>((resolve) => this.#onEmpty.push(resolve));
  }

  /** The end of input does not tell a handler that has closed from one that reads on. An empty write does. */
  #closeAbandoned(): void {
    for (const [secure, { plain, ended }] of this.#relays) {
      if (!ended && !secure.congested) continue;
      if (plain.writable && libc().send(plain.channel.transport.fd, NO_BYTES, 0, MSG.NOSIGNAL) === 0)
        continue;
      if (ended) {
        plain.destroy();
        secure.close();
      } else if (secure.timeout() === 0) secure.timeout(ABANDONED_SECONDS);
    }
  }
}

/** How long a peer may take none of the output of a handler that has closed. */
const ABANDONED_SECONDS = 60;

async function pump(from: Connection, to: Connection): Promise<void> {
  let written = WRITTEN;
  const forward = (chunk: Buffer): boolean => {
    written = to.write(chunk);
    return !to.congested;
  };
  try {
    while (await from.borrowWhile(forward)) await written;
  } catch (error) {
    if (!(error instanceof PortwrightError)) throw error;
  }
  to.end();
}
