import type { Duplex } from 'node:stream';
import { setImmediate } from 'node:timers';
import {
  type Address,
  BATCHED_BELOW,
  type BatchedLayer,
  type BatchedTransport,
  ByteQueue,
  copyOf,
  EXPORT,
  type ExportedPart,
  type ExportHost,
  exportTransport,
  type FinalInput,
  isBatched,
  NO_BYTES,
  type SendQueue,
  StreamTransport,
  type Transport,
  type TransportSink,
  toError,
} from '@portwright/core';
import { relayParts } from '../relay-parcel.ts';
import { peerSent, RecordError } from './record-error.ts';
import type { Opened, RecordLayer } from './record-layer.ts';
import { recordSocket } from './record-socket.ts';
import { RecordWriter } from './record-writer.ts';
import type { DirectSession, InFlight } from './session.ts';

/** How the transport below ended while nobody could pass that on. */
export type EarlyEnd = { type: 'end' } | { type: 'close'; error: Error | undefined; complete: boolean };

/** `early`: what came before this transport was made has yet to be delivered. `ended`: the sink has heard the end. */
type Input = { state: 'early'; end: EarlyEnd | undefined } | { state: 'open' | 'ended' };
/** `ending`: close_notify is sealed, and the transport below is ended once it has taken that. */
type Output =
  { state: 'open' | 'ended' | 'released' } | { state: 'ending'; last: boolean; isAllDataSent: boolean };

const OPEN = { state: 'open' } as const;
const ENDED = { state: 'ended' } as const;

/** Runs the record layer between a connection and the transport below. It owns that transport, and the session's keys. */
export class RecordTransport implements BatchedLayer, TransportSink {
  sink: TransportSink | undefined;
  readonly framed = false;
  readonly [BATCHED_BELOW]: BatchedTransport | undefined;
  readonly #below: Transport;
  readonly #session: DirectSession;
  readonly #records: RecordLayer;
  readonly #writer: RecordWriter;
  /** Input that has not been opened. Once the early input has been, it is less than one record. */
  #unopened: ByteQueue | undefined;
  #input: Input = OPEN;
  #output: Output = OPEN;

