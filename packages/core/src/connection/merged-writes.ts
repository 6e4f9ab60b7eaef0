import { Buffer } from 'node:buffer';
import type { InPlaceEncoder } from '../framing/codec.ts';
import type { LateOutput } from '../transport/message-layer.ts';
import { MAX_BYTES_PER_CHARACTER, NO_BYTES } from '../transport/transport.ts';

/**
 * One connection's small writes of one turn, merged so that they leave together. A caller's bytes are copied. `Writer`
 * extends this class, rather than holding one, to save every connection an object.
 */
export abstract class MergedWrites {
  /**
   * The size of this connection's own writes, in bytes and characters. It is 0 between turns, and while late output
   * stands in for them.
   */
  protected size = 0;
  /** Its own writes are the first `#length` of `#bytes`, and then `#text`. */
  #bytes: Uint8Array = NO_BYTES;
  #length = 0;
  #text = '';
  /** The last turn's length, which is the best guess at how much room the next one needs. */
  #lastLength = 0;
  /** Stands in for its own writes until something else is written: a text that others get too, or a layer's messages. */
  #shared: LateOutput | undefined;

  /** The most bytes that the writes can come to. */
  get mergedBytes(): number {
    return this.#shared?.maxBytes ?? this.size * MAX_BYTES_PER_CHARACTER;
  }

  get encodedBytes(): number {
    return this.#length;
  }

  /** Moves the writes into a buffer, and returns their size in bytes. */
  moveMerged(into: Buffer, at: number): number {
    if (this.#shared) {
      const shared = this.#shared;
      this.#shared = undefined;
      return shared.copyTo(into, at);
    }
    let end = at + this.#length;
    if (this.#length > 0) into.set(this.#view(), at);
    if (this.#text !== '') end += into.write(this.#text, end);
    this.#clear();
    return end - at;
  }

  /** Returns memory that stays valid until the writes have been removed and sent. */
  protected abstract allocate(size: number): Buffer;

  /** Removes the writes and returns them, if there are any. */
  protected takeMerged(): string | Uint8Array | undefined {
    this.unshare();
    if (this.size === 0) return undefined;
    if (this.#length > 0) this.#encodeText();
    const data = this.#length > 0 ? this.#view() : this.#text;
    this.#clear();
    return data;
  }

  /** `unshare` must have been called, unless `size` is above 0. */
  protected add(data: string | Uint8Array): void {
    if (typeof data === 'string') this.#text += data;
    else if (this.#hasRoomFor(data.length)) this.#put(data);
    else this.#addBytes(data);
    this.size += data.length;
  }

  /** Encodes a frame of `size` bytes in place. Returns false if there is no room, as there never is between turns. */
  protected addFrame(encoder: InPlaceEncoder, message: Uint8Array, size: number): boolean {
    if (!this.#hasRoomFor(size)) return false;
    encoder.encodeAt(this.#bytes, this.#length, this.#length + size, message);
    this.#length += size;
    this.size += size;
    return true;
  }

  /** Returns false if it has writes already. */
  protected share(shared: LateOutput): boolean {
    if (this.size > 0 || this.#shared) return false;
    this.#shared = shared;
    return true;
  }

  /** Turns late output into a write of its own. */
  protected unshare(): void {
    const shared = this.#shared;
    if (!shared) return;
    this.#shared = undefined;
    this.add(shared.finish());
  }

  /** Whether that many bytes can go straight after the earlier writes. */
  #hasRoomFor(size: number): boolean {
    return this.#text.length === 0 && this.#length + size <= this.#bytes.length;
  }

  #addBytes(data: Uint8Array): void {
    this.#encodeText();
    this.#append(data);
  }

  #encodeText(): void {
    if (this.#text === '') return;
    this.#append(Buffer.from(this.#text));
    this.#text = '';
  }

  #append(data: Uint8Array): void {
    const length = this.#length + data.length;
    if (length > this.#bytes.length) {
      const grown = this.allocate(Math.max(length + this.#length, this.#lastLength));
      if (this.#length > 0) grown.set(this.#view());
      this.#bytes = grown;
    }
    this.#put(data);
  }

  #put(data: Uint8Array): void {
    this.#bytes.set(data, this.#length);
    this.#length += data.length;
  }

  #view(): Uint8Array {
    return this.#length === this.#bytes.length ? this.#bytes : this.#bytes.subarray(0, this.#length);
  }

  #clear(): void {
    this.#lastLength = this.#length;
    this.#bytes = NO_BYTES;
    this.#length = 0;
    this.#text = '';
    this.size = 0;
  }
}
