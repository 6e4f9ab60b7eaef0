import { badCodecOption, bytesOf, cannotEncode, type FullCodec, withInPlaceForm } from './codec.ts';
/** Frames of one size. */
export function fixed(size: number): FullCodec {
  if (!Number.isSafeInteger(size) || size < 1)
    badCodecOption('fixed', 'the size must be a whole number above 0');
  const encode = (message: string | Uint8Array): Buffer => {
    const frame = bytesOf(message);
    return frame.length === size
      ? frame
      : cannotEncode(`it has ${frame.length} bytes, where a frame has ${size}`);
  };
  return withInPlaceForm(
    { size: () => size, decode: (frame) => frame, encode },
    { sizeAt: () => size, decodeAt: (chunk, start, end) => chunk.slice(start, end) },
  );
}
