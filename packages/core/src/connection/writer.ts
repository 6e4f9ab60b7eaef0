import { Buffer } from 'node:buffer';
import { ByteQueue } from './byte-queue.ts';
import type { Transport } from './transport.ts';

const HIGH_WATER = 64 * 1024;
const SLICE = 256 * 1024;
const FRAME_HEADER = 4;
const DONE: Promise<void> = Promise.resolve();

const { nextTick } = process;
let dirty: Writer[] = [];

// A tick queued from a promise runs after all promises, so everything written in one turn leaves together.
// Node's streams get a tick each, so their writes wait for an immediate instead: 10% more over TLS.
function flushDirty(): void {
  const writers = dirty;
  dirty = [];
  for (const writer of writers) writer.flush();
}

/** A rejection that whoever awaits it sees, and that nobody has to await. */
export function quietRejection(error: Error): Promise<void> {
  const rejection = Promise.reject(error);
  rejection.catch(() => {});
  return rejection;
}

/** The output half of a connection: merges one turn's writes, and holds what the kernel will not yet take. */
export class Writer {
  transport: Transport;
  /** This turn's writes: `#chunks`, then `#text`. */
  #chunks: Uint8Array[] | undefined;
  #text = '';
  #turnSize = 0;
  /** Exists exactly while the transport is blocked. Datagrams in it each follow their length. */
  #backlog: ByteQueue | undefined;
  #room: { promise: Promise<void>; resolve(): void; reject(error: Error): void } | undefined;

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
      this.#send(data);
      return this.room();
    }
    if (data.length === 0) return DONE;
    if (this.#turnSize === 0 && dirty.push(this) === 1)
      (this.transport.batched ? nextTick : setImmediate)(flushDirty);
    this.#turnSize += data.length;
    if (typeof data === 'string') {
      this.#text += data;
    } else {
      this.#chunks ??= [];
      if (this.#text !== '') this.#chunks.push(Buffer.from(this.#text));
      this.#chunks.push(data);
      this.#text = '';
    }
    if (this.#turnSize < HIGH_WATER) return this.congested ? this.room() : DONE;
    this.flush();
    return this.room();
  }

  /** Settles when more may be written, and never in this turn, so that a writing loop lets others run. */
  room(): Promise<void> {
    if (!this.#room) {
      let settlers = { resolve: (): void => {}, reject: (_: Error): void => {} };
      const promise = new Promise<void>((resolve, reject) => {
        settlers = { resolve, reject };
      });
      promise.catch(() => {});
      this.#room = { promise, ...settlers };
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

  /** Holds all writes until `unblock`, and gives up those that were waiting. */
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

  #forgetTurn(): void {
    this.#chunks = undefined;
    this.#text = '';
    this.#turnSize = 0;
  }

  #send(data: string | Uint8Array): void {
    const rest = this.#backlog ? data : this.transport.write(data);
    if (rest === undefined) return;
    const bytes = typeof rest === 'string' ? Buffer.from(rest) : rest;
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
