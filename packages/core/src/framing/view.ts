import { Buffer } from 'node:buffer';

/** Buffer's own class without its argument checks, which is what `subarray` makes too. */
const FastBuffer: new (memory: ArrayBufferLike, offset: number, length: number) => Buffer = Reflect.get(
  Buffer,
  Symbol.species,
);

/** `bytes.subarray(start, end)`, for many small messages in one chunk. */
export function viewOf(bytes: Buffer, start: number, end: number): Buffer {
  return new FastBuffer(bytes.buffer, bytes.byteOffset + start, end - start);
}
