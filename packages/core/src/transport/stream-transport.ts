import { Buffer } from 'node:buffer';
import { Socket } from 'node:net';
import { Duplex, Readable, type Writable } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { type Address, inetAddress } from '../address.ts';
import { encoded } from './copy.ts';
import { NO_BYTES, type Transport, type TransportSink } from './transport.ts';

/** Node keeps the descriptor on the handle and offers no public way to it. */
export function descriptorOf(owner: object): number {
  const fd: unknown = Reflect.get(owner, '_handle')?.fd;
  return typeof fd === 'number' && fd >= 0 ? fd : -1;
}

/** One stream out of a pair, such as a program's stdout and stdin. Each half ends by itself. */
export function joinStreams(readable: Readable, writable: Writable): Duplex {
  const joined = new Duplex({
    read: () => readable.resume(),
    write: (chunk, _encoding, done) => writable.write(chunk, done),
    final: (done) => writable.end(done),
    destroy(error, done) {
      readable.destroy();
      writable.destroy();
      done(error);
    },
  });
  readable.on('data', (chunk) => joined.push(chunk) || readable.pause()).on('end', () => joined.push(null));
  for (const half of [readable, writable]) half.on('error', (error: Error) => joined.destroy(error));
  return joined;
}

export interface Endpoints {
  local?: Address | undefined;
  peer?: Address | undefined;
}

/** A transport over any Node stream: TLS, inetd, a plugin's, or the node engine's sockets. */
export class StreamTransport implements Transport {
  sink: TransportSink | undefined;
  readonly framed: boolean;
  readonly #stream: Duplex;
  readonly #endpoints: Endpoints;
  #listening = false;
  readonly #onData = (chunk: Buffer | string): unknown =>
    this.sink?.onData(typeof chunk === 'string' ? Buffer.from(chunk) : chunk, false);

  constructor(stream: Duplex, endpoints: Endpoints = socketEndpoints(stream)) {
    this.#stream = stream;
    this.#endpoints = endpoints;
    this.framed = stream.readableObjectMode;
    stream.allowHalfOpen = true;
    stream.on('end', () => this.sink?.onEnd());
    stream.on('drain', () => this.sink?.onWritable());
    stream.on('finish', () => this.sink?.onFinished());
    stream.on('error', (error) => this.sink?.onClose(error));
    stream.on('close', () => this.sink?.onClose());
    if (stream.destroyed) process.nextTick(() => this.sink?.onClose());
  }

  get batched(): boolean {
    return false;
  }

  get fd(): number {
    return descriptorOf(this.#stream);
  }

  localAddress(): Address | undefined {
    return this.#endpoints.local;
  }

  peerAddress(): Address | undefined {
    return this.#endpoints.peer;
  }

  resume(): void {
    if (!this.#listening) this.#stream.on('data', this.#onData);
    this.#listening = true;
    this.#stream.resume();
  }

  pause(): void {
    this.#stream.pause();
  }

  write(given: string | Uint8Array): Uint8Array | undefined {
    if (!this.#stream.writable) return undefined;
    // Only when nothing is queued, so that a stalled peer keeps at most one pool buffer alive.
    const data = typeof given === 'string' && this.#stream.writableLength === 0 ? encoded(given) : given;
    this.sink?.onSent(Buffer.byteLength(data));
    return this.#stream.write(data) ? undefined : NO_BYTES;
  }

  end(): void {
    if (this.#stream.writableFinished) this.sink?.onFinished();
    else this.#stream.end();
  }

  close(): void {
    this.sink = undefined;
    this.#stream.destroy();
  }

  toStream(unread: Buffer): { stream: Duplex; transport: Transport } {
    const stream = this.#stream.pause().off('data', this.#onData);
    this.#listening = false;
    // Back to a fresh stream's state, in which a first 'data' listener starts the flow.
    Reflect.set(stream, 'readableFlowing', null);
    if (!stream.readableEnded) {
      if (unread.length > 0) stream.unshift(unread);
      return { stream, transport: this };
    }
    // Nothing can be put back into a stream that has ended.
    const replayed = joinStreams(Readable.from([unread], { objectMode: false }), stream);
    this.sink = undefined;
    return { stream: replayed, transport: new StreamTransport(replayed, this.#endpoints) };
  }
}

export function socketEndpoints(stream: Duplex): Endpoints {
  if (!(stream instanceof Socket) || !stream.remoteAddress) return {};
  return {
    local: inetAddress(stream.localAddress ?? '', stream.localPort ?? 0),
    peer: inetAddress(stream.remoteAddress, stream.remotePort ?? 0),
  };
}

export function asTlsSocket(stream: Duplex): TLSSocket | undefined {
  // Told by a member, since `instanceof` would load node:tls for every kind of layer.
  return 'getPeerCertificate' in stream ? (stream as TLSSocket) : undefined;
}
