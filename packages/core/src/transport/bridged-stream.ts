import { Duplex } from 'node:stream';
import { copyOf } from './copy.ts';
import type { FinalInput, Transport, TransportSink } from './transport.ts';

type Done = (error?: Error | null) => void;

/** Takes the transport's input in the stream's place, and sees the stream's output. */
export interface StreamTap extends Pick<TransportSink, 'onData' | 'onEnd' | 'onClose'> {
  onOutput(bytes: Buffer): void;
}

/** A Node stream on top of a transport, which keeps its descriptor. `Transport.toStream` may give that up instead. */
export class BridgedStream extends Duplex implements TransportSink {
  readonly reading = true;
  readonly keeps = true;
  hasInputEnded = false;
  /** While there is a tap, no write waits for the transport. So whoever sets one must bound the stream's output. */
  tap: StreamTap | undefined;
  /** It is undefined once the transport has been closed or released. */
  #transport: Transport | undefined;
  /** Set while the transport is blocked. It may be empty. */
  #unsent: Buffer | undefined;
  /** The write or the end that is waiting for the transport. */
  #waiting: { for: 'room' | 'room to end' | 'finish'; done: Done } | undefined;

  constructor(transport: Transport, { autoDestroy = true } = {}) {
    super({ allowHalfOpen: true, autoDestroy });
    this.#transport = transport;
    transport.sink = this;
  }

  get transport(): Transport | undefined {
    return this.#transport;
  }

  /** Cuts the stream off from the transport, which the caller then owns. Returns the output that is still unsent. */
  release(): Buffer | undefined {
    const unsent = this.#unsent;
    this.#transport = undefined;
    this.#unsent = undefined;
    this.tap = undefined;
    return unsent;
  }

  // What the stream asks for.

  override _read(): void {
    this.#transport?.resume();
  }

  override _write(bytes: Buffer, _encoding: string, done: Done): void {
    this.tap?.onOutput(bytes);
    if (this.#unsent) this.#unsent = Buffer.concat([this.#unsent, bytes]);
    else this.#send(bytes);
    if (this.#unsent && !this.tap) this.#waiting = { for: 'room', done };
    else done();
  }

  override _writev(writes: { chunk: Buffer }[], done: Done): void {
    this._write(Buffer.concat(writes.map(({ chunk }) => chunk)), 'buffer', done);
  }

  override _final(done: Done): void {
    this.#waiting = { for: this.#unsent ? 'room to end' : 'finish', done };
    if (!this.#unsent) this.#transport?.end(false);
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#transport?.close();
    this.release();
    if (this.#waiting) this.#settle(error ?? new Error('The stream was destroyed.'));
    done(error);
  }

  // What the transport tells us.

  onData(chunk: Buffer, borrowed: boolean): void {
    if (this.tap) this.tap.onData(chunk, borrowed);
    else if (!this.push(borrowed ? copyOf(chunk) : chunk)) this.#transport?.pause();
  }

  onEnd(): void {
    this.hasInputEnded = true;
    if (this.tap) this.tap.onEnd();
    else this.push(null);
  }

  onClose(error?: Error, rest?: FinalInput): void {
    this.#transport?.pause();
    if (this.tap) {
      this.tap.onClose(error, rest);
      return;
    }
    if (rest && rest.bytes.length > 0) this.onData(rest.bytes, false);
    // A flowing stream passes its last input on in a tick of its own, which must come first.
    process.nextTick(() => this.destroy(error));
  }

  onSent(): void {}

  onWritable(): void {
    const unsent = this.#unsent;
    this.#unsent = undefined;
    if (unsent) this.#send(unsent);
    if (this.#unsent) return;
    if (this.#waiting?.for === 'room') this.#settle();
    else if (this.#waiting?.for === 'room to end') this._final(this.#waiting.done);
  }

  onFinished(): void {
    this.#settle();
  }

  /** A stream's writer leaves the bytes as they are until they have been sent, so the rest needs no copy. */
  #send(bytes: Buffer): void {
    const rest = bytes.length > 0 ? this.#transport?.write(bytes) : undefined;
    if (rest) this.#unsent = bytes.subarray(bytes.length - rest.length);
  }

  #settle(error?: Error): void {
    const waiting = this.#waiting;
    this.#waiting = undefined;
    waiting?.done(error);
  }
}
