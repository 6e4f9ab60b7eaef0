import type { AsyncResource } from 'node:async_hooks';
import { currentContext } from '../async-context.ts';
import { MisuseError, messageOf, PortwrightError, quote } from '../errors.ts';
import { type Codec, frameError, type InPlaceCodec, inPlaceFormOf } from '../framing/codec.ts';
import { MAX_HEADER_BYTES } from '../framing/content-length.ts';
import { cutFrameError, type Delimiters, delimitersOf } from '../framing/delimiters.ts';
import { Slicer } from '../framing/fast-buffers.ts';
import type { ReadBuffer } from '../transport/read-buffer.ts';
import type { MessageDecoder } from './messages.ts';
import type { Skipping } from './skipping.ts';

/** A step has dropped some input, and the search for a frame begins again. */
const AGAIN = Symbol('again');
type Step = Buffer | typeof AGAIN | undefined;

/** A codec that has terminators may count some frames too. It has told which kind this is within so many bytes. */
const MAX_COUNT_BYTES = 32;

/**
 * Applies a codec to a read buffer: it enforces the size limit, checks the codec's answers, and keeps scanning linear.
 */
export class FrameDecoder<T> implements MessageDecoder<T> {
  readonly context: AsyncResource | undefined;
  readonly #codec: Codec<T, never>;
  readonly #inPlace: InPlaceCodec<T> | undefined;
  readonly #delimiters: Delimiters | undefined;
  readonly #limit: number;
  readonly #skipping: Skipping | undefined;
  /** `#seen` and `#size` describe the frame that began when the buffer's `consumed` count was `#at`. */
  #at = -1;
  #seen = 0;
  #size: number | undefined;
  #slicer: Slicer | undefined;

  constructor(codec: Codec<T, never>, limit: number, skipping?: Skipping) {
    this.#codec = codec;
    this.#inPlace = inPlaceFormOf(codec);
    this.#delimiters = delimitersOf(codec);
    this.#limit = limit;
    this.#skipping = skipping;
    // A codec with an in-place form is ours throughout. Any other may be a user's, or call one.
    this.context = this.#inPlace ? undefined : currentContext();
  }

  /** Decodes a message where it lies, with no Buffer for its frame. That halves the time for a small one. */
  takeQuickly(buffer: ReadBuffer): T | undefined {
    const codec = this.#inPlace;
    if (codec === undefined || !buffer.plain) return undefined;
    const { bytes, start, end } = buffer;
    const size = codec.sizeAt(bytes, start, end);
    if (size <= 0 || size > end - start || size > this.#limit) return undefined;
    const chunk =
      this.#slicer !== undefined && this.#slicer.bytes === bytes ? this.#slicer : this.#slice(bytes);
    buffer.advance(size);
    return codec.decodeAt(chunk, start, start + size);
  }

  #slice(bytes: Buffer): Slicer {
    this.#slicer = new Slicer(bytes);
    return this.#slicer;
  }

