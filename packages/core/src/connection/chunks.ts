import { CHANNEL, type ChannelHolder } from './channel.ts';
import type { Decoder } from './reader.ts';

/** This decoder returns the iterator's result itself, which saves a second promise for each chunk. */
const nextChunk: Decoder<IteratorResult<Buffer>> = {
  decode(buffer, ended) {
    if (buffer.length > 0) return { value: buffer.take(), done: false };
    return ended ? { value: undefined, done: true } : undefined;
  },
};

export class Chunks implements AsyncIterableIterator<Buffer> {
  readonly #connection: ChannelHolder;

  constructor(connection: ChannelHolder) {
    this.#connection = connection;
  }

  next(): Promise<IteratorResult<Buffer>> {
    return this.#connection[CHANNEL].pull(nextChunk, this.#connection.fullDuplex);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
