import { Buffer } from 'node:buffer';
import { NO_BYTES } from './transport.ts';

/** Bytes in order, kept contiguous. It only ever writes past its end, so a view that it gave out never changes. */
export class ByteQueue {
  bytes: Buffer = NO_BYTES;
  start = 0;
  end = 0;
  /** How many bytes have been taken in all. It tells a decoder whether another read has come between. */
  consumed = 0;

  get length(): number {
    return this.end - this.start;
  }

  /** Adds a chunk that nobody else will change, without a copy where it can. */
  adopt(chunk: Buffer): void {
    if (this.length > 0) {
      this.append(chunk);
    } else {
      this.bytes = chunk;
      this.start = 0;
      this.end = chunk.length;
    }
  }

  append(chunk: Uint8Array): void {
    if (this.end + chunk.length > this.bytes.length) {
      const grown = Buffer.allocUnsafe(this.length * 2 + chunk.length);
      this.end = this.bytes.copy(grown, 0, this.start, this.end);
      this.start = 0;
      this.bytes = grown;
    }
    this.bytes.set(chunk, this.end);
    this.end += chunk.length;
  }

  peek(count: number = this.length): Buffer {
    const end = Math.min(this.start + count, this.end);
    return end - this.start === this.bytes.length ? this.bytes : this.bytes.subarray(this.start, end);
  }

  take(count: number = this.length): Buffer {
    const taken = this.peek(count);
    this.skip(taken.length);
    return taken;
  }

  skip(count: number): void {
    this.advance(count);
  }

  /** As `skip`, but without the extra work that a subclass adds to that method. */
  advance(count: number): void {
    this.start += count;
    this.consumed += count;
    if (this.start < this.end) return;
    this.bytes = NO_BYTES;
    this.start = 0;
    this.end = 0;
  }
}