  constructor(below: Transport, session: DirectSession, { unopened, unsent }: InFlight, end?: EarlyEnd) {
    this[BATCHED_BELOW] = isBatched(below) ? below : undefined;
    this.#below = below;
    this.#session = session;
    this.#records = session.records;
    this.#writer = new RecordWriter(session.records, below, unsent);
    below.pause();
    below.sink = this;
    this.#hold(unopened);
    if (this.#unopened || end || session.records.state.input === 'ended')
      this.#input = { state: 'early', end };
    // These two wait until there is a sink, and they do not wait for a read.
    if (unsent.length > 0) setImmediate(() => this.onWritable());
    if (end?.type === 'close') setImmediate(() => this.#deliverEarlyInput());
  }

  get fd(): number {
    return this.#below.fd;
  }

  localAddress(): Address | undefined {
    return this.#below.localAddress();
  }

  peerAddress(): Address | undefined {
    return this.#below.peerAddress();
  }

  sendQueue(): SendQueue | undefined {
    const [below, { length }] = [this.#below.sendQueue?.(), this.#writer.unsent];
    return below && { pending: below.pending + length, progress: below.progress + length * 2 ** 24 };
  }

  // Input.

  resume(): void {
    if (this.#input.state === 'early') setImmediate(() => this.#deliverEarlyInput());
    else if (this.#input === OPEN) this.#below.resume();
  }

  pause(): void {
    this.#below.pause();
  }

  get reading(): boolean {
    return this.sink?.reading ?? false;
  }

  get keeps(): boolean {
    return this.sink?.keeps ?? false;
  }

  onData(chunk: Buffer, borrowed: boolean): void {
    // A read may have been under way when this transport was made.
    if (!this.sink) {
      this.#hold(chunk);
      if (this.#input === OPEN) this.#input = { state: 'early', end: undefined };
      return;
    }
    const isJoined = this.#unopened !== undefined;
    const { data, failure } = this.#open(chunk);
    if (failure) this.#fail(failure, data);
    else if (data.length > 0) this.sink.onData(data, borrowed || isJoined);
    if (this.#records.state.input === 'ended') this.#endInput();
  }

  /** Like node:tls, we take an end without close_notify for the end of the input, unless it cuts a record. */
  onEnd(): void {
    if (this.#input.state === 'early' || !this.sink) this.#input = { state: 'early', end: { type: 'end' } };
    else if (this.#unopened) this.#fail(peerSent('a part of a record, and then ended', 'decode_error'));
    else this.#endInput();
  }

  onClose(error?: Error, rest?: FinalInput): void {
    const output = this.#output;
    if (output.state === 'released') return;
    const { data, failure } = this.#open(rest?.bytes ?? NO_BYTES);
    const complete =
      this.#records.state.input === 'ended' || (rest?.complete === true && !failure && !this.#unopened);
    if (output.state !== 'ending' || !output.isAllDataSent || !complete) {
      this.sink?.onClose(failure ?? error, { bytes: data, complete });
      return;
    }
    // A peer that has finished and gone has missed only our close_notify.
    this.#output = ENDED;
    if (data.length > 0) this.sink?.onData(data, false);
    this.#endInput();
    this.sink?.onFinished();
  }

  #open(chunk: Buffer): Opened {
    const unopened = this.#unopened;
    unopened?.append(chunk);
    const bytes = unopened?.peek() ?? chunk;
    const opened = this.#records.open(bytes);
    if (unopened && opened.used === 0) return opened;
    this.#unopened = undefined;
    if (opened.used < bytes.length) this.#hold(bytes.subarray(opened.used));
    return opened;
  }

  #hold(bytes: Buffer): void {
    if (bytes.length === 0) return;
    this.#unopened ??= new ByteQueue();
    if (this.#unopened.length > 0) this.#unopened.append(bytes);
    else this.#unopened.adopt(copyOf(bytes));
  }

  #deliverEarlyInput(): void {
    const input = this.#input;
    if (input.state !== 'early' || !this.sink) return;
    const { end } = input;
    this.#input = OPEN;
    if (end?.type === 'close') {
      this.onClose(end.error, { bytes: NO_BYTES, complete: end.complete });
      return;
    }
    if (!end) this.#below.resume();
    this.onData(NO_BYTES, false);
    if (end && this.#input === OPEN) this.onEnd();
  }

  #endInput(): void {
    if (this.#input === ENDED) return;
    this.#input = ENDED;
    this.#below.pause();
    this.sink?.onEnd();
  }

  // Output.

  write(data: string | Uint8Array): Uint8Array | undefined {
    let rest = typeof data === 'string' ? Buffer.from(data) : data;
    try {
      while (rest.length > 0 && this.#output === OPEN && !this.#writer.blocked) {
        const taken = this.#writer.writeSlice(rest);
        rest = rest.subarray(taken);
        this.sink?.onSent(taken);
      }
    } catch (error) {
      this.#fail(toError(error));
    }
    return this.#output === OPEN && this.#writer.blocked ? rest : undefined;
  }

  get headerBytes(): number {
    return this.#records.headerBytes;
  }

  get trailerBytes(): number {
    return this.#records.trailerBytes;
  }

  canEncodeInPlace(maxBytes: number): boolean {
    const records = this.#records;
    return (
      maxBytes <= records.state.maxContentBytes &&
      this.#output === OPEN &&
      !this.#writer.blocked &&
      !records.needsNewKey
    );
  }

  encodeInPlace(memory: Buffer, at: number, length: number): number {
    try {
      const size = this.#records.sealData(memory, at, length);
      this.sink?.onSent(length);
      return size;
    } catch (error) {
      // No other code may run in the middle of a batch.
      process.nextTick(() => this.#fail(toError(error)));
      return 0;
    }
  }

  keepEncoded(bytes: Uint8Array): void {
    this.#writer.keep(bytes);
  }

  end(last: boolean): void {
    if (this.#output !== OPEN) return;
    this.#output = { state: 'ending', last, isAllDataSent: this.#writer.unsent.length === 0 };
    try {
      this.#writer.writeAlert('close_notify');
    } catch (error) {
      this.#fail(toError(error));
    }
    this.#endBelowIfSent();
  }

  /** Bytes are counted as they are sealed. */
  onSent(): void {}

  onWritable(): void {
    if (this.#output.state === 'released') return;
    this.#writer.flush();
    if (this.#writer.blocked) return;
    this.#endBelowIfSent();
    this.sink?.onWritable();
  }

  onFinished(): void {
    this.sink?.onFinished();
  }

  #endBelowIfSent(): void {
    const output = this.#output;
    if (output.state !== 'ending' || this.#writer.blocked) return;
    this.#output = ENDED;
    this.#below.end(output.last);
  }

  // The ways in which it ends.

  /** Sends the error's alert if there is room for it, and closes. `data` came before the failure, and is still delivered. */
  #fail(error: Error, data: Buffer = NO_BYTES): void {
    const { sink } = this;
    if (this.#output.state === 'released') return;
    // If the alert cannot be sent, the first error is still the one to report.
    this.#below.sink = undefined;
    try {
      if (error instanceof RecordError && error.alert) this.#writer.writeAlert(error.alert);
    } finally {
      sink?.onClose(error, { bytes: data, complete: false });
      this.close();
    }
  }

  close(): void {
    if (this.#output.state === 'released') return;
    this.#release();
    this.#session.wipe();
    this.#below.close();
  }

  /** On a transport that cannot move, such as the node engine's, the session stays here behind a relay. */
  [EXPORT](host: ExportHost): ExportedPart[] | undefined {
    const parts = exportTransport(this.#below, host);
    return (
      parts?.concat(this.#session.toPart(() => this.#release())) ??
      relayParts(() => this.#session.details, this, host)
    );
  }

  toStream(unread: Buffer): { stream: Duplex; transport: Transport } {
    const stream = recordSocket(this, this.#session.describe(), this.#input === ENDED);
    if (unread.length > 0) stream.unshift(unread);
    const endpoints = { local: this.localAddress(), peer: this.peerAddress() };
    return { stream, transport: new StreamTransport(stream, endpoints, this) };
  }

  /** After this, nothing is sealed, opened or delivered. */
  #release(): InFlight {
    const unopened = this.#unopened?.take() ?? NO_BYTES;
    this.#unopened = undefined;
    this.#input = ENDED;
    this.#output = { state: 'released' };
    this.sink = undefined;
    this.#below.sink = undefined;
    return { unopened, unsent: this.#writer.unsent };
  }
}
