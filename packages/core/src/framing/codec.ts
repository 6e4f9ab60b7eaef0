import { MisuseError, PortwrightError, quote } from '../errors.ts';
import type { Slicer } from './fast-buffers.ts';
/**
 * A wire format. It has no state and no socket, so one codec can serve every connection.
 *
 * @example
 * const typeAndLength: Codec = { size: (bytes) => (bytes.length < 2 ? undefined : 2 + bytes.readUInt8(1)) };
 */
export interface Codec<Message = Buffer, Input = Message> {
  /**
   * The size of the frame at the start of `bytes`, or undefined until that is known. An earlier call for this frame has
   * searched the first `seen` bytes, so a scan can go on from about there.
   */
  size(bytes: Buffer, seen: number): number | undefined;
  /** Returns the message in a whole frame. Without this method, the message is the frame itself. */
  decode?(frame: Buffer): Message;
  /** The frame for a message. */
  encode?(message: Input): Buffer;
  /** How many bytes at the start belong to no frame, such as keep-alive line ends. They are dropped. */
  skip?(bytes: Buffer): number;
  /**
   * Gets what is left at a clean end of input, such as a last record with no line end. Returns its message, or undefined
   * if it is a frame that was cut short.
   */
  decodeLast?(rest: Buffer): Message | undefined;
  /** What ends a frame whose size no header gives. `oversize: 'skip'` needs them, to find the next frame. */
  readonly terminators?: readonly Uint8Array[];
}

/** A codec that has both directions. */
export interface FullCodec<Message = Buffer, Input = string | Uint8Array> extends Codec<Message, Input> {
  size(bytes: Buffer, seen?: number): number | undefined;
  decode(frame: Buffer): Message;
  encode(message: Input): Buffer;
}

/** Writes a frame straight into a larger buffer, so that it needs no Buffer of its own. */
export interface InPlaceEncoder {
  /** Throws for a message that has no frame. */
  sizeFor(message: Uint8Array): number;
  /** `end - start` must be the size that `sizeFor` returned. */
  encodeAt(bytes: Uint8Array, start: number, end: number, message: Uint8Array): void;
}

/** A faster form of a codec, which reads and writes a frame where it lies in a larger buffer. */
export interface InPlaceCodec<Message> extends InPlaceEncoder {
  /** Returns the frame's size, or 0 if that is not known yet or not valid. */
  sizeAt(bytes: Buffer, start: number, end: number): number;
  decodeAt(chunk: Slicer, start: number, end: number): Message;
}

const IN_PLACE = Symbol('inPlace');

interface WithInPlaceForm<Message> extends Codec<Message, never> {
  readonly [IN_PLACE]?: { codec: object; form: InPlaceCodec<Message> };
}

export function withInPlaceForm<Message>(
  codec: FullCodec<Message>,
  form: InPlaceCodec<Message>,
): FullCodec<Message> {
  return Object.freeze(Object.defineProperty(codec, IN_PLACE, { value: { codec, form } }));
}

/** Returns undefined for a user's codec that derives from ours, because it may have another `decode` or `encode`. */
export function inPlaceFormOf<Message>(codec: Codec<Message, never>): InPlaceCodec<Message> | undefined {
  const { [IN_PLACE]: own }: WithInPlaceForm<Message> = codec;
  return own?.codec === codec ? own.form : undefined;
}

/** Makes the error for input that breaks the format. */
export function frameError(message: string, cause?: unknown): PortwrightError {
  return new PortwrightError('ERR_FRAME', message, cause === undefined ? undefined : { cause });
}

export function cannotEncode(why: string): never {
  throw new MisuseError('ERR_FRAME', `Cannot encode the message: ${why}.`);
}

export function badCodecOption(codec: string, why: string): never {
  throw new PortwrightError('ERR_INVALID_ARGUMENT', `codecs.${codec}: ${why}.`);
}

export function checkOptionNames(codec: string, given: object, known: readonly string[]): void {
  const unknown = Object.keys(given).find((name) => !known.includes(name));
  if (unknown !== undefined)
    badCodecOption(codec, `there is no option ${quote(unknown)}. It takes ${known.join(', ')}`);
}

/** Text is encoded as UTF-8, so that every length counts bytes and not characters. */
export function bytesOf(message: string | Uint8Array): Buffer {
  if (Buffer.isBuffer(message)) return message;
  if (typeof message === 'string') return Buffer.from(message);
  if (message instanceof Uint8Array) return Buffer.from(message.buffer, message.byteOffset, message.length);
  throw new PortwrightError('ERR_INVALID_ARGUMENT', `A message is a string or bytes, not ${typeof message}.`);
}
