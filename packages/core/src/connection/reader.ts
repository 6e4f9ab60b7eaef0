import type { AsyncResource } from 'node:async_hooks';
import { PortwrightError } from '../errors.ts';
import { copyOf } from '../transport/copy.ts';
import type { Message, MessageLayer } from '../transport/message-layer.ts';
import { ReadBuffer } from '../transport/read-buffer.ts';
import { NO_BYTES, type Transport } from '../transport/transport.ts';
import { markAsOwn } from './own-errors.ts';

/** The transport is paused once this much is unread and no read is waiting. */
const HIGH_WATER = 64 * 1024;

export interface Decoder<T> {
  /** Takes one message from the buffer, or returns undefined to wait for more. `ended` means that no more will come. */
  decode(buffer: ReadBuffer, ended: boolean): T | undefined;
  /**
   * It keeps no view of the buffer's bytes, so they need not be copied for it. That gains 15% with 64 lines in flight.
   */
  readonly borrows?: boolean | undefined;
  /** For a decoder that calls a user's code: the async context to run it in when input arrives. */
  readonly context?: AsyncResource | undefined;
  /** It takes whole messages. For any other decoder, a layer's messages are joined into one stream of bytes. */
  readonly takesMessages?: boolean;
  /** It calls a handler's callback, so an error that it throws is not the connection's. */
  readonly runsHandler?: boolean;
}

/**
 * A read that is waiting for input. It is no longer waiting when it is settled, so it may start the next read at once.
 */
export interface WaitingRead<T> {
  readonly decoder: Decoder<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
  /** `resolve` calls a handler's callback directly, and not through a promise. */
  readonly callsBack?: boolean;
}

/** A pipe, which counts as one long read on both of its connections. */
export interface StandIn {
  /** False while it holds input that it has neither passed on nor could save. */
  readonly inRead: boolean;
  /** Returns the reader of the pipe's other connection. */
  partnerOf(reader: Reader): Reader;
}

/** After `ended` or `failed`, what had arrived can still be read. After `moved` it cannot. */
type Input = { state: 'open' | 'ended' } | { state: 'failed' | 'moved'; error: Error };

const OPEN: Input = { state: 'open' };
const ENDED: Input = { state: 'ended' };

/** The input half of a connection: one read at a time, over a bounded buffer. */
export class Reader {
  readonly buffer: ReadBuffer = new ReadBuffer();
  transport: Transport;
  /** If set, it is called as each read begins. */
  beforeRead: (() => void) | undefined;
  /** `declare` emits no field, so a connection that is not piped takes no memory for it. */
  declare standIn: StandIn | undefined;
  declare layer: MessageLayer | undefined;
  /** An empty datagram has come, which the buffer cannot show. */
  declare hasEmptyDatagram: boolean | undefined;
  #input = OPEN;
  #waiting: WaitingRead<unknown> | undefined;
  /**
   * The calls of `pause` that have had no `unpause` yet. While there are any, a read waits even for input that has
   * arrived.
   */
  #pauses = 0;

  constructor(transport: Transport) {
    this.transport = transport;
  }

  /** Whether a read is waiting, paused or not. */
  get inRead(): boolean {
    return this.standIn ? this.standIn.inRead : this.#waiting !== undefined;
  }

  /** What a read throws once it has taken all that has arrived. */
  get failure(): Error | undefined {
    return this.#input.state === 'failed' ? this.#input.error : undefined;
  }

  /** Whether a new read may take from the buffer without calling `take`. */
  get allowsFastPath(): boolean {
    return this.#waiting === undefined && this.#pauses === 0 && this.beforeRead === undefined;
  }

  /** Whether a waiting read would take input now. */
  get taking(): boolean {
    return this.#waiting !== undefined && this.#pauses === 0;
  }

  /** Whether a waiting read would take input now, and keep no view of it. */
  get borrows(): boolean {
    return this.#pauses === 0 && this.#waiting?.decoder.borrows === true;
  }

  /** Whether so much is unread, with no read waiting, that the transport is paused. */
  get isFull(): boolean {
    return !this.taking && this.buffer.length + (this.layer?.heldBytes ?? 0) >= HIGH_WATER;
  }

  pause(): void {
    this.#pauses++;
  }

