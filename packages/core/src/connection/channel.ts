import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Counters } from '../counters.ts';
import { type Deferred, deferred } from '../deferred.ts';
import { PortwrightError, toError } from '../errors.ts';
import type { Settings } from '../options/catalogue.ts';
import { deliverNow } from '../transport/read-batch.ts';
import { StreamTransport } from '../transport/stream-transport.ts';
import { isBatched, type Transport, type TransportSink } from '../transport/transport.ts';
import { type Decoder, Reader } from './reader.ts';
import { quietRejection, Writer } from './writer.ts';

export type Limits = Pick<
  Settings,
  'maxLineBytes' | 'maxReadBytes' | 'maxWriteBytes' | 'idleTimeout' | 'allowHalfOpen'
>;

export interface ChannelObserver {
  /** Where its bytes are counted. Only a server's clients are. */
  readonly counters?: Counters;
  /** A closing channel has sent all it will send. Comes once, before `onClosed`. */
  onFlushed?(): void;
  onClosed?(error: Error | undefined): void;
}

/** How long a closing connection waits for a peer that takes none of the remaining output. */
const FLUSH_SECONDS = 60;
/** Closing on unread input sends a reset, which can wipe out our last reply; so the peer gets time to close first. */
const LINGER_SECONDS = 2;

/** The state behind a `Connection`: its reader and writer, its idle timer, and the steps of closing. */
export class Channel implements TransportSink {
  transport: Transport;
  readonly reader: Reader;
  readonly writer: Writer;
  readonly limits: Limits;

  state: 'open' | 'closing' | 'lingering' | 'closed' = 'open';
  output: 'open' | 'flushing' | 'ending' | 'ended' = 'open';
  /** What ended it, unless it ended in good order. */
  error: Error | undefined;

  idleSeconds = 0;
  /** Set once `stream()` has been called. From then on, the caller reads from it. */
  streamView: Duplex | undefined;
  readonly #observer: ChannelObserver | undefined;
  readonly #counters: Counters | undefined;
  #closed: Deferred<Error | undefined> | undefined;
  #peerEnded = false;
  #timer: NodeJS.Timeout | undefined;
  #refusal: Promise<void> | undefined;

  constructor(transport: Transport, limits: Limits, observer?: ChannelObserver) {
    this.#observer = observer;
    this.#counters = observer?.counters;
    this.transport = transport;
    this.limits = limits;
    this.reader = new Reader(transport);
    this.writer = new Writer(transport);
    transport.sink = this;
    if (limits.idleTimeout > 0) this.setIdleTimeout(limits.idleTimeout);
  }

  get closed(): Promise<Error | undefined> {
    if (this.state === 'closed') return Promise.resolve(this.error);
    this.#closed ??= deferred();
    return this.#closed.promise;
  }

  /** Unless `fullDuplex`, a read first waits for a peer that is behind with our output. */
  pull<T>(decoder: Decoder<T>, fullDuplex: boolean): Promise<T> {
    return this.writer.congested && !fullDuplex ? this.#pullLater(decoder) : this.reader.pull(decoder);
  }

