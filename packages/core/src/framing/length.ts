import { Buffer } from 'node:buffer';
import { allocatePooled } from './buffer-pool.ts';
import {
  badCodecOption,
  bytesOf,
  cannotEncode,
  checkOptionNames,
  type FullCodec,
  frameError,
  withInPlaceForm,
} from './codec.ts';
import { Slicer } from './fast-buffers.ts';
import { awaitsFrameAt, leadingFiller } from './filler.ts';
import { DIGITS, digitsField, fixedField, type LengthField, varintField } from './length-field.ts';

/** The options of `codecs.length`. */
export interface LengthOptions {
  /** The field's width. The default is 4. A binary field has 1, 2, 3, 4 or 8 bytes, and one of digits has up to 20. */
  bytes?: number | 'varint';
  /** `decimal` is ASCII digits, as in `0005hello`. `bcd` has two digits in each byte. The default is `binary`. */
  format?: 'binary' | 'decimal' | 'bcd';
  /** The bytes before the field. */
  offset?: number;
  /** What to add to the field's value to get the number of bytes that follow it. */
  adjust?: number;
  endian?: 'big' | 'little';
  /** The message is the whole frame. `encode` then takes one with room for the field, and fills that in. */
  keepLength?: boolean;
}

const MAX_DIGIT_BYTES = 20;

function fieldFor(options: LengthOptions): LengthField {
  const { bytes = 4, offset = 0, adjust = 0, endian = 'big', format = 'binary' } = options;
  if (!Number.isSafeInteger(offset) || offset < 0)
    badCodecOption('length', 'offset must be a whole number, 0 or more');
  if (!Number.isSafeInteger(adjust)) badCodecOption('length', 'adjust must be a whole number');
  if (endian !== 'big' && endian !== 'little') badCodecOption('length', "endian must be 'big' or 'little'");
  if (format === 'decimal' || format === 'bcd') {
    if (bytes === 'varint' || !Number.isInteger(bytes) || bytes < 1 || bytes > MAX_DIGIT_BYTES)
      badCodecOption('length', `with digits, bytes must be from 1 to ${MAX_DIGIT_BYTES}`);
    if (endian === 'little') badCodecOption('length', 'digits cannot be little-endian');
    return digitsField(bytes, DIGITS[format]);
  }
  if (format !== 'binary') badCodecOption('length', "format must be 'binary', 'decimal' or 'bcd'");
  if (![1, 2, 3, 4, 8, 'varint'].includes(bytes))
    badCodecOption('length', "bytes must be 1, 2, 3, 4, 8 or 'varint'");
  return bytes === 'varint' ? varintField : fixedField(bytes, endian === 'little');
}

function refuseLength(value: number, adjust: number, { max }: LengthField): never {
  return cannotEncode(
    value < 0
      ? `it needs at least ${adjust} bytes after the length field`
      : `its length of ${value} does not fit the field, which holds ${max} at most`,
  );
}

/**
 * Frames with a length field.
 *
 * ```text
 * frame    | offset bytes | field | field's value + adjust bytes |
 * message  | offset bytes |         field's value + adjust bytes |
 * ```
 */
export function length(options: LengthOptions = {}): FullCodec {
  checkOptionNames('length', options, ['bytes', 'format', 'offset', 'adjust', 'endian', 'keepLength']);
  const { offset = 0, adjust = 0, keepLength = false } = options;
  const field = fieldFor(options);
  // Fast path: usually no bytes come before the length field. The functions for that case are small enough for V8 to
  // inline.
  const hasHead = keepLength || offset > 0;

  const sizeAt = (bytes: Buffer, start: number, end: number): number => {
    const width = field.widthAt(bytes, start + offset, end);
    const following = width > 0 ? field.read(bytes, start + offset, width) + adjust : -1;
    return following < 0 ? 0 : offset + width + following;
  };
  const bodyAt = (chunk: Slicer, start: number, end: number): Buffer =>
    chunk.slice(start + field.widthAt(chunk.bytes, start, end), end);
  const withHeadAt = (chunk: Slicer, start: number, end: number): Buffer =>
    keepLength
      ? chunk.slice(start, end)
      : Buffer.concat([chunk.slice(start, start + offset), bodyAt(chunk, start + offset, end)]);
  const decodeAt = hasHead ? withHeadAt : bodyAt;

  // Only a frame that begins with a digit can be told from filler.
  const hasFiller = options.format === 'decimal' && offset === 0;
  const size = (bytes: Buffer): number | undefined => {
    if (hasFiller && awaitsFrameAt(bytes, 0)) return undefined;
    const width = field.widthAt(bytes, offset, bytes.length);
    if (width < 0) throw frameError(`A frame's length is ${field.fault}.`);
    const total = sizeAt(bytes, 0, bytes.length);
    if (width === 0 || total > 0) return total || undefined;
    throw frameError(
      `A frame's length field holds ${field.read(bytes, offset, width)}, which is less than its own header.`,
    );
  };

  /** How many of a message's bytes are not counted by the field. */
  const headSize = (message: Uint8Array): number => {
    const oldWidth = keepLength ? (field.width ?? field.widthAt(message, offset, message.length)) : 0;
    if (message.length < offset + oldWidth || (keepLength && oldWidth <= 0))
      cannotEncode('it is shorter than its header');
    return offset + oldWidth;
  };
  const sizeFor = (message: Uint8Array): number => {
    const following = hasHead ? message.length - headSize(message) : message.length;
    const value = following - adjust;
    if (value < 0 || value > field.max) refuseLength(value, adjust, field);
    return offset + field.widthFor(value) + following;
  };
  const encodeBodyAt = (bytes: Uint8Array, start: number, end: number, body: Uint8Array): void => {
    field.write(bytes, start, end - start - body.length, body.length - adjust);
    bytes.set(body, end - body.length);
  };
  const encodeWithHeadAt = (bytes: Uint8Array, start: number, end: number, message: Uint8Array): void => {
    bytes.set(message.subarray(0, offset), start);
    encodeBodyAt(bytes, start + offset, end, message.subarray(headSize(message)));
  };
  const encodeAt = hasHead ? encodeWithHeadAt : encodeBodyAt;

  const encode = (given: string | Uint8Array): Buffer => {
    const message = given instanceof Uint8Array ? given : bytesOf(given);
    const frame = allocatePooled(sizeFor(message));
    encodeAt(frame, 0, frame.length, message);
    return frame;
  };

  return withInPlaceForm(
    {
      size,
      encode,
      decode: (frame) => decodeAt(new Slicer(frame), 0, frame.length),
      ...(hasFiller && { skip: leadingFiller }),
    },
    { sizeAt, decodeAt, sizeFor, encodeAt },
  );
}
