import { AsyncResource } from 'node:async_hooks';
import { deferred } from '../deferred.ts';
import type { ReadBuffer } from '../transport/read-buffer.ts';
import type { Connection } from './connection.ts';
import type { ReadBounds } from './read-bounds.ts';
import type { Decoder } from './reader.ts';
import { WRITTEN } from './writer.ts';

/** A connection's lines or frames. Leaving a loop over them leaves the connection open. */
export interface Messages<T> extends AsyncIterableIterator<T> {
  /**
   * Calls back with each message, and settles at the end of input. It is the fastest way to read, as it makes no
   * promise for a message. If the callback returns one, the next message waits for it.
   */
  forEach(callback: (message: T) => unknown): Promise<void>;
}

export interface MessageSource<T> extends Decoder<IteratorResult<T>> {
  /** Gives the next message if that takes no waiting and cannot fail. */
  takeQuickly(buffer: ReadBuffer): T | undefined;
}

/** The loop behind `forEach`. */
export class MessageLoop<T> implements Decoder<IteratorResult<T>> {
  readonly #connection: Connection;
  readonly #source: MessageSource<T>;
  readonly #bounds: ReadBounds | undefined;
  readonly #callback: (message: T) => unknown;
  readonly #done = deferred<void>();
  /** So that the callback sees its handler's AsyncLocalStorage, and not that of the code which delivers input. */
  readonly #context = new AsyncResource('portwright.forEach');
  readonly #resume = (result?: IteratorResult<T>): void =>
    this.#context.runInAsyncScope(this.#run, this, result);

  constructor(
    connection: Connection,
    source: MessageSource<T>,
    bounds: ReadBounds | undefined,
    callback: (message: T) => unknown,
  ) {
    this.#connection = connection;
    this.#source = source;
    this.#bounds = bounds;
    this.#callback = callback;
  }

  get borrows(): boolean | undefined {
    return this.#source.borrows;
  }

  get callsBack(): boolean {
    return true;
  }

  decode(buffer: ReadBuffer, ended: boolean): IteratorResult<T> | undefined {
    return this.#source.decode(buffer, ended);
  }

  start(): Promise<void> {
    this.#run(undefined);
    return this.#done.promise;
  }

  #run(first: IteratorResult<T> | undefined): void {
    const { channel } = this.#connection;
    const { reader, writer } = channel;
    try {
      if (first && !this.#deliver(first)) return;
      for (;;) {
        const held = !reader.quick || writer.blocked || this.#bounds !== undefined;
        const message = held ? undefined : this.#source.takeQuickly(reader.buffer);
        if (message !== undefined) {
          if (this.#waitsFor(this.#callback(message))) return;
          continue;
        }
        if (this.#bounds || writer.congested) {
          channel
            .pull(this.#source, this.#connection.fullDuplex, this.#bounds)
            .then(this.#resume, this.#done.reject);
          return;
        }
        const result = reader.take(this.#source);
        if (!result) {
          writer.encodeEarly();
          reader.wait(this, this.#resume, this.#done.reject);
          return;
        }
        if (!this.#deliver(result)) return;
      }
    } catch (error) {
      this.#done.reject(error);
    }
  }

  /** Gives whether to go on at once. */
  #deliver(result: IteratorResult<T>): boolean {
    if (result.done) this.#done.resolve();
    return !result.done && !this.#waitsFor(this.#callback(result.value));
  }

  #waitsFor(returned: unknown): boolean {
    // `(line) => client.write(line)` returns a promise, but usually this one, which has settled.
    if (returned === undefined || returned === WRITTEN || typeof Object(returned).then !== 'function')
      return false;
    Promise.resolve(returned).then(() => this.#resume(), this.#done.reject);
    return true;
  }
}
