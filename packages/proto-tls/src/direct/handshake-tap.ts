import type { TLSSocket } from 'node:tls';
import { type BridgedStream, ByteQueue, type FinalInput, NO_BYTES, type StreamTap } from '@portwright/core';
import { MAX_HELLO_BYTES, scanClientHello } from '../client-hello.ts';
import type { HandshakeHooks } from '../handshake.ts';
import { KeyLog } from './key-log.ts';
import type { EarlyEnd } from './record-transport.ts';
import { CONTENT, endOfRecord, HEADER } from './wire.ts';

/** The transport is paused while this much input waits. The search for a server name never needs more. */
const MAX_HELD_BYTES = 2 * MAX_HELLO_BYTES + HEADER.size;
/** A ServerHello's random ends this far into its record. */
export const RANDOM_END: number = HEADER.size + 4 + 2 + 32;

/** What has passed between OpenSSL and the peer. */
export interface Transcript {
  readonly keyLog: KeyLog;
  readonly output: Buffer[];
  /** The first bytes of the input, up to `RANDOM_END`. */
  inputStart: Buffer;
  /** How many records OpenSSL has had since the peer's ChangeCipherSpec. */
  recordsSinceKeyChange: number;
}

type Phase =
  | { name: 'waiting' }
  | { name: 'peeking'; needed: number; done: (name: string | undefined) => void }
  | { name: 'feeding' | 'secure' };

/**
 * Stands between a transport and node:tls for the time of a handshake. It gives OpenSSL no more than one record at a
 * time, and stops at the last one of the handshake, because data often follows that in the same read.
 */
export class HandshakeTap implements StreamTap, HandshakeHooks {
  readonly transcript: Transcript = {
    keyLog: new KeyLog(),
    output: [],
    inputStart: NO_BYTES,
    recordsSinceKeyChange: 0,
  };
  readonly #stream: BridgedStream;
  readonly #held = new ByteQueue();
  #phase: Phase = { name: 'waiting' };
  /** How much of the current record OpenSSL has yet to get. It is infinite if the input does not begin with a record. */
  #recordBytesLeft = 0;
  #end: EarlyEnd | undefined;

  constructor(stream: BridgedStream) {
    this.#stream = stream;
    while (stream.readableLength > 0) this.#held.append(stream.read());
    stream.tap = this;
    stream.on('resume', () => this.#advance());
    stream.transport?.resume();
  }

  /** It is false after a hello in the format of SSL 2, whose end we do not look for. */
  get hasFollowedRecords(): boolean {
    return this.#recordBytesLeft === 0;
  }

  peekServerName(done: (name: string | undefined) => void): void {
    this.#phase = { name: 'peeking', needed: 1, done };
    this.#advance();
  }

  onSocket(socket: TLSSocket): void {
    this.#phase = { name: 'feeding' };
    // With --tls-keylog, Node has a listener of its own, which writes the line later. That line must not be wiped.
    const isShared = (): boolean => socket.listenerCount('keylog') > 1;
    socket.on('keylog', (line: Buffer) => this.transcript.keyLog.add(isShared() ? Buffer.from(line) : line));
    socket.prependOnceListener('secure', () => {
      this.#phase = { name: 'secure' };
    });
  }

  onOutput(bytes: Buffer): void {
    this.transcript.output.push(bytes);
  }

  onData(chunk: Buffer): void {
    this.#held.append(chunk);
    this.#advance();
    if (this.#held.length > MAX_HELD_BYTES) this.#stream.transport?.pause();
  }

  onEnd(): void {
    this.#endWith({ type: 'end' });
  }

  onClose(error?: Error, rest?: FinalInput): void {
    if (rest) this.#held.append(rest.bytes);
    this.#endWith({ type: 'close', error, complete: rest?.complete ?? false });
  }

  /** Cuts node:tls off. Returns what the record layer has to go on with. */
  release(): { unopened: Buffer; unsent: Buffer; end: EarlyEnd | undefined } {
    return { unopened: this.#held.take(), unsent: this.#stream.release() ?? NO_BYTES, end: this.#end };
  }

  /** Lets node:tls go on by itself. */
  remove(): void {
    const [stream, end] = [this.#stream, this.#end];
    stream.tap = undefined;
    this.transcript.output.length = 0;
    if (this.#held.length > 0) stream.onData(this.#held.take(), false);
    if (end?.type === 'end') stream.onEnd();
    else if (end) stream.onClose(end.error);
  }

  /** A peer may finish the handshake, send its data and leave, all before the record layer has taken over. */
  #endWith(end: EarlyEnd): void {
    if (this.#phase.name !== 'secure') this.#stream.destroy(end.type === 'close' ? end.error : undefined);
    else if (this.#end?.type !== 'close') this.#end = end;
  }

  #advance(): void {
    const [phase, held] = [this.#phase, this.#held];
    if (phase.name === 'peeking' && held.length >= phase.needed) {
      const scan = scanClientHello(held.peek());
      if ('needed' in scan) phase.needed = scan.needed;
      else phase.done(scan.name);
      // The new socket starts the stream in a later tick.
      return;
    }
    const stream = this.#stream;
    // OpenSSL works on each piece before `emit` returns, so the phase is up to date for the next one.
    while (this.#phase.name === 'feeding' && stream.readableFlowing && !stream.destroyed) {
      const piece = this.#nextPiece();
      if (piece.length === 0) return;
      stream.emit('data', piece);
    }
  }

  #nextPiece(): Buffer {
    const [held, { transcript }] = [this.#held, this];
    if (this.#recordBytesLeft === 0) {
      if (held.length < HEADER.size) return NO_BYTES;
      const header = held.peek(HEADER.size);
      const isForeign = transcript.inputStart.length === 0 && header[0] !== CONTENT.handshake;
      this.#recordBytesLeft = isForeign ? Infinity : endOfRecord(header, 0);
      transcript.recordsSinceKeyChange =
        header[0] === CONTENT.changeCipherSpec ? 0 : transcript.recordsSinceKeyChange + 1;
    }
    const piece = held.take(this.#recordBytesLeft);
    this.#recordBytesLeft -= piece.length;
    const { inputStart } = transcript;
    if (inputStart.length < RANDOM_END)
      transcript.inputStart = Buffer.concat([inputStart, piece.subarray(0, RANDOM_END - inputStart.length)]);
    return piece;
  }
}
