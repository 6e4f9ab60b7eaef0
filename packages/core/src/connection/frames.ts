import { PortwrightError } from '../errors.ts';
import type { Codec } from '../framing/codec.ts';
import type { ReadBuffer } from '../transport/read-buffer.ts';
import type { Connection } from './connection.ts';
import { FrameDecoder } from './frame-decoder.ts';
import { MessageLoop, type MessageSource, type Messages } from './messages.ts';
import { boundsOf, type ReadBounds, type ReadOptions } from './read-bounds.ts';
export interface FrameOptions extends ReadOptions {
  /** The largest frame, in place of `maxReadBytes`. */
  maxBytes?: number;
}

/** A connection's messages, as a codec cuts them. */
export class Frames<T> implements Messages<T>, MessageSource<T> {
  readonly #connection: Connection;
  readonly #decoder: FrameDecoder<T>;
  readonly #bounds: ReadBounds | undefined;

  constructor(connection: Connection, codec: Codec<T, never>, options: FrameOptions | undefined) {
    const limit = options?.maxBytes ?? connection.channel.limits.maxReadBytes;
    if (typeof codec?.size !== 'function' || !(limit >= 0)) {
      throw new PortwrightError(
        'ERR_INVALID_ARGUMENT',
        'Frames need a codec with a size(bytes, seen) method, and any maxBytes must be a number.',
      );
    }
    this.#connection = connection;
    this.#decoder = new FrameDecoder(codec, limit);
    this.#bounds = boundsOf(options);
  }

  next(): Promise<IteratorResult<T>> {
    const { reader, writer } = this.#connection.channel;
    const value =
      reader.quick && !writer.blocked && this.#bounds === undefined
        ? this.#decoder.takeQuickly(reader.buffer)
        : undefined;
    return value === undefined ? this.#pull() : Promise.resolve({ value, done: false });
  }

  #pull(): Promise<IteratorResult<T>> {
    return this.#connection.channel.pull(this, this.#connection.fullDuplex, this.#bounds);
  }

  forEach(callback: (message: T) => unknown): Promise<void> {
    return new MessageLoop(this.#connection, this, this.#bounds, callback).start();
  }

  takeQuickly(buffer: ReadBuffer): T | undefined {
    return this.#decoder.takeQuickly(buffer);
  }

  decode(buffer: ReadBuffer, ended: boolean): IteratorResult<T> | undefined {
    return this.#decoder.decode(buffer, ended);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
