import type { Duplex } from 'node:stream';
import { setImmediate } from 'node:timers';
import type { Address } from '../address.ts';
import { BridgedStream } from './bridged-stream.ts';
import { ByteQueue } from './byte-queue.ts';
import { EXPORT, type ExportedPart, type Importer, MEMORY_FORMAT, type TransportPair } from './parcel.ts';
import { type Endpoints, StreamTransport } from './stream-transport.ts';
import type { Transport, TransportSink } from './transport.ts';

/**
 * One end of a connection that has no socket, for tests and for the hub in a server's own process. It uses no timer,
 * and its buffers have no limit.
 */
export class MemoryTransport implements Transport {
  sink: TransportSink | undefined;
  readonly framed = false;
  readonly fd = -1;
  #peer: MemoryTransport = this;
  readonly #endpoints: Endpoints;
  /** With this, input is delivered only to a waiting read, and in pieces of this size. */
  readonly #split: number | undefined;
  readonly #input = new ByteQueue();
  #inputState: 'open' | 'ending' | 'ended' = 'open';
  #paused = true;
  #closed = false;
  #scheduled = false;

  constructor(endpoints: Endpoints, split?: number) {
    this.#endpoints = endpoints;
    this.#split = split;
  }

  static join(one: MemoryTransport, other: MemoryTransport): void {
    one.#peer = other;
    other.#peer = one;
  }

  localAddress(): Address | undefined {
    return this.#endpoints.local;
  }

  peerAddress(): Address | undefined {
    return this.#endpoints.peer;
  }

  resume(): void {
    this.#paused = false;
    this.#schedule();
  }

  pause(): void {
    this.#paused = true;
  }

  write(data: string | Uint8Array): undefined {
    const bytes = typeof data === 'string' ? Buffer.from(data) : data;
    // As on a socket, writing to a peer that has closed brings a reset.
    if (this.#peer.#closed) setImmediate(() => this.#reset());
    else this.#peer.#input.append(bytes);
    this.sink?.onSent(bytes.length);
    this.#peer.#schedule();
  }

  end(): void {
    this.#peer.#endInput();
    this.sink?.onFinished();
  }

  close(): void {
    this.sink = undefined;
    this.#closed = true;
    this.#peer.#endInput();
  }

  [EXPORT](): [ExportedPart] {
    const commit = (): MemoryTransport => {
      // As with a socket, the next owner reads the end of input again.
      if (this.#inputState === 'ended') this.#inputState = 'ending';
      return this;
    };
    return [{ ...MEMORY_FORMAT, commit }];
  }

  static pair(): TransportPair {
    const [near, far] = [new MemoryTransport({}), new MemoryTransport({})];
    MemoryTransport.join(near, far);
    return { far: far[EXPORT]()[0], takeNear: () => near, isFarClosed: () => far.#closed };
  }

  toStream(unread: Buffer): { stream: Duplex; transport: Transport } {
    const stream = new BridgedStream(this);
    this.pause();
    if (unread.length > 0) stream.push(unread);
    if (this.#inputState === 'ended') stream.push(null);
    return { stream, transport: new StreamTransport(stream, this.#endpoints) };
  }

  #reset(): void {
    const error = Object.assign(new Error('write EPIPE'), { code: 'EPIPE' });
    this.sink?.onClose(error, { bytes: this.#input.take(), complete: true });
  }

  #endInput(): void {
    if (this.#inputState === 'open') this.#inputState = 'ending';
    this.#schedule();
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    setImmediate(() => {
      this.#scheduled = false;
      this.#deliver();
    });
  }

  #deliver(): void {
    while (this.sink && !this.#paused && this.#input.length > 0 && (!this.#split || this.sink.reading)) {
      this.sink.onData(this.#input.take(this.#split), false);
    }
    if (this.#paused || this.#input.length > 0 || this.#inputState !== 'ending') return;
    this.#inputState = 'ended';
    this.sink?.onEnd();
  }
}

export const memoryImporter: Importer = {
  ...MEMORY_FORMAT,
  import({ state }) {
    if (state instanceof MemoryTransport || state instanceof StreamTransport) return state;
    throw new Error('a connection in memory cannot leave its process');
  },
};
