import { Buffer } from 'node:buffer';
import { setImmediate } from 'node:timers';
import { type Deferred, deferred } from '../deferred.ts';
import type { InPlaceEncoder } from '../framing/codec.ts';
import { copyInto } from '../framing/fast-buffers.ts';
import { ByteQueue } from '../transport/byte-queue.ts';
import { allocate, copyOf, encoded } from '../transport/copy.ts';
import { isBorrowed } from '../transport/read-batch.ts';
import { MAX_BYTES_PER_CHARACTER, NO_BYTES, type Transport } from '../transport/transport.ts';
import { allocateForTurn, flushSoon, type Sender } from '../transport/write-batch.ts';
import type { SharedText } from './shared-text.ts';

const HIGH_WATER = 64 * 1024;
const SLICE = 256 * 1024;
const FRAME_HEADER = 4;

/** What `write` gives when there is room for more. */
export const WRITTEN: Promise<void> = Promise.resolve();

/** A rejection that whoever awaits it sees, and that nobody has to await. */
export function quietRejection(error: Error): Promise<void> {
  const rejection = Promise.reject(error);
  rejection.catch(() => {});
  return rejection;
}

/**
 * The output half of a connection: merges one turn's writes, and holds what the kernel will not yet take.
 * It never keeps a caller's bytes: they are sent or copied before `write` returns.
 */
export class Writer implements Sender {
  transport: Transport;
  /** This turn's writes: the first `#length` of `#bytes`, then `#text`. */
  #bytes: Uint8Array = NO_BYTES;
  #length = 0;
  /** The last turn's length, which is the best guess at how much room the next needs. */
  #lastLength = 0;
  #text = '';
  #turnSize = 0;
  /** Exists exactly while the transport is blocked. Datagrams in it each follow their length. */
  #backlog: ByteQueue | undefined;
  #room: Deferred<void> | undefined;
  /** This turn's writes, while they are the same as other writers'. Only declared, so that it usually takes no memory. */
  declare private shared: SharedText | undefined;

  constructor(transport: Transport) {
    this.transport = transport;
  }

  get blocked(): boolean {
    return this.#backlog !== undefined;
  }

  get unsent(): number {
    return this.#backlog === undefined ? 0 : this.#backlog.length;
  }

  get congested(): boolean {
    return this.unsent >= HIGH_WATER;
  }

