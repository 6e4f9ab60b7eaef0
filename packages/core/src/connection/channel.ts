import { setImmediate } from 'node:timers';
import { tenths } from '../clock.ts';
import type { Counters } from '../counters.ts';
import { type Deferred, deferred } from '../deferred.ts';
import { PortwrightError } from '../errors.ts';
import type { Settings } from '../options/catalogue.ts';
import type { FinalInput, Transport, TransportSink } from '../transport/transport.ts';
import { Linger, SMALL_OUTPUT, undeliveredBytes } from './linger.ts';
import { pullWithin, type ReadBounds } from './read-bounds.ts';
import { type Decoder, Reader } from './reader.ts';
import type { SharedText } from './shared-text.ts';
import { type Stallable, StallTimer } from './stall-timer.ts';
import type { StreamView } from './stream-view.ts';
import { quietRejection, WRITTEN, Writer } from './writer.ts';

export type Limits = Pick<
  Settings,
  'maxLineBytes' | 'maxReadBytes' | 'maxWriteBytes' | 'idleTimeout' | 'allowHalfOpen'
>;

export interface ChannelObserver {
  /** Where its bytes are counted. Only a server's clients are. */
  readonly counters?: Counters;
  /** False if too many closing connections are waiting for their peers already. */
  readonly mayLinger?: boolean;
  /** The descriptor is about to be closed, so this is the last chance to ask the kernel about it. */
  beforeClose?(): void;
  /** A closing channel has failed with output that its peer never took. */
  onUndelivered?(bytes: number, error: Error): void;
  /** A closing channel has sent all it will send. Comes once, before `onClosed`. */
  onFlushed?(): void;
  onClosed?(error: Error | undefined): void;
}

/** How long a closing connection waits for a peer that takes none of the remaining output. */
const FLUSH_SECONDS = 60;

/** The state behind a `Connection`: its reader and writer, its idle timer, and the steps of closing. */
export class Channel implements TransportSink, Stallable {
  transport: Transport;
  readonly reader: Reader;
  readonly writer: Writer;
  readonly limits: Limits;

  state: 'open' | 'closing' | 'lingering' | 'closed' = 'open';
  output: 'open' | 'flushing' | 'ending' | 'ended' = 'open';
  peerEnded = false;
  /** What ended it, unless it ended in good order. */
  error: Error | undefined;

  idleSeconds = 0;
  bytesSent = 0;
  bytesReceived = 0;
  activeAt: number = tenths();
  /** Set once `stream()` has been called. From then on, the caller reads from it. */
  declare streamView: StreamView | undefined;
  readonly #observer: ChannelObserver | undefined;
  readonly #counters: Counters | undefined;
  #closed: Deferred<Error | undefined> | undefined;
  #timer: StallTimer | undefined;
  #linger: Linger | undefined;
  /** What each write gives once the output has ended. Only declared, so that it usually takes no memory. */
  declare private refusal: Promise<void> | undefined;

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

  get isClosed(): boolean {
    return this.state === 'closed';
  }

  /** How long its last output may wait for a peer that takes none. */
  get flushSeconds(): number {
    return this.idleSeconds || FLUSH_SECONDS;
  }

  get mayLinger(): boolean {
    return this.#observer?.mayLinger !== false;
  }

  get closed(): Promise<Error | undefined> {
    if (this.state === 'closed') return Promise.resolve(this.error);
    this.#closed ??= deferred();
    return this.#closed.promise;
  }

  /** Unless `fullDuplex`, a read first waits for a peer that is behind with our output. */
  pull<T>(decoder: Decoder<T>, fullDuplex: boolean, bounds?: ReadBounds): Promise<T> {
    if (this.reader.buffer.length === 0) this.writer.encodeEarly();
    if (this.writer.congested && !fullDuplex) this.#holdReads();
    return bounds ? pullWithin(this.reader, decoder, bounds) : this.reader.pull(decoder);
  }

