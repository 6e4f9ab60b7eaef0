import { currentContext } from '../async-context.ts';
import { deferred } from '../deferred.ts';
import type { ReadBuffer } from '../transport/read-buffer.ts';
import { CHANNEL, type ChannelHolder } from './channel.ts';
import type { ReadBounds } from './read-bounds.ts';
import type { Decoder, WaitingRead } from './reader.ts';
import { WRITTEN } from './writer.ts';

/** A connection's lines or frames. Leaving a loop over them leaves the connection open. */
export interface Messages<T> extends AsyncIterableIterator<T> {
  /**
   * Calls back with each message, and settles at the end of input. It is the fastest way to read, as it makes no
   * promise for a message. If the callback returns a promise, the next message waits for it.
   */
  forEach(callback: (message: T) => unknown): Promise<void>;
}

export interface MessageDecoder<T> extends Decoder<IteratorResult<T>> {
  /** The fast path: returns the next message if that takes no waiting. It never throws. */
  takeQuickly(buffer: ReadBuffer): T | undefined;
}

/** The loop behind `forEach`. It is its own waiting read, so a wait allocates nothing. */
export class MessageLoop<T> implements WaitingRead<IteratorResult<T>> {
  readonly decoder: MessageDecoder<T>;
  readonly #connection: ChannelHolder;
  readonly #bounds: ReadBounds | undefined;
  readonly #callback: (message: T) => unknown;
  readonly #done = deferred<void>();
  /** The callback runs in its handler's async context, and not in that of the code which delivers input. */
  readonly #context = currentContext();
  readonly resolve = (result?: IteratorResult<T>): void =>
    this.#context.runInAsyncScope(this.#run, this, result);
  readonly reject: (error: unknown) => void = this.#done.reject;

  constructor(
    connection: ChannelHolder,
    decoder: MessageDecoder<T>,
    bounds: ReadBounds | undefined,
    callback: (message: T) => unknown,
  ) {
    this.#connection = connection;
    this.decoder = decoder;
    this.#bounds = bounds;
    this.#callback = callback;
  }

  get callsBack(): boolean {
    return true;
  }

  start(): Promise<void> {
    this.#run(undefined);
    return this.#done.promise;
  }

  #run(first: IteratorResult<T> | undefined): void {
    const channel = this.#connection[CHANNEL];
    const { reader, writer } = channel;
    try {
      if (first && !this.#deliver(first)) return;
      for (;;) {
        const fast = reader.allowsFastPath && !writer.blocked && this.#bounds === undefined;
        const message = fast ? this.decoder.takeQuickly(reader.buffer) : undefined;
        if (message !== undefined) {
          if (this.#waitsFor(this.#callback(message))) return;
          continue;
        }
        if (this.#bounds || writer.congested) {
          channel
            .pull(this.decoder, this.#connection.fullDuplex, this.#bounds)
            .then(this.resolve, this.reject);
          return;
        }
        const result = reader.take(this.decoder);
        if (!result) {
          reader.wait(this);
          return;
        }
        if (!this.#deliver(result)) return;
      }
    } catch (error) {
      this.reject(error);
    }
  }

  /** Returns whether the loop can go on at once. */
  #deliver(result: IteratorResult<T>): boolean {
    if (result.done) this.#done.resolve();
    return !result.done && !this.#waitsFor(this.#callback(result.value));
  }

  #waitsFor(returned: unknown): boolean {
    // `(line) => client.write(line)` returns a promise, but that is usually `WRITTEN`, which has settled already.
    if (returned === undefined || returned === WRITTEN || typeof Object(returned).then !== 'function')
      return false;
    Promise.resolve(returned).then(() => this.resolve(), this.reject);
    return true;
  }
}
