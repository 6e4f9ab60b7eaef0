/** Makes frames. A server's are not masked, so many connections can share them. */

import { randomFillSync } from 'node:crypto';
import { allocate, type InPlaceEncoder, type LateOutput, MAX_BYTES_PER_CHARACTER } from '@portwright/core';
import { FIN, LENGTH_16, LENGTH_64, MASK_BYTES, MASKED, MAX_SHORT_LENGTH, OPCODE } from './frame.ts';
import { applyMask, viewOf } from './mask.ts';

/** A turn's texts are framed together up to this many characters, which keeps each below 64 KiB if it is ASCII. */
const MAX_BATCH_LENGTH = 48 * 1024;

function headerSize(length: number): number {
  return length <= MAX_SHORT_LENGTH ? 2 : length <= 0xffff ? 4 : 10;
}

/** Returns where the header ends. */
function writeHeader(into: Uint8Array, at: number, first: number, length: number): number {
  const size = headerSize(length);
  into[at] = first;
  into[at + 1] = size === 2 ? length : size === 4 ? LENGTH_16 : LENGTH_64;
  for (let index = size - 1, rest = length; index >= 2; index--, rest = Math.floor(rest / 256))
    into[at + index] = rest;
  return at + size;
}

const masks = { random: Buffer.alloc(4096), used: 4096 };

/** Section 5.3 wants a mask that cannot be predicted. */
function nextMask(): number {
  if (masks.used === masks.random.length) [masks.random, masks.used] = [randomFillSync(masks.random), 0];
  masks.used += MASK_BYTES;
  return masks.random.readInt32LE(masks.used - MASK_BYTES);
}

/** Returns a whole frame. `bits` is its opcode, with any reserved bit. */
export function frameOf(bits: number, payload: string | Uint8Array, masked: boolean): Buffer {
  const length = typeof payload === 'string' ? Buffer.byteLength(payload) : payload.length;
  const start = headerSize(length) + (masked ? MASK_BYTES : 0);
  const frame = allocate(start + length);
  writeHeader(frame, 0, FIN | bits, length);
  if (typeof payload === 'string') frame.write(payload, start);
  else frame.set(payload, start);
  if (!masked) return frame;
  const mask = nextMask();
  frame.writeUInt8(frame.readUInt8(1) | MASKED, 1);
  frame.writeInt32LE(mask, start - MASK_BYTES);
  applyMask(frame, viewOf(frame), start, frame.length, mask, 0);
  return frame;
}

export function binaryHeader(length: number): Buffer {
  const header = allocate(headerSize(length));
  writeHeader(header, 0, FIN | OPCODE.binary, length);
  return header;
}

/** Writes a server's binary frame straight into the output. */
export const binaryInPlace: InPlaceEncoder = {
  sizeFor: ({ length }) => headerSize(length) + length,
  encodeAt: (bytes, start, _end, message) =>
    bytes.set(message, writeHeader(bytes, start, FIN | OPCODE.binary, message.length)),
};

/** A server's texts of one turn. They are encoded in one call, which takes a third of the time of one call for each. */
export class TextBatch implements LateOutput {
  readonly #texts: string[] = [];
  /** The texts, each behind a placeholder for the header that it has if it is ASCII. */
  #joined = '';
  readonly #onFinished: { batchFinished(): void } | undefined;

  constructor(onFinished?: { batchFinished(): void }) {
    this.#onFinished = onFinished;
  }

  /** Returns false if there is no room. */
  add(text: string): boolean {
    if (this.#joined.length + text.length > MAX_BATCH_LENGTH) return false;
    this.#joined += text.length <= MAX_SHORT_LENGTH ? '  ' : '    ';
    this.#joined += text;
    this.#texts.push(text);
    return true;
  }

  get maxBytes(): number {
    return this.#joined.length * MAX_BYTES_PER_CHARACTER;
  }

  copyTo(into: Buffer, at: number): number {
    this.#onFinished?.batchFinished();
    const isAscii = into.write(this.#joined, at) === this.#joined.length;
    let end = at;
    for (const text of this.#texts) {
      const length = isAscii ? text.length : Buffer.byteLength(text);
      end = writeHeader(into, end, FIN | OPCODE.text, length);
      if (!isAscii) into.write(text, end);
      end += length;
    }
    return end - at;
  }

  finish(): Buffer {
    const bytes = allocate(this.maxBytes);
    return bytes.subarray(0, this.copyTo(bytes, 0));
  }
}

export function frameTexts(texts: readonly string[]): Buffer {
  return Buffer.concat(texts.map((text) => frameOf(OPCODE.text, text, false)));
}