  unpause(): void {
    if (--this.#pauses > 0) return;
    this.#settleAfterChange();
    if (this.#waiting) this.transport.resume();
  }

  /** Returns the unread input. The waiting read and every later one fail with the error, paused or not. */
  export(error: Error): Buffer {
    const unread = this.buffer.take();
    this.#input = { state: 'moved', error };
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

  // Inside `pull`, this closure would make V8 allocate a scope for every call, also for those that do not wait.
  #promise<T>(decoder: Decoder<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => this.wait({ decoder, resolve, reject }));
  }

  /** Begins a read. Returns a message if one has arrived already. */
  take<T>(decoder: Decoder<T>): T | undefined {
    if (this.#waiting)
      throw new PortwrightError('ERR_STATE', 'A read is already waiting. Await it before the next.');
    if (this.#input.state === 'moved') throw this.#input.error;
    this.beforeRead?.();
    return this.#pauses > 0 ? undefined : this.#decode(decoder);
  }

  /** Waits for a message, after `take` has found none. */
  wait<T>(read: WaitingRead<T>): void {
    this.#waiting = read;
    if (this.#pauses === 0) this.transport.resume();
  }

  /** Fails the read if it is still waiting, and leaves the input as it is. */
  cancel(read: WaitingRead<unknown>, reason: unknown): void {
    if (this.#waiting !== read) return;
    this.#waiting = undefined;
    read.reject(reason);
  }

  /** Adds input. A `borrowed` chunk is not used after this call. */
  push(given: Buffer, borrowed: boolean): void {
    if (this.#input !== OPEN) return;
    const { buffer } = this;
    const chunk = buffer.pendingSkip ? buffer.afterSkip(given, false) : given;
    const full = !this.taking && buffer.length >= HIGH_WATER;
    if (given.length === 0 && this.transport.framed) this.hasEmptyDatagram = true;
    // A chunk that is appended to other bytes is copied anyway.
    const alone = borrowed && buffer.length === 0;
    const inPlace = alone && this.borrows;
    buffer.adopt(alone && !inPlace ? copyOf(chunk) : chunk);
    const read = this.#waiting;
    const value = this.#decodeForWaiting();
    if (inPlace) buffer.releaseBorrowed();
    if (value !== undefined) read?.resolve(value);
    // The buffer must never hold two datagrams, or they would be read as one.
    const holdsDatagram = this.transport.framed && (buffer.length > 0 || this.hasEmptyDatagram);
    if (full || (holdsDatagram && !this.taking)) this.transport.pause();
  }

  /** The layer has received input. */
  onLayerInput(): void {
    const read = this.#waiting;
    const value = this.#decodeForWaiting();
    if (value !== undefined) read?.resolve(value);
    if (this.isFull) this.transport.pause();
  }

  /** From now on the layer says when the input has ended, though the transport's may have ended already. */
  restartForLayer(): void {
    if (this.#input === ENDED) this.#input = OPEN;
  }

  takeEmptyDatagram(): Buffer | undefined {
    if (!this.hasEmptyDatagram) return undefined;
    this.hasEmptyDatagram = false;
    return NO_BYTES;
  }

  /** Adds the last input of a failed connection. `finish` must follow. */
  append(bytes: Buffer): void {
    if (this.#input === OPEN && bytes.length > 0) this.buffer.append(this.buffer.afterSkip(bytes, false));
  }

  /** Ends the input, with an error or cleanly. What has arrived stays readable. Only the first call counts. */
  finish(error?: Error): void {
    if (this.#input === OPEN && this.buffer.pendingSkip && !this.layer?.hasMessages)
      this.buffer.adopt(this.buffer.afterSkip(NO_BYTES, true));
    if (this.#input === OPEN) this.#input = error ? { state: 'failed', error } : ENDED;
    this.#settleAfterChange();
  }

  /** Drops what is unread and whatever still arrives. Reads then find a clean end. */
  discard(): void {
    this.buffer.take();
    this.layer?.discard();
    if (this.buffer.pendingSkip) this.buffer.pendingSkip = undefined;
    this.finish();
  }

  #decode<T>(decoder: Decoder<T>): T | undefined {
    const input = this.#input;
    let value: T | undefined;
    try {
      if (this.hasEmptyDatagram && !decoder.takesMessages) this.hasEmptyDatagram = false;
      value =
        this.layer && !decoder.takesMessages
          ? this.#decodeBytesOf(this.layer, decoder)
          : decoder.decode(this.buffer, input === ENDED);
    } catch (error) {
      throw decoder.runsHandler ? error : markAsOwn(this, error);
    }
    if (value === undefined && this.#input.state === 'failed') throw this.#input.error;
    return value;
  }

  /** Messages join the buffer one at a time, so that those which this read does not need stay whole. */
  #decodeBytesOf<T>(layer: MessageLayer, decoder: Decoder<T>): T | undefined {
    const { buffer } = this;
    for (;;) {
      const value = decoder.decode(buffer, this.#input === ENDED && !layer.hasMessages);
      const message = value === undefined && this.#pauses === 0 ? this.#takeFrom(layer) : undefined;
      if (message === undefined) return value;
      buffer.adopt(buffer.afterSkip(typeof message === 'string' ? Buffer.from(message) : message, false));
    }
  }

  #takeFrom(layer: MessageLayer): Message | undefined {
    try {
      return layer.take();
    } catch (error) {
      throw markAsOwn(this, error);
    }
  }

  /** If this returns a message, the read no longer waits, and the caller must resolve it. An error rejects it here. */
  #decodeForWaiting(): unknown {
    const read = this.#waiting;
    if (!read || this.#pauses > 0) return undefined;
    const { decoder } = read;
    try {
      const value = decoder.context
        ? decoder.context.runInAsyncScope(this.#decode, this, decoder)
        : this.#decode(decoder);
      if (value !== undefined) this.#waiting = undefined;
      return value;
    } catch (error) {
      this.cancel(read, error);
      return undefined;
    }
  }

  /** The caller is in the middle of changing the connection's state, so a callback gets its message only afterwards. */
  #settleAfterChange(): void {
    const read = this.#waiting;
    const value = this.#decodeForWaiting();
    if (!read || value === undefined) return;
    if (read.callsBack) Promise.resolve().then(() => read.resolve(value));
    else read.resolve(value);
  }
}
