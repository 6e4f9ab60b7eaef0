import { isAscii } from 'node:buffer';
import { PortwrightError } from '../errors.ts';
import { applySkip, type Skip } from '../framing/skip.ts';
import { ByteQueue } from './byte-queue.ts';
import { copyOf } from './copy.ts';
import { NO_BYTES } from './transport.ts';

const LF = Buffer.from('\n');
const [NUL, LINE_FEED, CR] = [0, 10, 13];
const WINDOW = 8192;

/** An LF or a NUL that follows a line's CR belongs to that line's end. */
export const AFTER_CR: Skip = { kind: 'trailer', rests: [LF, Buffer.of(NUL)] };

export interface PendingSkip {
  skip: Skip;
  held: Buffer;
}

function tooLong(limit: number): PortwrightError {
  const message = `The peer sent more than ${limit} bytes without a line end or delimiter. Raise maxLineBytes to take more.`;
  return new PortwrightError('ERR_READ_LIMIT', message);
}

/** Unread input, and the ways to take lines from it. Each `take…` returns undefined until enough has arrived. */
export class ReadBuffer extends ByteQueue {
  /** How much is known to hold no delimiter, so that slow input is not searched again and again. */
  #searched = 0;
  #searchedFor: Buffer | undefined;
  // A piece of the input, decoded at once for many lines, which saves a native search and decode for each. It is
  // used only for ASCII, where characters and bytes line up. `#windowAt` is the index in it that matches `start`.
  #window = '';
  #windowAt = 0;
  /** How many more bytes must be taken before it is worth looking for ASCII again. */
  #notAscii = 0;

  /** Input that is to be dropped as it arrives. `held` has arrived, and may or may not be a part of it. */
  declare pendingSkip: PendingSkip | undefined;

  /** Drops input, from what is unread and then from what arrives. */
  beginSkip(skip: Skip, ended: boolean): void {
    const { dropped, left } = applySkip(skip, this.peek(), 0, ended);
    this.skip(dropped);
    if (left) this.pendingSkip = { skip: left, held: Buffer.from(this.take()) };
  }

  /** Returns the part of new input that the pending skip leaves. */
  afterSkip(chunk: Buffer, ended: boolean): Buffer {
    if (!this.pendingSkip) return chunk;
    const { skip, held } = this.pendingSkip;
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    const { dropped, left } = applySkip(skip, bytes, 0, ended);
    this.pendingSkip = left && { skip: left, held: Buffer.from(bytes.subarray(dropped)) };
    return left ? NO_BYTES : bytes.subarray(dropped);
  }

  /** Stops using a borrowed chunk. Usually the rest is decoded already, and needs no copy. */
  releaseBorrowed(): void {
    if (this.length === 0) return;
    if (this.#window.length - this.#windowAt === this.length) this.bytes = NO_BYTES;
    else this.#replaceBytes(copyOf(this.peek()));
  }

  override peek(count?: number): Buffer {
    this.#needBytes();
    return super.peek(count);
  }

  override append(chunk: Uint8Array): void {
    this.#needBytes();
    super.append(chunk);
  }

  override skip(count: number): void {
    this.advance(count);
    this.#searched = 0;
    this.#notAscii = this.length === 0 ? 0 : this.#notAscii - count;
    this.#windowAt += count;
    if (this.#windowAt >= this.#window.length) this.#window = '';
  }

  /** Takes the next line, without its LF or CRLF. With `ended`, a rest that has no line end counts as a line too. */
  takeLine(limit: number, encoding: 'utf8' | 'latin1', ended: boolean): string | undefined {
    if (this.length === 0) return undefined;
    if (this.#window === '' && this.#searched === 0 && this.#notAscii <= 0) this.#openWindow();
    const decoded = this.takeDecodedLine(limit);
    if (decoded !== undefined) return decoded;

    const found = this.#find(LF);
    const length = found < 0 ? this.length : found;
    const cr = length > 0 && this.bytes[this.start + length - 1] === CR && (found >= 0 || !ended) ? 1 : 0;
    if (length - cr > limit) throw tooLong(limit);
    if (found < 0 && !ended) return undefined;
    const line = this.bytes.toString(encoding, this.start, this.start + length - cr);
    this.skip(found < 0 ? length : length + 1);
    return line;
  }

  /** The next line, if it is decoded already and within the limit. Small enough for V8 to inline into a handler. */
  takeDecodedLine(limit: number): string | undefined {
    const window = this.#window;
    const from = this.#windowAt;
    const at = window.indexOf('\n', from);
    const end = at > from && window.charCodeAt(at - 1) === CR ? at - 1 : at;
    if (at < 0 || end - from > limit) return undefined;
    const count = at + 1 - from;
    if (at + 1 < window.length) {
      this.start += count;
      this.consumed += count;
      this.#windowAt += count;
      this.#searched = 0;
    } else {
      this.skip(count);
    }
    return window.slice(from, end);
  }

  /** As `takeLine`, but CR and CR NUL end a line too. */
  takeAnyLine(limit: number, encoding: 'utf8' | 'latin1', ended: boolean): string | undefined {
    const bytes = this.peek();
    let at = this.#searchedFor === NO_BYTES ? this.#searched : 0;
    while (at < bytes.length && at <= limit && bytes[at] !== CR && bytes[at] !== LINE_FEED) at++;
    if (at > limit) throw tooLong(limit);
    [this.#searchedFor, this.#searched] = [NO_BYTES, at];
    if (at === bytes.length && (!ended || at === 0)) return undefined;
    const line = bytes.toString(encoding, 0, at);
    const pair = bytes[at] === CR && (bytes[at + 1] === LINE_FEED || bytes[at + 1] === NUL);
    if (bytes[at] === CR && at + 1 === bytes.length) this.pendingSkip = { skip: AFTER_CR, held: NO_BYTES };
    this.skip(Math.min(at + (pair ? 2 : 1), bytes.length));
    return line;
  }

  /** Whether no search or decoded text is under way, so that a decoder may read `bytes` itself and call `advance`. */
  get plain(): boolean {
    return this.#window.length === 0 && this.#searched === 0 && this.#notAscii <= 0;
  }

  takeUntil(delimiter: Buffer, limit: number, ended: boolean): Buffer | undefined {
    const found = this.#find(delimiter);
    const atLeast = found >= 0 ? found : ended ? this.length : this.length - delimiter.length + 1;
    if (atLeast > limit) throw tooLong(limit);
    if (found >= 0) return this.take(found + delimiter.length).subarray(0, found);
    return ended && this.length > 0 ? this.take() : undefined;
  }

  /** After `releaseBorrowed`, what is unread may be in the window alone. */
  #needBytes(): void {
    if (this.end > this.bytes.length)
      this.#replaceBytes(Buffer.from(this.#window.slice(this.#windowAt), 'latin1'));
  }

  #replaceBytes(bytes: Buffer): void {
    this.bytes = bytes;
    this.start = 0;
    this.end = bytes.length;
  }

  #openWindow(): void {
    const bytes = this.peek(WINDOW);
    this.#windowAt = 0;
    if (isAscii(bytes)) this.#window = bytes.toString('latin1');
    else this.#notAscii = bytes.length;
  }

  #find(delimiter: Buffer): number {
    const from = delimiter === this.#searchedFor ? Math.max(0, this.#searched - delimiter.length + 1) : 0;
    const found = this.peek().indexOf(delimiter, from);
    this.#searchedFor = delimiter;
    this.#searched = found < 0 ? this.length : 0;
    return found;
  }
}
