import type { ReadBuffer } from '../transport/read-buffer.ts';
import type { Connection } from './connection.ts';
import type { Decoder } from './reader.ts';

export interface LineOptions {
  /** In place of `maxLineBytes`. */
  maxBytes?: number;
  /** `latin1` keeps every byte as one character. */
  encoding?: 'utf8' | 'latin1';
}

/**
 * A connection's lines. This is the hottest path. One object is both iterator and decoder, as every idle
 * connection keeps it. Results are written `value` first, the shape that V8 resolves without a search for `then`.
 */
export class Lines implements AsyncIterableIterator<string>, Decoder<IteratorResult<string>> {
  readonly #connection: Connection;
  readonly #limit: number;
  readonly #encoding: 'utf8' | 'latin1';

  constructor(connection: Connection, options: LineOptions | undefined) {
    this.#connection = connection;
    this.#limit = options?.maxBytes ?? connection.channel.limits.maxLineBytes;
    this.#encoding = options?.encoding ?? 'utf8';
  }

  get borrows(): boolean {
    return true;
  }

  next(): Promise<IteratorResult<string>> {
    const { channel, fullDuplex } = this.#connection;
    const { reader, writer } = channel;
    const value = reader.busy || writer.blocked ? undefined : reader.buffer.takeDecodedLine(this.#limit);
    return value === undefined ? channel.pull(this, fullDuplex) : Promise.resolve({ value, done: false });
  }

  decode(buffer: ReadBuffer, ended: boolean): IteratorResult<string> | undefined {
    const value = buffer.takeLine(this.#limit, this.#encoding, ended);
    if (value !== undefined) return { value, done: false };
    return ended ? { value, done: true } : undefined;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