  /**
   * Adds to a turn that `write` has begun, if there is room. The connection is open then, since ending, failing and
   * becoming a stream each finish the turn.
   */
  extend(data: string | Uint8Array): boolean {
    const size = this.#turnSize;
    if (size === 0 || size + data.length >= HIGH_WATER || this.#backlog !== undefined) return false;
    this.#add(data);
    return true;
  }

  /** As `extend`, for a message that is encoded straight into this turn's bytes. */
  extendWithFrame(encoder: InPlaceEncoder, message: Uint8Array): boolean {
    const start = this.#length;
    const size = encoder.sizeFor(message);
    // Between turns there are no bytes, and so no room.
    if (!this.#hasRoomFor(size) || this.#turnSize + size >= HIGH_WATER || this.#backlog !== undefined)
      return false;
    encoder.encodeAt(this.#bytes, start, start + size, message);
    this.#length += size;
    this.#turnSize += size;
    return true;
  }

  write(data: string | Uint8Array): Promise<void> {
    this.#unshare();
    if (this.transport.framed) {
      this.#send(typeof data === 'string' || this.transport.batched ? data : copyOf(data));
      return this.room();
    }
    if (data.length === 0) return WRITTEN;
    if (typeof data !== 'string' && data.length >= HIGH_WATER) {
      this.flush();
      this.#send(this.transport.batched || this.#backlog ? data : copyOf(data));
      return this.room();
    }
    if (this.#turnSize === 0) flushSoon(this);
    this.#add(data);
    if (this.#turnSize < HIGH_WATER) return this.congested ? this.room() : WRITTEN;
    this.flush();
    return this.room();
  }

  /** Gives false, and writes nothing, unless the text can be all of this turn's output so far. */
  writeShared(shared: SharedText): boolean {
    if (this.#turnSize > 0 || this.shared || this.#backlog || this.transport.framed) return false;
    this.shared = shared;
    flushSoon(this);
    return true;
  }

  /** Settles when more may be written, and never in this turn, so that a writing loop lets others run. */
  room(): Promise<void> {
    if (!this.#room) {
      this.#room = deferred();
      this.#room.promise.catch(() => {});
      this.#offerRoom();
    }
    return this.#room.promise;
  }

  /**
   * The handler is about to wait. A stream's turn is flushed only after all other sockets have been read, by when its
   * many small strings have left the CPU's cache. Encoding them now gains 3% over TLS.
   */
  encodeEarly(): void {
    if (this.transport.batched || this.#length > 0) return;
    const bytes = encoded(this.#text);
    if (typeof bytes === 'string') return;
    this.#bytes = bytes;
    this.#length = bytes.length;
    this.#text = '';
  }

  flush(): void {
    this.#unshare();
    if (this.#turnSize === 0) return;
    if (this.#length > 0) this.#encodeText();
    const data = this.#length > 0 ? this.#turnView() : this.#text;
    this.#forgetTurn();
    this.#send(data);
  }

  get turnBytes(): number {
    return (this.shared?.text.length ?? this.#turnSize) * MAX_BYTES_PER_CHARACTER;
  }

  moveTurn(into: Buffer, at: number): number {
    if (this.shared) {
      const bytes = this.shared.finishBytes();
      this.shared = undefined;
      copyInto(into, bytes, at);
      return bytes.length;
    }
    let end = at + this.#length;
    if (this.#length > 0) copyInto(into, this.#turnView(), at);
    if (this.#text !== '') end += into.write(this.#text, end);
    this.#forgetTurn();
    return end - at;
  }

  /** The transport takes writes again. */
  unblock(): void {
    const backlog = this.#backlog;
    let rest: Uint8Array | undefined;
    while (backlog && backlog.length > 0 && !rest) {
      const header = this.transport.framed ? FRAME_HEADER : 0;
      const size = header ? backlog.peek(header).readUInt32BE() : SLICE;
      const slice = backlog.peek(header + size).subarray(header);
      rest = this.transport.write(slice);
      if (!rest || rest.length < slice.length) backlog.skip(header + slice.length - (rest?.length ?? 0));
    }
    if (!rest) this.#backlog = undefined;
    this.#offerRoom();
  }

  /** Queues all later writes until `unblock`. Gives the bytes that were unsent so far, which the caller must send. */
  hold(): Buffer {
    this.flush();
    this.#backlog ??= new ByteQueue();
    return this.#backlog.take();
  }

  fail(error: () => Error): void {
    this.#unshare();
    this.#forgetTurn();
    this.#backlog = undefined;
    this.#room?.reject(error());
    this.#room = undefined;
  }

  #unshare(): void {
    const { shared } = this;
    if (!shared) return;
    this.shared = undefined;
    this.#add(shared.finishText());
  }

  #add(data: string | Uint8Array): void {
    if (typeof data === 'string') this.#text += data;
    else if (this.#hasRoomFor(data.length)) this.#put(data);
    else this.#addBytes(data);
    this.#turnSize += data.length;
  }

  /** Whether bytes can go straight after the turn's earlier writes. */
  #hasRoomFor(size: number): boolean {
    return this.#text.length === 0 && this.#length + size <= this.#bytes.length;
  }

  #addBytes(data: Uint8Array): void {
    // A chunk of the shared read buffer is valid until the turn ends, and a batched transport has sent it by then.
    if (this.#turnSize === 0 && this.transport.batched && isBorrowed(data)) {
      this.#bytes = data;
      this.#length = data.length;
      return;
    }
    this.#encodeText();
    this.#append(data);
  }

  #encodeText(): void {
    if (this.#text === '') return;
    this.#append(Buffer.from(this.#text));
    this.#text = '';
  }

  #append(data: Uint8Array): void {
    const length = this.#length + data.length;
    if (length > this.#bytes.length) {
      const size = Math.max(length + this.#length, this.#lastLength);
      const grown = this.transport.batched ? allocateForTurn(size) : allocate(size);
      if (this.#length > 0) grown.set(this.#turnView());
      this.#bytes = grown;
    }
    this.#put(data);
  }

  #put(data: Uint8Array): void {
    copyInto(this.#bytes, data, this.#length);
    this.#length += data.length;
  }

  #turnView(): Uint8Array {
    return this.#length === this.#bytes.length ? this.#bytes : this.#bytes.subarray(0, this.#length);
  }

  #forgetTurn(): void {
    this.#lastLength = this.#length;
    this.#bytes = NO_BYTES;
    this.#length = 0;
    this.#text = '';
    this.#turnSize = 0;
  }

  #send(data: string | Uint8Array): void {
    const rest = this.#backlog ? data : this.transport.write(data);
    if (rest !== undefined) this.keep(typeof rest === 'string' ? Buffer.from(rest) : rest);
  }

  keep(bytes: Uint8Array): void {
    this.#backlog ??= new ByteQueue();
    if (this.transport.framed && bytes.length > 0) {
      const header = Buffer.allocUnsafe(FRAME_HEADER);
      header.writeUInt32BE(bytes.length);
      this.#backlog.append(header);
    }
    this.#backlog.append(bytes);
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
