import { PortwrightError } from '../errors.ts';
import { copyOf } from './copy.ts';
import { Inbox } from './inbox.ts';
import type { Transport } from './transport.ts';

/** With this much unread and nobody asking, the transport is paused. */
const HIGH_WATER = 64 * 1024;

/** Cuts a value from the inbox, or gives undefined to wait. `ended` means that no more will come. */
export interface Attempt<T> {
  cut(inbox: Inbox, ended: boolean): T | undefined;
  /** It keeps no view of the inbox's bytes, so they need not be copied for it. Worth 15% with 64 lines in flight. */
  readonly borrows?: boolean | undefined;
}

function nothing(): void {}

/** The input half of a connection: one read at a time, over a bounded inbox. */
export class Reader {
  readonly inbox: Inbox = new Inbox();
  transport: Transport;
  /** Why no more input will come. */
  #end: 'eof' | Error | undefined;
  /** The read that is waiting, and how to settle it. */
  #waiting: Attempt<unknown> | undefined;
  #resolve: (value: never) => void = nothing;
  #reject: (error: unknown) => void = nothing;

  constructor(transport: Transport) {
    this.transport = transport;
  }

  get busy(): boolean {
    return this.#waiting !== undefined;
  }

  get borrows(): boolean {
    return this.#waiting?.borrows === true;
  }

  pull<T>(attempt: Attempt<T>): Promise<T> {
    if (this.#waiting) {
      return Promise.reject(
        new PortwrightError('ERR_STATE', 'A read is already waiting. Await it before the next.'),
      );
    }
    try {
      const value = this.#try(attempt);
      if (value !== undefined) return Promise.resolve(value);
    } catch (error) {
      return Promise.reject(error);
    }
    return this.#wait(attempt);
  }

  // Apart from `pull`, where the closure's context would be made for every line.
  #wait<T>(attempt: Attempt<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.#waiting = attempt;
      this.#resolve = resolve;
      this.#reject = reject;
      this.transport.resume();
    });
  }

  push(chunk: Buffer, borrowed: boolean): void {
    if (this.#end) return;
    const full = !this.#waiting && this.inbox.length >= HIGH_WATER;
    // Added to other bytes, a chunk is copied in any case.
    const alone = borrowed && this.inbox.length === 0;
    const lent = alone && this.borrows;
    this.inbox.adopt(alone && !lent ? copyOf(chunk) : chunk);
    this.#wake();
    if (lent) this.inbox.giveBack();
    // Two datagrams must never meet in the inbox.
    if (full || (this.transport.framed && !this.#waiting && this.inbox.length > 0)) this.transport.pause();
  }

  /** What has arrived stays readable. The first reason given is the one that readers see. */
  finish(end: 'eof' | Error): void {
    this.#end ??= end;
    this.#wake();
  }

  /** Drops what is unread, and with it whatever still arrives. */
  discard(end: 'eof' | Error): void {
    this.inbox.take();
    this.finish(end);
  }

  #try<T>(attempt: Attempt<T>): T | undefined {
    const value = attempt.cut(this.inbox, this.#end === 'eof');
    if (value === undefined && this.#end instanceof Error) throw this.#end;
    return value;
  }

  #wake(): void {
    const waiting = this.#waiting;
    if (!waiting) return;
    try {
      const value = this.#try(waiting);
      if (value === undefined) return;
      // `#wait` paired this attempt with a resolver of its type.
      this.#resolve(value as never);
    } catch (error) {
      this.#reject(error);
    }
    this.#waiting = undefined;
    this.#resolve = nothing;
    this.#reject = nothing;
  }
}
