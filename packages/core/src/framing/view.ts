import { Buffer } from 'node:buffer';

/** Buffer's own class without its argument checks, which is what `subarray` makes too. */
const FastBuffer: new (memory: ArrayBufferLike, offset: number, length: number) => Buffer = Reflect.get(
  Buffer,
  Symbol.species,
);

// `buffer` and `byteOffset` are slow calls into V8, and one chunk usually holds many messages. This keeps one small chunk alive.
let last: { bytes: Buffer; memory: ArrayBufferLike; offset: number } | undefined;
const MAX_KEPT_BYTES = 256 * 1024;

/** `bytes.subarray(start, end)`, for many small messages in one chunk. */
export function viewOf(bytes: Buffer, start: number, end: number): Buffer {
  if (bytes.length > MAX_KEPT_BYTES) return bytes.subarray(start, end);
  if (last?.bytes !== bytes) last = { bytes, memory: bytes.buffer, offset: bytes.byteOffset };
  return new FastBuffer(last.memory, last.offset + start, end - start);
}
