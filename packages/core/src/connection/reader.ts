import { PortwrightError } from '../errors.ts';
import { copyOf } from '../transport/copy.ts';
import { ReadBuffer } from '../transport/read-buffer.ts';
import type { Transport } from '../transport/transport.ts';

/** With this much unread and nobody asking, the transport is paused. */
const HIGH_WATER = 64 * 1024;

/** Takes one message from the buffer, or gives undefined to wait. `ended` means that no more will come. */
export interface Decoder<T> {
  decode(buffer: ReadBuffer, ended: boolean): T | undefined;
  /** It keeps no view of the buffer's bytes, so they need not be copied for it. Worth 15% with 64 lines in flight. */
  readonly borrows?: boolean | undefined;
  /** Its result goes straight to a user's callback, and not through a promise. */
  readonly callsBack?: boolean;
}

function nothing(): void {}

/** The input half of a connection: one read at a time, over a bounded buffer. */
export class Reader {
  readonly buffer: ReadBuffer = new ReadBuffer();
  transport: Transport;
  /** Why no more input will come. */
  #end: 'eof' | Error | undefined;
  /** The read that is waiting, and how to settle it. */
  #waiting: Decoder<unknown> | undefined;
  #resolve: (value: never) => void = nothing;
  #reject: (error: unknown) => void = nothing;
  /** While above 0, reads wait, even for input that has arrived. It is below 0 after `surrender`. */
  #holds = 0;
  /** Called as each read begins. Only declared, as are other rare fields, so that it usually takes no memory. */
  declare onRead: (() => void) | undefined;

  constructor(transport: Transport) {
    this.transport = transport;
  }

  get busy(): boolean {
    return this.#waiting !== undefined;
  }

  /** Whether a read may take from the buffer by itself. */
  get quick(): boolean {
    return this.#waiting === undefined && this.#holds === 0 && this.onRead === undefined;
  }

  /** Whether a read would take input now. */
  get taking(): boolean {
    return this.#waiting !== undefined && this.#holds === 0;
  }

  get borrows(): boolean {
    return this.#holds === 0 && this.#waiting?.borrows === true;
  }

  hold(): void {
    this.#holds++;
  }

  release(): void {
    if (--this.#holds > 0) return;
    this.#wake(false, true);
    if (this.#waiting) this.transport.resume();
  }

  /** Gives up the unread input, and fails every read from now on, held or not. */
  surrender(error: Error): Buffer {
    const unread = this.buffer.take();
    this.#end = error;
    this.#holds = -Infinity;
    if (this.#waiting) this.cancel(this.#waiting, error);
    return unread;
  }

  pull<T>(decoder: Decoder<T>): Promise<T> {
    try {
      const value = this.take(decoder);
      if (value !== undefined) return Promise.resolve(value);
    } catch (error) {
      return Promise.reject(error);
    }
    return this.#promise(decoder);
  }

  // A method of its own, because inside `pull` V8 would allocate the closure's context for every line.
  #promise<T>(decoder: Decoder<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => this.wait(decoder, resolve, reject));
  }

  /** A message that has arrived already, if there is one. */
  take<T>(decoder: Decoder<T>): T | undefined {
    if (this.#waiting)
      throw new PortwrightError('ERR_STATE', 'A read is already waiting. Await it before the next.');
    this.onRead?.();
    return this.#holds > 0 ? undefined : this.#decode(decoder);
  }

  /** Waits for a message, after `take` has found none. `resolve` is called with no read waiting, so it may start one. */
  wait<T>(decoder: Decoder<T>, resolve: (value: T) => void, reject: (error: unknown) => void): void {
    this.#waiting = decoder;
    this.#resolve = resolve;
    this.#reject = reject;
    if (this.#holds === 0) this.transport.resume();
  }

  /** Ends the waiting read, if it is this decoder's, and leaves the input as it is. */
  cancel(decoder: Decoder<unknown>, reason: unknown): void {
    if (this.#waiting !== decoder) return;
    const reject = this.#reject;
    this.#stopWaiting();
    reject(reason);
  }

  push(given: Buffer, borrowed: boolean): void {
    if (this.#end) return;
    const chunk = this.buffer.awaitsLineFeed ? this.buffer.pastLineEnd(given) : given;
    const full = !this.taking && this.buffer.length >= HIGH_WATER;
    // A chunk that is appended to other bytes is copied anyway.
    const alone = borrowed && this.buffer.length === 0;
    const uncopied = alone && this.borrows;
    this.buffer.adopt(alone && !uncopied ? copyOf(chunk) : chunk);
    this.#wake(uncopied, false);
    // The buffer must never hold two datagrams, or they would be read as one.
    if (full || (this.transport.framed && !this.taking && this.buffer.length > 0)) this.transport.pause();
  }

  /** Adds the last input of a failed connection. `finish` must follow. */
  append(bytes: Buffer): void {
    if (!this.#end && bytes.length > 0)
      this.buffer.append(this.buffer.awaitsLineFeed ? this.buffer.pastLineEnd(bytes) : bytes);
  }

  /** What has arrived stays readable. The first reason given is the one that readers see. */
  finish(end: 'eof' | Error): void {
    this.#end ??= end;
    this.#wake(false, true);
  }

  /** Drops what is unread, and with it whatever still arrives. */
  discard(end: 'eof' | Error): void {
    this.buffer.take();
    this.finish(end);
  }

  #decode<T>(decoder: Decoder<T>): T | undefined {
    if (this.#holds < 0) throw this.#end;
    const value = decoder.decode(this.buffer, this.#end === 'eof');
    if (value === undefined && this.#end instanceof Error) throw this.#end;
    return value;
  }

  /** With `later`, a message is delivered only after the caller has finished changing the connection's state. */
  #wake(borrowed: boolean, later: boolean): void {
    const waiting = this.#waiting;
    if (!waiting || this.#holds > 0) return;
    const resolve = this.#resolve;
    const reject = this.#reject;
    let value: unknown;
    try {
      value = this.#decode(waiting);
    } catch (error) {
      this.#stopWaiting();
      reject(error);
    }
    if (borrowed) this.buffer.releaseBorrowed();
    if (value === undefined) return;
    this.#stopWaiting();
    // `wait` paired this decoder with a resolver of its type.
    if (later && waiting.callsBack) Promise.resolve(value as never).then(resolve);
    else resolve(value as never);
  }

  #stopWaiting(): void {
    this.#waiting = undefined;
    this.#resolve = nothing;
    this.#reject = nothing;
  }
}