  #holdReads(): void {
    const release = (): void => this.reader.release();
    this.reader.hold();
    this.writer.room().then(release, release);
  }

  write(data: string | Uint8Array): Promise<void> {
    return this.writer.extend(data) ? WRITTEN : this.#writeWithChecks(data);
  }

  // Apart from `write`, which must stay small for V8 to inline it into a handler.
  #writeWithChecks(data: string | Uint8Array): Promise<void> {
    if (this.writer.blocked) this.#checkBacklog();
    if (this.output === 'open') {
      const written = this.writer.write(data);
      if (this.streamView) this.writer.flush();
      if (this.state !== 'closed') return written;
    }
    this.refusal ??= quietRejection(this.closedError());
    return this.refusal;
  }

  writeShared(shared: SharedText): boolean {
    return this.output === 'open' && !this.streamView && this.writer.writeShared(shared);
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
    if (this.state === 'closing') this.watchForStall(this.flushSeconds);
    if (this.transport.sink && !this.peerEnded) this.transport.resume();
  }

  /** `inputComplete` gives readers a clean end in spite of the error. */
  destroy(error?: Error, inputComplete = false): void {
    if (this.state === 'closed') return;
    const flushed = this.state === 'lingering';
    const undelivered = error && this.state !== 'open' ? undeliveredBytes(this) : 0;
    this.#observer?.beforeClose?.();
    this.state = 'closed';
    this.output = 'ended';
    this.error = error;
    this.#timer?.stop();
    this.#linger?.stop();
    this.transport.close();
    this.writer.fail(() => this.closedError());
    this.reader.finish(error && !inputComplete ? error : 'eof');
    if (error && undelivered > 0) this.#observer?.onUndelivered?.(undelivered, error);
    if (!flushed) this.#observer?.onFlushed?.();
    this.#closed?.resolve(error);
    this.#observer?.onClosed?.(error);
  }

  /** Takes over the idle timeout of a connection that has been idle for a while. */
  continueIdle(limit: number, idleSeconds: number): void {
    this.setIdleTimeout(limit);
    this.activeAt = tenths() - Math.round(idleSeconds * 10);
    this.#timer?.backdate(idleSeconds / limit);
  }

  /** With 0, it does not watch. */
  watchForStall(seconds: number): void {
    this.#timer?.stop();
    this.#timer = seconds > 0 ? new StallTimer(seconds, this) : undefined;
  }

  setIdleTimeout(seconds: number): void {
    this.idleSeconds = seconds;
    if (this.state !== 'open') return;
    this.watchForStall(this.streamView ? 0 : seconds);
    this.streamView?.startTimer();
  }

  get reading(): boolean {
    return this.reader.taking || this.state !== 'open';
  }

  get keeps(): boolean {
    return this.reader.taking && !this.reader.borrows;
  }

  onData(chunk: Buffer, borrowed: boolean): void {
    if (this.#counters) this.#counters.bytesReceived += chunk.length;
    this.bytesReceived += chunk.length;
    this.activeAt = tenths();
    if (this.state === 'open') this.#timer?.touch();
    this.reader.push(chunk, borrowed);
  }

  onSent(bytes: number): void {
    if (this.#counters) this.#counters.bytesSent += bytes;
    this.bytesSent += bytes;
    this.activeAt = tenths();
    this.#timer?.touch();
  }

  onEnd(): void {
    this.peerEnded = true;
    this.reader.finish('eof');
    if (!this.limits.allowHalfOpen) setImmediate(() => this.end());
    this.#advance();
  }

  onWritable(): void {
    this.#timer?.touch();
    this.writer.unblock();
    this.#advance();
  }

  onFinished(): void {
    this.output = 'ended';
    this.#advance();
  }

  onClose(cause?: Error, rest?: FinalInput): void {
    if (rest) this.reader.append(rest.bytes);
    if (rest && this.#counters) this.#counters.bytesReceived += rest.bytes.length;
    if (!cause && (this.peerEnded || this.streamView)) {
      this.destroy();
      return;
    }
    const message = `The connection was lost${cause ? ` (${cause.message})` : ''}.`;
    this.destroy(new PortwrightError('ERR_CONNECTION_CLOSED', message, { cause }), rest?.complete);
  }

  outputProgress(): number {
    return this.bytesSent < SMALL_OUTPUT && !this.streamView
      ? 0
      : (this.transport.sendQueue?.()?.progress ?? 0);
  }

  onStalled(): void {
    if (this.state === 'lingering' && undeliveredBytes(this) === 0) {
      this.destroy();
      return;
    }
    const message = `Nothing moved for ${this.flushSeconds} s. Raise idleTimeout to wait longer.`;
    this.destroy(new PortwrightError('ERR_IDLE_TIMEOUT', message));
  }

  #advance(): void {
    const inputDone = this.peerEnded || (this.transport.framed && this.state === 'closing');
    if (this.output === 'flushing' && !this.writer.blocked) {
      this.output = 'ending';
      this.transport.end(inputDone);
    } else if (this.output === 'ended' && inputDone) {
      this.destroy();
    } else if (this.output === 'ended' && this.state === 'closing') {
      this.state = 'lingering';
      this.watchForStall(0);
      this.#linger = new Linger(this);
      this.#observer?.onFlushed?.();
    }
  }

  closedError(): Error {
    return (
      this.error ?? new PortwrightError('ERR_CONNECTION_CLOSED', 'The connection is closed for writing.')
    );
  }
}
