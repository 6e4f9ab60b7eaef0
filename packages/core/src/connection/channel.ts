import { setImmediate } from 'node:timers';
import { tenths } from '../clock.ts';
import type { Counters } from '../counters.ts';
import { type Deferred, deferred } from '../deferred.ts';
import { PortwrightError, withoutStack } from '../errors.ts';
import type { MessageLayer } from '../transport/message-layer.ts';
import type { RelayDetails } from '../transport/parcel.ts';
import type { FinalInput, Transport, TransportSink } from '../transport/transport.ts';
import type { ChannelObserver } from './channel-observer.ts';
import { type ChannelState, type FinalState, isActive, isFinal, OPEN, withOutput } from './channel-state.ts';
import { bytesInTransit, isDeliveryUnknown, progressOf } from './delivery.ts';
import type { Limits } from './limits.ts';
import { Linger, type Lingering } from './linger.ts';
import { isDelayedByMove } from './move-pause.ts';
import { isMarkedAsOwn, markAsOwn } from './own-errors.ts';
import { pullWithin, type ReadBounds } from './read-bounds.ts';
import { type Decoder, Reader } from './reader.ts';
import type { SharedText } from './shared-text.ts';
import { type Stallable, StallTimer } from './stall-timer.ts';
import type { StreamView } from './stream-view.ts';
import type { TopicQueue } from './topic-queue.ts';
import { quietRejection, WRITTEN, Writer } from './writer.ts';

/** The key of a connection's channel. Only the files of this folder use it. */
export const CHANNEL: unique symbol = Symbol('channel');

/** A connection, as its iterators see it. */
export interface ChannelHolder {
  readonly [CHANNEL]: Channel;
  readonly fullDuplex: boolean;
}

/** How long a closing connection with no idle timeout waits for a peer that takes none of the remaining output. */
const FLUSH_SECONDS = 60;

/** The inside of a `Connection`: its reader and writer, its idle timer, and the steps of closing. */
export class Channel implements TransportSink, Stallable, Lingering {
  readonly reader: Reader;
  readonly writer: Writer;
  readonly limits: Limits;
  readonly observer: ChannelObserver | undefined;
  /** In seconds. With 0 there is none. */
  idleTimeout = 0;
  bytesSent = 0;
  bytesReceived = 0;
  activeAt: number = tenths();
  /** Set once `stream()` has been called. From then on, the caller reads from that stream. */
  streamView: StreamView | undefined;
  /** Set if another worker relays this connection. `declare` emits no field, so the others take no memory for it. */
  declare relay: (RelayDetails & { pid: number }) | undefined;
  /** Set if the connection carries messages. */
  declare layer: MessageLayer | undefined;
  /** The output that the layer has written for itself, and that has not been sent yet. */
  declare controlBytes: number;
  /** Set if the connection's subscriptions call back, and do not write. */
  declare topicQueue: TopicQueue | undefined;
  #state = OPEN;
  readonly #counters: Counters | undefined;
  #closed: Deferred<Error | undefined> | undefined;
  #timer: StallTimer | undefined;
  /** What every write returns once the output has ended. It is kept, because a broadcast may write again and again. */
  #refusal: Promise<void> | undefined;

  constructor(transport: Transport, limits: Limits, observer?: ChannelObserver) {
    this.observer = observer;
    this.#counters = observer?.counters;
    this.limits = limits;
    this.reader = new Reader(transport);
    this.writer = new Writer(transport);
    transport.sink = this;
    if (limits.idleTimeout > 0) this.setIdleTimeout(limits.idleTimeout);
  }

  get state(): ChannelState {
    return this.#state;
  }

  get transport(): Transport {
    return this.reader.transport;
  }

  useTransport(transport: Transport): void {
    this.reader.transport = transport;
    this.writer.transport = transport;
    transport.sink = this;
  }

  get writable(): boolean {
    return this.#state.name === 'open' && this.#state.output === 'open';
  }

