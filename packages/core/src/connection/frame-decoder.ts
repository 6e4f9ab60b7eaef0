import type { AsyncResource } from 'node:async_hooks';
import { currentContext } from '../async-context.ts';
import { MisuseError, messageOf, PortwrightError, quote } from '../errors.ts';
import { type Codec, frameError, type InPlaceCodec, inPlaceFormOf } from '../framing/codec.ts';
import { Slicer } from '../framing/fast-buffers.ts';
import type { ReadBuffer } from '../transport/read-buffer.ts';
import type { MessageDecoder } from './messages.ts';

/**
 * Applies a codec to a read buffer: it enforces the size limit, checks the codec's answers, and keeps scanning linear.
 */
export class FrameDecoder<T> implements MessageDecoder<T> {
  readonly context: AsyncResource | undefined;
  readonly #codec: Codec<T, never>;
  readonly #inPlace: InPlaceCodec<T> | undefined;
  readonly #limit: number;
  /** `#seen` and `#size` describe the frame that began when the buffer's `consumed` count was `#at`. */
  #at = -1;
  #seen = 0;
  #size: number | undefined;
  #slicer: Slicer | undefined;

  constructor(codec: Codec<T, never>, limit: number) {
    this.#codec = codec;
    this.#inPlace = inPlaceFormOf(codec);
    this.#limit = limit;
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
      const size = this.#measure(buffer);
      if (size !== undefined && size <= buffer.length) {
        const frame = buffer.take(size);
        // Without `decode`, the codec's type says that a message is its frame.
        return { value: this.#codec.decode ? this.#codec.decode(frame) : (frame as T), done: false };
      }
      if (!ended) return undefined;
      if (buffer.length === 0) return { value: undefined, done: true };
      throw frameError(`The input ended ${buffer.length} bytes into a frame${size ? ` of ${size}` : ''}.`);
    } catch (cause) {
      if (cause instanceof PortwrightError) throw cause;
      throw frameError(`The codec refused a frame: ${quote(messageOf(cause))}.`, cause);
    }
  }

  #measure(buffer: ReadBuffer): number | undefined {
    if (buffer.length > 0 && this.#codec.skip) {
      const filler = this.#codec.skip(buffer.peek());
      if (!(Number.isInteger(filler) && filler >= 0 && filler <= buffer.length))
        throw new MisuseError(
          'ERR_FRAME',
          `The codec's skip gave ${quote(filler)}, which is not a count of these bytes.`,
        );
      if (filler > 0) buffer.skip(filler);
    }
    if (buffer.length === 0) return undefined;
    if (this.#at !== buffer.consumed) [this.#at, this.#seen, this.#size] = [buffer.consumed, 0, undefined];
    if (this.#size === undefined && this.#seen < buffer.length) {
      this.#size = checkedSize(this.#codec.size(buffer.peek(), this.#seen));
      this.#seen = buffer.length;
    }
    if ((this.#size ?? buffer.length + 1) <= this.#limit) return this.#size;
    const size = this.#size ?? `more than ${buffer.length}`;
    throw new PortwrightError(
      'ERR_READ_LIMIT',
      `A frame has ${size} bytes, and the limit is ${this.#limit}. Raise maxBytes or maxReadBytes to take it.`,
    );
  }
}

function checkedSize(size: unknown): number | undefined {
  if (size === undefined || (typeof size === 'number' && Number.isInteger(size) && size > 0)) return size;
  const message = `The codec gave ${quote(size)} as a frame's size. It must be a whole number above 0, or undefined.`;
  // A size of 0 or less may well come from the peer's length field.
  throw Number.isInteger(size) ? frameError(message) : new MisuseError('ERR_FRAME', message);
}
