import { Duplex } from 'node:stream';
import type { Connection, ReadOptions } from '@portwright/core';

/** The most that a request or an answer may have before its body, as in node:http. */
export const MAX_HEAD_BYTES: number = 16 * 1024;

/**
 * What node:http takes for a socket. The connection keeps its own transport, which a real socket would replace, and it
 * could then neither move nor be read in batches.
 */
export class HttpSocket extends Duplex {
  readonly #connection: Connection;
  /** Until it is set, `feedUntil` alone reads the connection. */
  #readsOn = false;
  #wantsMore = false;

  constructor(connection: Connection) {
    super({ allowHalfOpen: true });
    this.#connection = connection;
    this.on('error', () => {});
  }

  /**
   * Gives the parser one chunk after another, until it has found what `isDone` waits for. Returns why not otherwise. The
   * parser takes a chunk at once, so nothing behind the head is left in this stream.
   */
  async feedUntil(isDone: () => boolean, options: ReadOptions): Promise<'done' | 'ended' | 'too long'> {
    let bytes = 0;
    const stopped = await this.#connection.readWhile((chunk) => {
      bytes += chunk.length;
      this.emit('data', chunk);
      return !isDone() && bytes <= MAX_HEAD_BYTES;
    }, options);
    return isDone() ? 'done' : stopped ? 'too long' : 'ended';
  }

  /** Lets the stream read for itself, as the body of a request needs. */
  readOn(): void {
    const { peerAddr, peerPort, sockAddr, sockPort, tls } = this.#connection;
    const addresses = {
      remoteAddress: peerAddr,
      remotePort: peerPort,
      localAddress: sockAddr,
      localPort: sockPort,
    };
    Object.assign(this, addresses, tls && { encrypted: true });
    this.#readsOn = true;
    if (this.#wantsMore) this._read();
  }

  override _read(): void {
    this.#wantsMore = true;
    if (!this.#readsOn) return;
    this.#connection.read().then(
      (chunk) => this.push(chunk),
      (error) => this.destroy(error),
    );
  }

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
    const written = this.#connection.write(chunk);
    if (this.#connection.writable && !this.#connection.congested) done();
    else written.then(() => done(), done);
  }

  /** Applications call these three on a request's socket. The connection's own options stand. */
  setTimeout(): this {
    return this;
  }

  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }
}
