import { badCodecOption, bytesOf, cannotEncode, type FullCodec, withInPlaceForm } from './codec.ts';

/** Frames of one size. */
export function fixed(size: number): FullCodec {
  if (!Number.isSafeInteger(size) || size < 1)
    badCodecOption('fixed', 'the size must be a whole number above 0');
  const sizeFor = ({ length }: Uint8Array): number =>
    length === size ? size : cannotEncode(`it has ${length} bytes, where a frame has ${size}`);
  const encode = (message: string | Uint8Array): Buffer => {
    const frame = bytesOf(message);
    sizeFor(frame);
    return frame;
  };
  return withInPlaceForm(
    { size: () => size, decode: (frame) => frame, encode },
    {
      sizeAt: () => size,
      decodeAt: (chunk, start, end) => chunk.slice(start, end),
      sizeFor,
      encodeAt: (bytes, start, _end, message) => bytes.set(message, start),
    },
  );
}