  decode(buffer: ReadBuffer, ended: boolean): IteratorResult<T> | undefined {
    const value = this.takeQuickly(buffer);
    if (value !== undefined) return { value, done: false };
    // A connection that goes idle must not keep its last chunk alive.
    this.#slicer = undefined;
    try {
      let frame: Step = AGAIN;
      while (frame === AGAIN) frame = this.#takeFrame(buffer, ended);
      // Without `decode`, the codec's type says that a message is its frame.
      if (frame) return { value: this.#codec.decode ? this.#codec.decode(frame) : (frame as T), done: false };
      return ended ? this.#decodeRest(buffer) : undefined;
    } catch (cause) {
      if (cause instanceof PortwrightError) throw cause;
      throw frameError(`The codec refused a frame: ${quote(messageOf(cause))}.`, cause);
    }
  }

  #takeFrame(buffer: ReadBuffer, ended: boolean): Step {
    this.#skipFiller(buffer);
    if (buffer.length === 0) return undefined;
    if (this.#at !== buffer.consumed) [this.#at, this.#seen, this.#size] = [buffer.consumed, 0, undefined];
    return this.#delimiters
      ? this.#takeDelimited(this.#delimiters, buffer, ended)
      : this.#takeMeasured(buffer, ended);
  }

  #skipFiller(buffer: ReadBuffer): void {
    if (buffer.length === 0 || !this.#codec.skip) return;
    const filler = this.#codec.skip(buffer.peek());
    if (!(Number.isInteger(filler) && filler >= 0 && filler <= buffer.length))
      throw new MisuseError(
        'ERR_FRAME',
        `The codec's skip gave ${quote(filler)}, which is not a count of these bytes.`,
      );
    if (filler > 0) buffer.skip(filler);
  }

  #takeMeasured(buffer: ReadBuffer, ended: boolean): Step {
    if (this.#size === undefined && this.#seen < buffer.length) {
      this.#size = checkedSize(this.#codec.size(buffer.peek(), this.#seen));
      this.#seen = buffer.length;
    }
    const size = this.#size;
    if ((size ?? buffer.length + 1) <= this.#limit)
      return size !== undefined && size <= buffer.length ? buffer.take(size) : undefined;
    if (!this.#skipping?.oversize) throw this.#tooLarge(size ?? `more than ${buffer.length}`);
    const { terminators: ends } = this.#codec;
    if (size === undefined && !ended && buffer.length < (ends ? MAX_COUNT_BYTES : MAX_HEADER_BYTES))
      return undefined;
    if (size !== undefined) buffer.beginSkip({ kind: 'count', count: size }, ended);
    else if (ends) buffer.beginSkip({ kind: 'record', ends }, ended);
    else
      throw this.#tooLarge(
        `more than ${buffer.length}`,
        ' It cannot be skipped, as the codec has no terminators.',
      );
    this.#skipping.skippedRecord(this.#limit);
    return AGAIN;
  }

  #takeDelimited(delimiters: Delimiters, buffer: ReadBuffer, ended: boolean): Step {
    const stray = delimiters.strayBytes(buffer.peek(), ended);
    if (stray > 0) return this.#dropStray(buffer, stray);
    // The search stops at the limit, so that the outcome does not depend on how much more has arrived.
    const full = buffer.length >= this.#limit;
    const frame = delimiters.find(buffer.peek(this.#limit), this.#seen, ended && !full);
    this.#seen = Math.min(buffer.length, this.#limit);
    if (frame?.kind === 'cut') {
      if (!delimiters.rules.resync) throw cutFrameError();
      return this.#dropStray(buffer, frame.stop);
    }
    if (frame) {
      const bytes = buffer.take(frame.stop);
      if (frame.trailer) buffer.beginSkip(frame.trailer, ended);
      return frame.kind === 'empty' ? AGAIN : bytes;
    }
    if (!full) return undefined;
    if (!this.#skipping?.oversize) throw this.#tooLarge(`more than ${this.#limit}`);
    buffer.skip(Math.min(delimiters.rules.start.length, buffer.length));
    buffer.beginSkip(delimiters.restOfFrame, ended);
    this.#skipping.skippedRecord(this.#limit);
    return AGAIN;
  }

  #dropStray(buffer: ReadBuffer, count: number): Step {
    buffer.skip(count);
    this.#skipping?.skippedBytes(count);
    return AGAIN;
  }

  /** The input has ended cleanly, and what is left is no whole frame. */
  #decodeRest(buffer: ReadBuffer): IteratorResult<T> {
    const skip = buffer.pendingSkip?.skip;
    if (skip?.kind === 'count')
      throw frameError(`The input ended ${skip.count} bytes before the end of a frame.`);
    const { length } = buffer;
    if (length === 0) return { value: undefined, done: true };
    const value = this.#codec.decodeLast?.(buffer.peek());
    if (value === undefined)
      throw frameError(
        `The input ended ${length} bytes into a frame${this.#size ? ` of ${this.#size}` : ''}.`,
      );
    buffer.skip(length);
    return { value, done: false };
  }

  #tooLarge(size: number | string, more = ''): PortwrightError {
    return new PortwrightError(
      'ERR_READ_LIMIT',
      `A frame has ${size} bytes, and the limit is ${this.#limit}. Raise maxBytes or maxReadBytes to take it.${more}`,
    );
  }
}

function checkedSize(size: unknown): number | undefined {
  if (size === undefined || (typeof size === 'number' && Number.isInteger(size) && size > 0)) return size;
  const message = `The codec gave ${quote(size)} as a frame's size. It must be a whole number above 0, or undefined.`;
  // A size of 0 or less may well come from the peer's length field.
  throw Number.isInteger(size) ? frameError(message) : new MisuseError('ERR_FRAME', message);
}
