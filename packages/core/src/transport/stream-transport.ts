import { Buffer } from 'node:buffer';
import { Socket } from 'node:net';
import { Duplex, Readable, type Writable } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { type Address, inetAddress } from '../address.ts';
import { codeOf } from '../errors.ts';
import { ipVersionOf } from '../ports/words.ts';
import { hasSys } from '../sys/libc.ts';
import { type SendQueue, sendQueueOf } from '../sys/send-queue.ts';
import { lastPeerAddressOf } from '../sys/socket.ts';
import { copyOf, encoded } from './copy.ts';
import { EXPORT, type ExportedPart, type ExportHost } from './parcel.ts';
import { shareReadBuffer } from './shared-reads.ts';
import { descriptorOf } from './shared-socket.ts';
import { interceptWriteErrors, pendingReset } from './socket-errors.ts';
import { NO_BYTES, type Transport, type TransportSink } from './transport.ts';

/**
 * A TLS socket changes to the shared read buffer after this many reads. So a socket that `stream()` takes early stays
 * as Node made it.
 */
const READS_BEFORE_SHARING = 4;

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
  /** The transport under this one's layer, if it has one. */
  readonly #below: Transport | undefined;
  #reader: 'nobody' | 'sink' | 'caller' = 'nobody';
  /** Set once a write has failed. The remaining input is then gathered, and delivered with the error. */
  #failure: { error: Error; input: Buffer[] } | undefined;
  #reads = 0;
  readonly #onData = (chunk: Buffer | string): unknown => {
    if (++this.#reads === READS_BEFORE_SHARING) this.#shareReads();
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
    return this.#failure ? this.#failure.input.push(bytes) : this.sink?.onData(bytes, false);
  };

  constructor(stream: Duplex, endpoints: Endpoints = socketEndpoints(stream), below?: Transport) {
    this.#stream = stream;
    this.#endpoints = endpoints;
    this.#below = below;
    this.framed = stream.readableObjectMode;
    stream.allowHalfOpen = true;
    stream.on('end', () => this.#onEnd());
    stream.on('drain', () => this.onDrain());
    stream.on('finish', () => this.#failure || this.sink?.onFinished());
    stream.on('error', (error) => this.#fail(error, false));
    stream.on('close', () => (this.#failure ? this.#fail(this.#failure.error, false) : this.sink?.onClose()));
    if (stream instanceof Socket) interceptWriteErrors(stream, (error) => this.#onWriteError(error));
    if (stream.destroyed) process.nextTick(() => this.sink?.onClose());
  }

  get fd(): number {
    return this.#below?.fd ?? descriptorOf(this.#stream);
  }

  sendQueue(): SendQueue | undefined {
    const kernel = this.#below ? this.#below.sendQueue?.() : sendQueueOf(this.fd);
    // libuv refills the kernel's queue from its own without telling us, so the kernel's queue alone may seem to
    // stand still.
    const inLibuv = Number(Reflect.get(this.#stream, '_handle')?.writeQueueSize ?? 0);
    if (!kernel && inLibuv === 0) return undefined;
    return {
      pending: inLibuv + (kernel?.pending ?? 0),
      progress: (kernel?.progress ?? 0) + inLibuv * 2 ** 24,
    };
  }

  localAddress(): Address | undefined {
    return this.#endpoints.local;
  }

  peerAddress(): Address | undefined {
    return this.#endpoints.peer;
  }

  resume(): void {
    if (this.#reader !== 'sink') this.#stream.on('data', this.#onData);
    this.#reader = 'sink';
    if (!this.#stream.readableFlowing) this.#stream.resume();
  }

  pause(): void {
    if (!this.#failure) this.#stream.pause();
  }

  write(given: string | Uint8Array): Uint8Array | undefined {
    if (this.#failure) return NO_BYTES;
    if (!this.#stream.writable) return undefined;
    // Text is encoded into the pool only when nothing is queued, so that a stalled peer keeps at most one pool block
    // alive.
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

  [EXPORT](host: ExportHost): ExportedPart[] | undefined {
    return host.exportStream(this.#stream, this);
  }

  toStream(unread: Buffer): { stream: Duplex; transport: Transport } {
    const stream = this.#stream.pause().off('data', this.#onData);
    this.#reader = 'caller';
    // This restores a fresh stream's state, in which the first 'data' listener starts the flow.
    Reflect.set(stream, 'readableFlowing', null);
    if (!stream.readableEnded) {
      if (unread.length > 0) stream.unshift(unread);
      return { stream, transport: this };
    }
    // Nothing can be put back into a stream that has ended.
    const replayed = joinStreams(Readable.from([unread], { objectMode: false }), stream);
    this.sink = undefined;
    return { stream: replayed, transport: new StreamTransport(replayed, this.#endpoints, this) };
  }

  protected onDrain(): void {
    if (!this.#failure) this.sink?.onWritable();
  }

  /** Passes on what the stream has read while it was paused. */
  protected deliverBuffered(): void {
    while (this.#stream.readableLength > 0) {
      const chunk = this.#stream.read();
      if (chunk === null) return;
      // Where the sink is the reader, `read` has emitted the chunk.
      if (this.#reader !== 'sink') this.#onData(chunk);
    }
  }

  #shareReads(): void {
    const stream = this.#stream;
    const socket = asTlsSocket(stream);
    // If the stream has no descriptor, one socket's write could lead straight to another's read, which would
    // overwrite the shared buffer.
    if (!socket || descriptorOf(socket) < 0) return;
    shareReadBuffer(socket, (chunk) => {
      const inOrder = stream.readableFlowing && stream.readableLength === 0;
      if (this.#reader !== 'sink' || this.#failure || !inOrder) return stream.push(copyOf(chunk));
      this.sink?.onData(chunk, true);
      return true;
    });
  }

  #onEnd(): void {
    const error = this.#failure?.error ?? (this.#reader === 'caller' ? undefined : pendingReset(this.fd));
    // EPIPE, unlike ECONNRESET, means that the peer's FIN came before its reset.
    if (error) this.#fail(error, codeOf(error) === 'EPIPE');
    else this.sink?.onEnd();
  }

  #onWriteError(error: Error): boolean {
    if (this.#reader === 'caller' || !this.sink || this.#stream.readableEnded) return false;
    if (!this.#failure && !['EPIPE', 'ECONNRESET'].includes(codeOf(error) ?? '')) return false;
    this.#failure ??= { error, input: [] };
    this.resume();
    return true;
  }

  #fail(error: Error, complete: boolean): void {
    const input = this.#failure?.input ?? [];
    this.#stream.off('data', this.#onData);
    // What a paused stream had buffered can still be read after its error.
    while (this.#reader !== 'caller' && !this.framed && this.#stream.readableLength > 0) {
      const chunk = this.#stream.read();
      if (chunk === null) break;
      input.push(Buffer.from(chunk));
    }
    this.sink?.onClose(error, { bytes: Buffer.concat(input), complete });
  }
}

/**
 * Addresses from a user's protocol, in our own form. One that is not an address is left out, so that rules refuse it.
 */
export function checkedEndpoints(given: Endpoints = {}): Endpoints {
  const check = (address: Address | undefined): Address | undefined => {
    if (address?.family === 'unix') return address;
    return typeof address?.host === 'string' && ipVersionOf(address.host)
      ? inetAddress(address.host, Number(address.port) || 0)
      : undefined;
  };
  const [local, peer] = [check(given.local), check(given.peer)];
  return { ...(local && { local }), ...(peer && { peer }) };
}

export function socketEndpoints(stream: Duplex): Endpoints {
  if (!(stream instanceof Socket) || !stream.localAddress) {
    const member = (side: string): Address => ({
      family: 4,
      host: Reflect.get(stream, `${side}Address`),
      port: Reflect.get(stream, `${side}Port`),
    });
    return checkedEndpoints({ local: member('local'), peer: member('remote') });
  }
  const local = inetAddress(stream.localAddress, stream.localPort ?? 0);
  if (stream.remoteAddress) return { local, peer: inetAddress(stream.remoteAddress, stream.remotePort ?? 0) };
  // The peer has reset the connection already.
  const family = stream.localAddress.includes(':') ? 6 : 4;
  return { local, peer: hasSys() ? lastPeerAddressOf(descriptorOf(stream), family) : undefined };
}

export function asTlsSocket(stream: Duplex): TLSSocket | undefined {
  // We test for a member, because `instanceof` would load node:tls for every kind of layer.
  return 'getPeerCertificate' in stream ? (stream as TLSSocket) : undefined;
}
