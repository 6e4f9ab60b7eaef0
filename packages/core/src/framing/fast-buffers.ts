/** Makes small Buffers in the way that Node 20 does fastest. Making them is much of the cost of a small frame. */

import { Buffer } from 'node:buffer';

/** Buffer's own class without its argument checks, which is what `subarray` makes too. */
const FastBuffer: new (memory: ArrayBufferLike, offset: number, length: number) => Buffer = Reflect.get(
  Buffer,
  Symbol.species,
);

/**
 * Cuts many small messages from one chunk. It asks for `buffer` and `byteOffset` once, as each is a slow call into V8.
 */
export class Slicer {
  readonly bytes: Buffer;
  readonly #memory: ArrayBufferLike;
  readonly #offset: number;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.#memory = bytes.buffer;
    this.#offset = bytes.byteOffset;
  }

  slice(start: number, end: number): Buffer {
    return new FastBuffer(this.#memory, this.#offset + start, end - start);
  }
}