  get closed(): Promise<Error | undefined> {
    if (isFinal(this.#state)) return Promise.resolve(this.#state.error);
    this.#closed ??= deferred();
    return this.#closed.promise;
  }

  /** Whether the error came from this connection, and not from another one or from the program. */
  raised(error: Error): boolean {
    return (isFinal(this.#state) && this.#state.error === error) || isMarkedAsOwn(this.reader, error);
  }

  closedError(): Error {
    if (isFinal(this.#state) && this.#state.error) return this.#state.error;
    const error = new PortwrightError('ERR_CONNECTION_CLOSED', 'The connection is closed for writing.');
    return markAsOwn(this.reader, error);
  }

  // Reading and writing.

  /** Unless `fullDuplex` is set, a read first waits for a peer that is behind with our output. */
  pull<T>(decoder: Decoder<T>, fullDuplex: boolean, bounds?: ReadBounds): Promise<T> {
    if (this.writer.congested && !fullDuplex) this.#pauseReadsUntilRoom();
    return bounds ? pullWithin(this.reader, decoder, bounds) : this.reader.pull(decoder);
  }

  #pauseReadsUntilRoom(): void {
    const unpause = (): void => this.reader.unpause();
    this.reader.pause();
    this.writer.room().then(unpause, unpause);
  }

  write(data: string | Uint8Array): Promise<void> {
    const isAdded = this.layer === undefined ? this.writer.extend(data) : this.layer.extend(data);
    return isAdded ? WRITTEN : this.#writeWithChecks(data);
  }

  // This is a separate method, because `write` must stay small for V8 to inline it into a handler.
  #writeWithChecks(data: string | Uint8Array): Promise<void> {
    if (this.writer.blocked) this.#checkBacklog();
    if (this.writable) {
      const written = (this.layer ?? this.writer).write(data);
      if (this.streamView && !this.layer) this.writer.flush();
      if (this.#state.name !== 'closed') return written;
    }
    this.#refusal ??= quietRejection(this.closedError());
    return this.#refusal;
  }

  writeShared(shared: SharedText): boolean {
    if (!this.writable || this.streamView || this.topicQueue) return false;
    const frame = this.layer?.frameTexts;
    return this.layer
      ? frame !== undefined && this.writer.writeLate(shared.framedBy(frame))
      : this.writer.writeLate(shared);
  }

  #checkBacklog(): void {
    const { maxWriteBytes } = this.limits;
    if (this.writer.unsent <= maxWriteBytes) return;
    const message = `The peer left more than ${maxWriteBytes} bytes unread. Await write(), or raise maxWriteBytes.`;
    this.destroy(new PortwrightError('ERR_WRITE_LIMIT', message));
  }

  // Closing.

  end(): void {
    if (this.#state.name !== 'open' || this.#state.output !== 'open') return;
    this.#state = withOutput(this.#state, 'flushing');
    this.layer?.finish();
    this.writer.flush();
    this.advance();
  }

  close(): void {
    const state = this.#state;
    if (state.name !== 'open') return;
    const output = state.output === 'open' ? 'flushing' : state.output;
    this.#state = { name: 'closing', input: state.input, output };
    this.reader.discard();
    this.layer?.finish();
    this.writer.flush();
    this.advance();
    if (this.state.name === 'closing') this.watchDelivery(true);
    // The peer's end of input completes the close, so we read on to see it.
    if (this.transport.sink && state.input === 'open') this.transport.resume();
  }

  /** With `inputComplete`, reads find a clean end in spite of the error. */
  destroy(error?: Error, inputComplete = false): void {
    this.#finish({ name: 'closed', error }, inputComplete);
  }

  /** As `destroy`, but a layer first tells its peer that the server is going away, if the transport takes that at once. */
  cutOff(error: Error): void {
    if (this.layer && this.writable) {
      this.layer.goAway();
      this.layer.finish();
      this.writer.flush();
    }
    this.destroy(error);
  }

  /** Ends a channel whose transport has been exported. */
  markMoved(error: Error): void {
    this.#finish({ name: 'moved', error }, false);
  }

  #finish(final: FinalState, inputComplete: boolean): void {
    const before = this.#state;
    if (isFinal(before)) return;
    const { error } = final;
    const undelivered = error && before.name !== 'open' ? this.undeliveredBytes : 0;
    this.observer?.beforeClose?.();
    this.#state = final;
    this.#timer?.stop();
    if (final.name === 'closed') this.layer?.detach();
    if (before.name === 'lingering') before.linger.stop();
    this.transport.close();
    this.writer.fail(() => this.closedError());
    this.reader.finish(inputComplete ? undefined : error);
    if (error && undelivered > 0) this.observer?.onUndelivered?.(undelivered, error);
    if (before.name !== 'lingering') this.observer?.onFlushed?.();
    this.#closed?.resolve(error);
    this.observer?.onClosed?.(error);
  }

  /** Takes the next step of ending the output or of closing, if it can be taken now. */
  advance(): void {
    const state = this.#state;
    if (!isActive(state)) return;
    const inputDone = state.input === 'ended' || (this.transport.framed && state.name === 'closing');
    if (state.output === 'flushing' && !this.writer.blocked) {
      if (this.layer?.holdsEnd) return;
      this.#state = withOutput(state, 'ending');
      this.transport.end(inputDone);
    } else if (state.output === 'ended' && inputDone) {
      this.destroy();
    } else if (state.output === 'ended' && state.name === 'closing') {
      this.#state = { name: 'lingering', linger: new Linger(this) };
      this.watchDelivery(false);
      this.observer?.onFlushed?.();
    }
  }

  // Time limits.

  setIdleTimeout(seconds: number): void {
    this.idleTimeout = seconds;
    if (this.#state.name !== 'open') return;
    this.#watchForStall(this.streamView?.countsBytes === false && !this.layer ? 0 : seconds);
    if (this.streamView) this.#timer?.noteProgress();
  }

  /** Sets the idle timeout of a connection that has already been idle for a while. */
  continueIdle(timeout: number, idleSeconds: number): void {
    this.setIdleTimeout(timeout);
    this.activeAt = tenths() - Math.round(idleSeconds * 10);
    this.#timer?.backdate(idleSeconds / timeout);
  }

  watchDelivery(watching: boolean): void {
    this.#watchForStall(watching ? this.idleTimeout || FLUSH_SECONDS : 0);
  }

  /** With 0 seconds, it stops watching. */
  #watchForStall(seconds: number): void {
    this.#timer?.stop();
    this.#timer = seconds > 0 ? new StallTimer(seconds, this) : undefined;
  }

  get mayLinger(): boolean {
    return this.observer?.mayLinger !== false;
  }

  /** The output that has not reached the peer's side. */
  get undeliveredBytes(): number {
    const outputEnded = !isActive(this.#state) || this.#state.output === 'ended';
    return this.writer.unsent + bytesInTransit(this.transport, this.bytesSent, outputEnded);
  }

  get mayHaveUndelivered(): boolean {
    return isDeliveryUnknown(this.transport, this.bytesSent) || this.undeliveredBytes > 0;
  }

  outputProgress(): number {
    return progressOf(this);
  }

  get delayed(): boolean {
    return this.#state.name === 'open' && isDelayedByMove(this.reader);
  }

  onStalled(): void {
    if (this.#state.name === 'lingering' && this.undeliveredBytes === 0) {
      this.destroy();
      return;
    }
    const message = `Nothing moved for ${this.idleTimeout || FLUSH_SECONDS} s. Raise idleTimeout to wait longer.`;
    this.cutOff(new PortwrightError('ERR_IDLE_TIMEOUT', message));
  }

  // What the transport tells us.

  get reading(): boolean {
    return this.reader.taking || this.#state.name !== 'open';
  }

  get keeps(): boolean {
    return this.reader.taking && !this.reader.borrows && this.layer === undefined;
  }

  onData(chunk: Buffer, borrowed: boolean): void {
    if (this.#counters) this.#counters.bytesReceived += chunk.length;
    this.bytesReceived += chunk.length;
    const { layer } = this;
    if (layer && !layer.receive(chunk)) return;
    this.activeAt = tenths();
    if (this.#timer && this.#state.name === 'open') this.#timer.touch();
    if (layer) this.reader.onLayerInput();
    else this.reader.push(chunk, borrowed);
  }

  onSent(bytes: number): void {
    if (this.#counters) this.#counters.bytesSent += bytes;
    this.bytesSent += bytes;
    if (this.layer && this.controlBytes > 0) {
      const isControl = bytes <= this.controlBytes;
      this.controlBytes = Math.max(this.controlBytes - bytes, 0);
      if (isControl) return;
    }
    this.activeAt = tenths();
    this.#timer?.touch();
  }

  onEnd(): void {
    if (this.layer) this.layer.receiveEnd();
    else this.endInput();
  }

  endInput(): void {
    if (this.#state.name === 'lingering') this.destroy();
    if (!isActive(this.#state)) return;
    this.#state = { ...this.#state, input: 'ended' };
    this.reader.finish();
    if (!this.limits.allowHalfOpen) setImmediate(() => this.end());
    this.advance();
  }

  onWritable(): void {
    this.#timer?.touch();
    this.writer.unblock();
    this.layer?.onWritable();
    this.advance();
  }

  onFinished(): void {
    if (isActive(this.#state)) this.#state = withOutput(this.#state, 'ended');
    this.advance();
  }

  onClose(cause?: Error, rest?: FinalInput): void {
    if (rest && this.layer) this.layer.receive(rest.bytes);
    else if (rest) this.reader.append(rest.bytes);
    if (rest && this.#counters) this.#counters.bytesReceived += rest.bytes.length;
    const inputEnded = isActive(this.#state) && this.#state.input === 'ended';
    if (!cause && (inputEnded || (this.streamView && !this.layer))) {
      this.destroy();
      return;
    }
    const message = `The connection was lost${cause ? ` (${cause.message})` : ''}.`;
    this.destroy(
      withoutStack(() => new PortwrightError('ERR_CONNECTION_CLOSED', message, { cause })),
      rest?.complete,
    );
  }
}
