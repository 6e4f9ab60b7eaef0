import { Buffer } from 'node:buffer';
import { setImmediate } from 'node:timers';
import { type Deferred, deferred } from '../deferred.ts';
import type { InPlaceEncoder } from '../framing/codec.ts';
import { batchedSocketOf } from '../transport/batched-transport.ts';
import { allocate, copyOf } from '../transport/copy.ts';
import type { LateOutput } from '../transport/message-layer.ts';
import { scheduler } from '../transport/scheduler.ts';
import type { Transport } from '../transport/transport.ts';
import type { Sender } from '../transport/write-batch.ts';
import { Backlog } from './backlog.ts';
import { MergedWrites } from './merged-writes.ts';

/** Merged writes are sent once they reach this size, and a backlog of this size makes the connection congested. */
const HIGH_WATER = 64 * 1024;

/** What `write` returns when there is room for more. */
export const WRITTEN: Promise<void> = Promise.resolve();

/** Returns a rejected promise that does not count as unhandled if nobody awaits it. */
export function quietRejection(error: Error): Promise<void> {
  const rejection = Promise.reject(error);
  rejection.catch(() => {});
  return rejection;
}

type Flow = { state: 'flowing' } | { state: 'blocked'; backlog: Backlog };

const FLOWING: Flow = { state: 'flowing' };

/**
 * The output half of a connection. It merges one turn's writes, and queues what the transport will not take yet.
 * It never keeps a caller's bytes: they are sent or copied before `write` returns.
 */
export class Writer extends MergedWrites implements Sender {
  transport: Transport;
  #flow = FLOWING;
  /** What the callers of `room` are waiting for. */
  #room: Deferred<void> | undefined;

  constructor(transport: Transport) {
    super();
    this.transport = transport;
  }

  get blocked(): boolean {
    return this.#flow !== FLOWING;
  }

  get unsent(): number {
    return this.#flow.state === 'blocked' ? this.#flow.backlog.length : 0;
  }

  get congested(): boolean {
    return this.unsent >= HIGH_WATER;
  }

  /**
   * The fast path: adds to writes that `write` has begun in this turn, and returns false if it cannot. The connection's
   * state needs no check here, because ending, failing and becoming a stream each remove the merged writes.
   */
  extend(data: string | Uint8Array): boolean {
    const { size } = this;
    if (size === 0 || size + data.length >= HIGH_WATER || this.#flow !== FLOWING) return false;
    this.add(data);
    return true;
  }

  /** As `extend`, for a message that is encoded straight into the merged writes. */
  extendWithFrame(encoder: InPlaceEncoder, message: Uint8Array): boolean {
    const size = encoder.sizeFor(message);
    return this.size + size < HIGH_WATER && this.#flow === FLOWING && this.addFrame(encoder, message, size);
  }

  write(data: string | Uint8Array): Promise<void> {
    this.unshare();
    if (this.transport.framed || (typeof data !== 'string' && data.length >= HIGH_WATER)) {
      this.flush();
      // A batched transport and the backlog are done with the bytes at once. Any other transport may keep them.
      const isKept = typeof data !== 'string' && !batchedSocketOf(this.transport) && !this.blocked;
      this.#send(isKept ? copyOf(data) : data);
      return this.room();
    }
    if (data.length === 0) return WRITTEN;
    if (this.size === 0) this.#flushSoon();
    this.add(data);
    if (this.size < HIGH_WATER) return this.congested ? this.room() : WRITTEN;
    this.flush();
    return this.room();
  }

  /** Returns false, and writes nothing, unless it is this turn's first write. */
  writeLate(shared: LateOutput): boolean {
    if (this.blocked || this.transport.framed || !this.share(shared)) return false;
    this.#flushSoon();
    return true;
  }

  /** Settles when more may be written. That is never in this turn, so that a writing loop lets other code run. */
  room(): Promise<void> {
    if (!this.#room) {
      this.#room = deferred();
      this.#room.promise.catch(() => {});
      this.#offerRoom();
    }
    return this.#room.promise;
  }

  flush(): void {
    const data = this.takeMerged();
    if (data !== undefined) this.#send(data);
  }

  keep(bytes: Uint8Array): void {
    this.#block().add(bytes, this.transport);
  }

  /** Called when the transport takes writes again. */
  unblock(): void {
    if (this.#flow.state === 'blocked' && this.#flow.backlog.sendTo(this.transport)) this.#flow = FLOWING;
    this.#offerRoom();
  }

  /** Returns the bytes that are still unsent, which the caller must send. Later writes are queued until `unblock`. */
  takeUnsent(): Buffer {
    this.flush();
    return this.#block().take();
  }

  /** Drops what is unsent. The error is made only if someone is waiting for room. */
  fail(error: () => Error): void {
    this.takeMerged();
    this.#flow = FLOWING;
    this.#room?.reject(error());
    this.#room = undefined;
  }

  protected allocate(size: number): Buffer {
    return batchedSocketOf(this.transport) ? scheduler().writes.allocate(size) : allocate(size);
  }

  #flushSoon(): void {
    if (batchedSocketOf(this.transport)) scheduler().sendSoon(this);
    else scheduler().flushStreamSoon(this);
  }

  #send(data: string | Uint8Array): void {
    const rest = this.blocked ? data : this.transport.write(data);
    if (rest !== undefined) this.keep(typeof rest === 'string' ? Buffer.from(rest) : rest);
  }

  #block(): Backlog {
    if (this.#flow.state === 'flowing') this.#flow = { state: 'blocked', backlog: new Backlog() };
    return this.#flow.backlog;
  }

  #offerRoom(): void {
    if (!this.#room || this.congested) return;
    setImmediate(() => {
      if (this.congested) return;
      this.#room?.resolve();
      this.#room = undefined;
    });
  }
}
