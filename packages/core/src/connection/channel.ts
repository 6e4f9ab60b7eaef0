import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { counters } from '../counters.ts';
import { PortwrightError, toError } from '../errors.ts';
import type { Settings } from '../options/catalogue.ts';
import { tellNow } from './read-batch.ts';
import { type Attempt, Reader } from './reader.ts';
import { StreamTransport } from './stream-transport.ts';
import { isBatched, type Transport, type TransportSink } from './transport.ts';
import { quietRejection, Writer } from './writer.ts';

export type Limits = Pick<
  Settings,
  'maxLineBytes' | 'maxReadBytes' | 'maxWriteBytes' | 'idleTimeout' | 'allowHalfOpen'
>;

export interface ChannelWatcher {
  /** A closing channel has sent all it will send. Comes once, before `onClosed`. */
  onFlushed(): void;
  onClosed(error: Error | undefined): void;
}

/** How long a closing connection waits for a peer that takes none of the remaining output. */
const FLUSH_SECONDS = 60;
/** Closing on unread input sends a reset, which can wipe out our last reply; so the peer gets time to close first. */
const LINGER_SECONDS = 2;

/** The life of one connection under its public face: its two halves, its timer, and how it ends. */
export class Channel implements TransportSink {
  transport: Transport;
  readonly reader: Reader;
  readonly writer: Writer;
  readonly limits: Limits;
  watcher: ChannelWatcher | undefined;
  life: 'open' | 'closing' | 'lingering' | 'closed' = 'open';
  output: 'open' | 'flushing' | 'ending' | 'ended' = 'open';
  /** What ended it, unless it ended in good order. */
  error: Error | undefined;
  /** Whether its bytes go into the metrics. Only clients' do. */
  counted = false;
  idleSeconds = 0;
  /** The stream view, while someone else does the reading. */
  lent: Duplex | undefined;
  #peerEnded = false;
  #timer: NodeJS.Timeout | undefined;
  #refusal: Promise<void> | undefined;

  constructor(transport: Transport, limits: Limits) {
    this.transport = transport;
    this.limits = limits;
    this.reader = new Reader(transport);
    this.writer = new Writer(transport);
    transport.sink = this;
    if (limits.idleTimeout > 0) this.setIdleTimeout(limits.idleTimeout);
  }

  /** Unless `fullDuplex`, a read first waits for a peer that is behind with our output. */
  pull<T>(attempt: Attempt<T>, fullDuplex: boolean): Promise<T> {
    return this.writer.congested && !fullDuplex ? this.#pullLater(attempt) : this.reader.pull(attempt);
  }

  #pullLater<T>(attempt: Attempt<T>): Promise<T> {
    const pull = (): Promise<T> => this.reader.pull(attempt);
    return this.writer.room().then(pull, pull);
  }

  write(data: string | Uint8Array): Promise<void> {
    if (this.writer.blocked) this.#checkBacklog();
    if (this.output === 'open') {
      const written = this.writer.write(data);
      if (this.lent) this.writer.flush();
      if (this.life !== 'closed') return written;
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
    if (this.life !== 'open') return;
    this.life = 'closing';
    this.reader.discard('eof');
    this.end();
    this.#advance();
    if (this.life === 'closing') this.#arm(this.idleSeconds || FLUSH_SECONDS);
    if (this.transport.sink && !this.#peerEnded) this.transport.resume();
  }

  destroy(error?: Error): void {
    if (this.life === 'closed') return;
    const flushed = this.life === 'lingering';
    this.life = 'closed';
    this.output = 'ended';
    this.error = error;
    clearTimeout(this.#timer);
    this.transport.close();
    this.writer.fail(() => this.#closedError());
    this.reader.finish(error ?? 'eof');
    if (!flushed) this.watcher?.onFlushed();
    this.watcher?.onClosed(error);
  }

  setIdleTimeout(seconds: number): void {
    this.idleSeconds = seconds;
    if (this.life !== 'open') return;
    this.#arm(this.lent ? 0 : seconds);
    // Only the socket sees what passes through the stream view.
    if (this.lent instanceof Socket) this.lent.setTimeout(seconds * 1000);
  }

  lend(): Duplex {
    if (this.lent) return this.lent;
    const stream = this.#toStream();
    this.lent = stream;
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
      if (this.life === 'closed') layered.destroy();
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
    if (this.counted) counters.bytesReceived += chunk.length;
    if (this.life === 'open') this.#timer?.refresh();
    this.reader.push(chunk, borrowed);
  }

  onSent(bytes: number): void {
    if (this.counted) counters.bytesSent += bytes;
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
    if (!cause && (this.#peerEnded || this.lent)) {
      this.destroy();
      return;
    }
    const message = `The connection was lost${cause ? ` (${cause.message})` : ''}.`;
    this.destroy(new PortwrightError('ERR_CONNECTION_CLOSED', message, { cause }));
  }

  #advance(): void {
    const inputDone = this.#peerEnded || (this.transport.framed && this.life === 'closing');
    if (this.output === 'flushing' && !this.writer.blocked) {
      this.output = 'ending';
      this.transport.end(inputDone);
    } else if (this.output === 'ended' && inputDone) {
      this.destroy();
    } else if (this.output === 'ended' && this.life === 'closing') {
      this.life = 'lingering';
      this.#arm(LINGER_SECONDS);
      this.watcher?.onFlushed();
    }
  }

  #toStream(): Duplex {
    this.writer.flush();
    if (isBatched(this.transport) && !this.reader.busy) tellNow(this.transport);
    if (this.life !== 'open') throw this.#closedError();
    if (this.reader.busy || this.lent) {
      throw new PortwrightError('ERR_STATE', 'The connection is being read. Let that read finish first.');
    }
    const { stream, transport } = this.transport.toStream(this.reader.inbox.take());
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
    if (this.life === 'lingering') {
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
