import { Duplex } from 'node:stream';
import { setImmediate } from 'node:timers';
import type { Address } from '../address.ts';
import { ByteQueue } from './byte-queue.ts';
import { type Endpoints, StreamTransport } from './stream-transport.ts';
import type { Transport, TransportSink } from './transport.ts';

/** One end of a connection that has no socket, for tests. It uses no timer, and its buffers have no limit. */
export class MemoryTransport implements Transport {
  sink: TransportSink | undefined;
  readonly framed = false;
  readonly batched = false;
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

  toStream(unread: Buffer): { stream: Duplex; transport: Transport } {
    const stream = new Duplex({
      read: () => this.resume(),
      write: (chunk, _encoding, done) => done(this.write(chunk)),
      final: (done) => done(void this.end()),
      destroy: (error, done) => {
        this.close();
        done(error);
      },
    });
    this.pause();
    this.sink = {
      reading: true,
      keeps: true,
      onData: (chunk) => stream.push(chunk) || this.pause(),
      onEnd: () => stream.push(null),
      onClose: (error) => stream.destroy(error),
      onSent() {},
      onWritable() {},
      onFinished() {},
    };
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
