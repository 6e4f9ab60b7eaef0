import { Buffer } from 'node:buffer';
import { type Deferred, deferred } from '../deferred.ts';
import { ByteQueue } from '../transport/byte-queue.ts';
import { copyOf } from '../transport/copy.ts';
import { isBorrowed } from '../transport/read-batch.ts';
import { MAX_BYTES_PER_CHARACTER, type Transport } from '../transport/transport.ts';
import { flushSoon, type Sender } from '../transport/write-batch.ts';

const HIGH_WATER = 64 * 1024;
const SLICE = 256 * 1024;
const FRAME_HEADER = 4;
const NO_CHUNKS: Uint8Array[] = [];
const DONE: Promise<void> = Promise.resolve();

/** A rejection that whoever awaits it sees, and that nobody has to await. */
export function quietRejection(error: Error): Promise<void> {
  const rejection = Promise.reject(error);
  rejection.catch(() => {});
  return rejection;
}

/** The output half of a connection: merges one turn's writes, and holds what the kernel will not yet take. */
export class Writer implements Sender {
  transport: Transport;
  /** This turn's writes: `#chunks`, then `#text`. */
  #chunks: Uint8Array[] | undefined;
  #text = '';
  #turnSize = 0;
  /** Exists exactly while the transport is blocked. Datagrams in it each follow their length. */
  #backlog: ByteQueue | undefined;
  #room: Deferred<void> | undefined;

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

  write(data: string | Uint8Array): Promise<void> {
    if (this.transport.framed) {
      this.#send(typeof data === 'string' ? data : this.#retain(data));
      return this.room();
    }
    if (data.length === 0) return DONE;
    if (this.#turnSize === 0) flushSoon(this);
    this.#turnSize += data.length;
    if (typeof data === 'string') {
      this.#text += data;
    } else {
      this.#chunks ??= [];
      if (this.#text !== '') this.#chunks.push(Buffer.from(this.#text));
      this.#chunks.push(this.#retain(data));
      this.#text = '';
    }
    if (this.#turnSize < HIGH_WATER) return this.congested ? this.room() : DONE;
    this.flush();
    return this.room();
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

  flush(): void {
    if (this.#turnSize === 0) return;
    const chunks = this.#chunks;
    const text = this.#text;
    this.#forgetTurn();
    if (chunks && text !== '') chunks.push(Buffer.from(text));
    this.#send(chunks ? (chunks.length === 1 && chunks[0]) || Buffer.concat(chunks) : text);
  }

  get turnBytes(): number {
    return this.#turnSize * MAX_BYTES_PER_CHARACTER;
  }

  moveTurn(into: Buffer, at: number): number {
    let end = at;
    for (const chunk of this.#chunks ?? NO_CHUNKS) {
      // Empty only if its owner has since transferred it, and then `set` would throw in mid-batch.
      if (chunk.length > 0) into.set(chunk, end);
      end += chunk.length;
    }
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
    this.#forgetTurn();
    this.#backlog = undefined;
    this.#room?.reject(error());
    this.#room = undefined;
  }

  /** Borrowed bytes are valid until the turn ends. Only a batched transport has sent them by then. */
  #retain(bytes: Uint8Array): Uint8Array {
    return !this.transport.batched && isBorrowed(bytes) ? copyOf(bytes) : bytes;
  }

  #forgetTurn(): void {
    this.#chunks = undefined;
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
