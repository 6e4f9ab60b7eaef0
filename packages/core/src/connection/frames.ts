import { PortwrightError } from '../errors.ts';
import type { Codec } from '../framing/codec.ts';
import { CHANNEL, type ChannelHolder } from './channel.ts';
import { FrameDecoder } from './frame-decoder.ts';
import { MessageLoop, type Messages } from './messages.ts';
import { boundsOf, type ReadBounds, type ReadOptions } from './read-bounds.ts';
import { type OversizeOption, Skipping } from './skipping.ts';

export interface FrameOptions extends ReadOptions, OversizeOption {
  /** The largest frame, in place of `maxReadBytes`. */
  maxBytes?: number;
}

/** A connection's messages, as a codec cuts them. */
export class Frames<T> implements Messages<T> {
  readonly #connection: ChannelHolder;
  readonly #decoder: FrameDecoder<T>;
  readonly #bounds: ReadBounds | undefined;

  constructor(connection: ChannelHolder, codec: Codec<T, never>, options: FrameOptions | undefined) {
    const limit = options?.maxBytes ?? connection[CHANNEL].limits.maxReadBytes;
    if (typeof codec?.size !== 'function' || !(limit >= 0)) {
      throw new PortwrightError(
        'ERR_INVALID_ARGUMENT',
        'Frames need a codec with a size(bytes, seen) method, and any maxBytes must be a number.',
      );
    }
    this.#connection = connection;
    this.#decoder = new FrameDecoder(codec, limit, new Skipping(connection[CHANNEL], options ?? {}));
    this.#bounds = boundsOf(options);
  }

  next(): Promise<IteratorResult<T>> {
    const { reader, writer } = this.#connection[CHANNEL];
    const value =
      reader.allowsFastPath && !writer.blocked && this.#bounds === undefined
        ? this.#decoder.takeQuickly(reader.buffer)
        : undefined;
    return value === undefined ? this.#pull() : Promise.resolve({ value, done: false });
  }

  #pull(): Promise<IteratorResult<T>> {
    return this.#connection[CHANNEL].pull(this.#decoder, this.#connection.fullDuplex, this.#bounds);
  }

  forEach(callback: (message: T) => unknown): Promise<void> {
    return new MessageLoop(this.#connection, this.#decoder, this.#bounds, callback).start();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
