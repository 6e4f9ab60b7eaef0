import type { AsyncResource } from 'node:async_hooks';
import { currentContext } from '../async-context.ts';
import { realTime } from '../clock.ts';
import { PortwrightError, toError } from '../errors.ts';
import type { ChannelState } from './channel-state.ts';
import { WRITTEN } from './writer.ts';

/** The callback gets text as a string and bytes as a Buffer, as they were published. */
export type TopicCallback = (data: string | Buffer, topic: string) => unknown;

export interface QueuedMessage {
  topic: string;
  data: string | Buffer;
}

/** The connection that a queue belongs to. */
export interface TopicQueueOwner {
  readonly state: ChannelState;
  readonly limits: { readonly maxWriteBytes: number };
  readonly observer: { onCallbackError?(error: Error): boolean } | undefined;
  raised(error: Error): boolean;
  close(): void;
  destroy(error: Error): void;
}

/** A waiting message counts as this many bytes more than its own. */
const OVERHEAD_BYTES = 64;

export function queuedSizeOf({ topic, data }: QueuedMessage): number {
  return topic.length + data.length + OVERHEAD_BYTES;
}

/**
 * Hands a connection's messages to its `onTopic` callback, one at a time. They wait here while the callback's promise is
 * pending, and after a move until the new code has set a callback.
 */
export class TopicQueue {
  /** A move sets this, to hear of an error that is the program's fault. */
  onFault: ((error: Error) => void) | undefined;
  readonly #owner: TopicQueueOwner;
  #listener: { callback: TopicCallback; context: AsyncResource } | undefined;
  #waiting: QueuedMessage[] = [];
  /** The index of the oldest message that the callback has not had. */
  #next = 0;
  #bytes = 0;
  /** When the callback returned the promise that is pending now. */
  #busySince: number | undefined;
  /** Only a callback that has returned a promise before can be in a move's way, so only such a one is paused. */
  #isAsync = false;
  #paused = false;

  constructor(owner: TopicQueueOwner) {
    this.#owner = owner;
  }

  get hasCallback(): boolean {
    return this.#listener !== undefined;
  }

  /** For how long the callback's promise has been pending, in milliseconds. It is undefined if none is. */
  get busyFor(): number | undefined {
    return this.#busySince === undefined ? undefined : realTime() - this.#busySince;
  }

  listen(callback: TopicCallback): void {
    this.#listener = { callback, context: currentContext() };
    this.#deliverSoon();
  }

  add(message: QueuedMessage): void {
    if (this.#owner.state.name !== 'open') return;
    const { maxWriteBytes } = this.#owner.limits;
    if (this.#bytes > maxWriteBytes) {
      const text = `More than ${maxWriteBytes} bytes of messages are waiting for a connection's onTopic callback. Make it faster, or raise maxWriteBytes.`;
      this.#owner.destroy(new PortwrightError('ERR_WRITE_LIMIT', text));
      this.take();
    } else if (this.#bytes === 0 && this.#mayCall) this.#call(message);
    else {
      this.#waiting.push(message);
      this.#bytes += queuedSizeOf(message);
    }
  }

  /** Removes the waiting messages, and returns them. */
  take(): QueuedMessage[] {
    const messages = this.#waiting.slice(this.#next);
    [this.#waiting, this.#next, this.#bytes] = [[], 0, 0];
    return messages;
  }

  /** Lets the call that is running finish, and starts no other, so that the connection can move. */
  pause(): void {
    this.#paused = true;
  }

  unpause(): void {
    this.#paused = false;
    this.#deliverSoon();
  }

  /** Reports the error as the handler's, and closes the connection. */
  fail(thrown: unknown): void {
    const [error, owner] = [toError(thrown), this.#owner];
    // A write to a connection that has ended is no fault. A subscription without a callback ignores it too.
    if (owner.raised(error)) return;
    if (owner.observer?.onCallbackError?.(error)) this.onFault?.(error);
    // A dialled connection has no server to log the error, so its reads and `closed` report it.
    if (owner.observer?.onCallbackError) owner.close();
    else owner.destroy(error);
  }

  get #mayCall(): boolean {
    return this.hasCallback && this.#busySince === undefined && !(this.#paused && this.#isAsync);
  }

  /** The caller of `onTopic` may not have set up all that its callback uses until its own code has run to an `await`. */
  #deliverSoon(): void {
    if (this.#bytes > 0) Promise.resolve().then(() => this.#deliverWaiting());
  }

  #deliverWaiting(): void {
    while (this.#mayCall && this.#owner.state.name === 'open') {
      const message = this.#waiting[this.#next];
      if (!message) break;
      this.#next++;
      this.#call(message);
      // Until now the message counted, so that one which the callback published had to wait for it.
      this.#bytes = Math.max(this.#bytes - queuedSizeOf(message), 0);
    }
    if (this.#next * 2 < this.#waiting.length) return;
    this.#waiting.splice(0, this.#next);
    this.#next = 0;
  }

  #call({ data, topic }: QueuedMessage): void {
    try {
      const result = this.#listener?.context.runInAsyncScope(this.#listener.callback, undefined, data, topic);
      if (result !== WRITTEN && result instanceof Promise) this.#waitFor(result);
    } catch (error) {
      this.fail(error);
    }
  }

  async #waitFor(result: Promise<unknown>): Promise<void> {
    this.#isAsync = true;
    this.#busySince = realTime();
    try {
      await result;
    } catch (error) {
      this.fail(error);
    }
    this.#busySince = undefined;
    this.#deliverWaiting();
  }
}
