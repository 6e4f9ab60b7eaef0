import { CHANNEL, type ChannelHolder } from './channel.ts';
import { LineDecoder, type LineOptions } from './line-decoder.ts';
import { MessageLoop, type Messages } from './messages.ts';
import { boundsOf, type ReadBounds } from './read-bounds.ts';

/**
 * A connection's lines. This is the hottest path, so it does not share its code with `Frames`: V8 inlines `next` into a
 * handler only while it meets one kind of decoder.
 */
export class Lines implements Messages<string> {
  readonly #connection: ChannelHolder;
  readonly #decoder: LineDecoder;
  readonly #bounds: ReadBounds | undefined;

  constructor(connection: ChannelHolder, options: LineOptions | undefined) {
    this.#connection = connection;
    this.#decoder = LineDecoder.for(connection[CHANNEL], options);
    this.#bounds = boundsOf(options);
  }

  next(): Promise<IteratorResult<string>> {
    const { reader, writer } = this.#connection[CHANNEL];
    const value =
      reader.allowsFastPath && !writer.blocked && this.#bounds === undefined
        ? this.#decoder.takeQuickly(reader.buffer)
        : undefined;
    // With `value` first, V8 knows the object's shape, and does not search it for `then`.
    return value === undefined ? this.#pull() : Promise.resolve({ value, done: false });
  }

  // This is a separate method, because `next` must stay small for V8 to inline both it and `write` into a handler.
  #pull(): Promise<IteratorResult<string>> {
    return this.#connection[CHANNEL].pull(this.#decoder, this.#connection.fullDuplex, this.#bounds);
  }

  forEach(callback: (line: string) => unknown): Promise<void> {
    return new MessageLoop(this.#connection, this.#decoder, this.#bounds, callback).start();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