  #pullLater<T>(decoder: Decoder<T>): Promise<T> {
    const pull = (): Promise<T> => this.reader.pull(decoder);
    return this.writer.room().then(pull, pull);
  }

  write(data: string | Uint8Array): Promise<void> {
    if (this.writer.blocked) this.#checkBacklog();
    if (this.output === 'open') {
      const written = this.writer.write(data);
      if (this.streamView) this.writer.flush();
      if (this.state !== 'closed') return written;
    }
    this.#refusal ??= quietRejection(this.#closedError());
    return this.#refusal;
  }

  #checkBacklog(): void {
    const { maxWriteBytes } = this.limits;
    if (this.writer.unsent <= maxWriteBytes) return;
    const message = `The peer left more than ${maxWriteBytes} bytes unread. Await write(), or raise maxWriteBytes.`;
    this.destroy(new PortwrightError('ERR_WRITE_LIMIT', message));
  }

  end(): void {
    if (this.output !== 'open') return;
    this.output = 'flushing';
    this.writer.flush();
    this.#advance();
  }

  close(): void {
    if (this.state !== 'open') return;
    this.state = 'closing';
    this.reader.discard('eof');
    this.end();
    this.#advance();
    if (this.state === 'closing') this.#arm(this.idleSeconds || FLUSH_SECONDS);
    if (this.transport.sink && !this.#peerEnded) this.transport.resume();
  }

  destroy(error?: Error): void {
    if (this.state === 'closed') return;
    const flushed = this.state === 'lingering';
    this.state = 'closed';
    this.output = 'ended';
    this.error = error;
    clearTimeout(this.#timer);
    this.transport.close();
    this.writer.fail(() => this.#closedError());
    this.reader.finish(error ?? 'eof');
    if (!flushed) this.#observer?.onFlushed?.();
    this.#closed?.resolve(error);
    this.#observer?.onClosed?.(error);
  }

  setIdleTimeout(seconds: number): void {
    this.idleSeconds = seconds;
    if (this.state !== 'open') return;
    this.#arm(this.streamView ? 0 : seconds);
    // Only the socket sees what passes through the stream view.
    if (this.streamView instanceof Socket) this.streamView.setTimeout(seconds * 1000);
  }

  openStreamView(): Duplex {
    if (this.streamView) return this.streamView;
    const stream = this.#toStream();
    this.streamView = stream;
    this.writer.unblock();
    this.reader.finish(new PortwrightError('ERR_STATE', 'This connection is now read through its stream().'));
    stream.on('timeout', () => this.idleSeconds > 0 && this.#expire());
    this.setIdleTimeout(this.idleSeconds);
    return stream;
  }

  /** Puts a layer such as TLS under the connection. Writes made meanwhile wait for it. */
  async layer<T extends Duplex>(wrap: (stream: Duplex) => T | Promise<T>): Promise<T> {
    const stream = this.#toStream();
    const below = this.transport;
    const endpoints = { local: below.localAddress(), peer: below.peerAddress() };
    below.sink = undefined;
    try {
      const layered = await wrap(stream);
      this.#adopt(new StreamTransport(layered, endpoints));
      layered.once('close', () => stream.destroy());
      if (this.state === 'closed') layered.destroy();
      else this.onWritable();
      return layered;
    } catch (error) {
      this.destroy(toError(error));
      throw error;
    }
  }

  get keeps(): boolean {
    return this.reader.busy && !this.reader.borrows;
  }

  onData(chunk: Buffer, borrowed: boolean): void {
    if (this.#counters) this.#counters.bytesReceived += chunk.length;
    if (this.state === 'open') this.#timer?.refresh();
    this.reader.push(chunk, borrowed);
  }

  onSent(bytes: number): void {
    if (this.#counters) this.#counters.bytesSent += bytes;
    // Output counts as activity only while the peer is taking it.
    this.#timer?.refresh();
  }

  onEnd(): void {
    this.#peerEnded = true;
    this.reader.finish('eof');
    if (!this.limits.allowHalfOpen) setImmediate(() => this.end());
    this.#advance();
  }

  onWritable(): void {
    this.#timer?.refresh();
    this.writer.unblock();
    this.#advance();
  }

  onFinished(): void {
    this.output = 'ended';
    this.#advance();
  }

  onClose(cause?: Error): void {
    if (!cause && (this.#peerEnded || this.streamView)) {
      this.destroy();
      return;
    }
    const message = `The connection was lost${cause ? ` (${cause.message})` : ''}.`;
    this.destroy(new PortwrightError('ERR_CONNECTION_CLOSED', message, { cause }));
  }

  #advance(): void {
    const inputDone = this.#peerEnded || (this.transport.framed && this.state === 'closing');
    if (this.output === 'flushing' && !this.writer.blocked) {
      this.output = 'ending';
      this.transport.end(inputDone);
    } else if (this.output === 'ended' && inputDone) {
      this.destroy();
    } else if (this.output === 'ended' && this.state === 'closing') {
      this.state = 'lingering';
      this.#arm(LINGER_SECONDS);
      this.#observer?.onFlushed?.();
    }
  }

  #toStream(): Duplex {
    this.writer.flush();
    if (isBatched(this.transport) && !this.reader.busy) deliverNow(this.transport);
    if (this.state !== 'open') throw this.#closedError();
    if (this.reader.busy || this.streamView) {
      throw new PortwrightError('ERR_STATE', 'The connection is being read. Let that read finish first.');
    }
    const { stream, transport } = this.transport.toStream(this.reader.buffer.take());
    this.#adopt(transport);
    const unsent = this.writer.hold();
    if (unsent.length > 0) stream.write(unsent);
    return stream;
  }

  #adopt(transport: Transport): void {
    this.transport = transport;
    this.reader.transport = transport;
    this.writer.transport = transport;
    transport.sink = this;
  }

  #arm(seconds: number): void {
    clearTimeout(this.#timer);
    this.#timer = seconds > 0 ? setTimeout(() => this.#expire(), seconds * 1000) : undefined;
  }

  #expire(): void {
    if (this.state === 'lingering') {
      this.destroy();
      return;
    }
    const message = `Nothing moved for ${this.idleSeconds || FLUSH_SECONDS} s. Raise idleTimeout to wait longer.`;
    this.destroy(new PortwrightError('ERR_IDLE_TIMEOUT', message));
  }

  #closedError(): Error {
    return (
      this.error ?? new PortwrightError('ERR_CONNECTION_CLOSED', 'The connection is closed for writing.')
    );
  }
}
