import { Buffer } from 'node:buffer';
import { ByteQueue } from '../transport/byte-queue.ts';
import type { Transport } from '../transport/transport.ts';

const SLICE_BYTES = 256 * 1024;
const LENGTH_BYTES = 4;

/** The output that a blocked transport has not taken yet. For a framed transport, each datagram follows its length. */
export class Backlog {
  readonly #queue = new ByteQueue();

  get length(): number {
    return this.#queue.length;
  }

  add(bytes: Uint8Array, { framed }: Transport): void {
    if (framed && bytes.length > 0) {
      const header = Buffer.allocUnsafe(LENGTH_BYTES);
      header.writeUInt32BE(bytes.length);
      this.#queue.append(header);
    }
    this.#queue.append(bytes);
  }

  take(): Buffer {
    return this.#queue.take();
  }

  /** Writes as much as the transport takes. Returns whether it took everything and can take more. */
  sendTo(transport: Transport): boolean {
    const queue = this.#queue;
    const header = transport.framed ? LENGTH_BYTES : 0;
    while (queue.length > 0) {
      const size = header ? queue.peek(header).readUInt32BE() : SLICE_BYTES;
      const slice = queue.peek(header + size).subarray(header);
      const rest = transport.write(slice);
      if (!rest || rest.length < slice.length) queue.skip(header + slice.length - (rest?.length ?? 0));
      if (rest) return false;
    }
    return true;
  }
}
