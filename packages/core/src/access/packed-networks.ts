/**
 * Many networks in one buffer: sorted ranges that do not overlap. A million of them take 34 MB this way, and a worker
 * that gets the buffer need not parse them again.
 */

import { type AddressRange, IPV6_START, keyOf, mergedRanges, type Network } from './networks.ts';

/** A key has 129 bits. It is stored big-endian, so that keys compare as their bytes do. */
const KEY_BYTES = 17;
const RANGE_BYTES = 2 * KEY_BYTES;

/** The buffer must be filled with zeros. */
function writeKey(key: bigint, into: Buffer, at: number): void {
  if (key < IPV6_START) into.writeUInt32BE(Number(key), at + KEY_BYTES - 4);
  else into.write(key.toString(16).padStart(2 * KEY_BYTES, '0'), at, 'hex');
}

export function packNetworks(networks: AddressRange[]): Buffer {
  const ranges = mergedRanges(networks);
  const bytes = Buffer.alloc(ranges.length * RANGE_BYTES);
  for (const [index, { first, last }] of ranges.entries()) {
    writeKey(first, bytes, index * RANGE_BYTES);
    writeKey(last, bytes, index * RANGE_BYTES + KEY_BYTES);
  }
  return bytes;
}

export class PackedNetworks implements Network {
  readonly #bytes: Buffer;

  /** Takes what `packNetworks` returned. */
  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get isEmpty(): boolean {
    return this.#bytes.length === 0;
  }

  contains(address: string): boolean {
    const key = Buffer.alloc(KEY_BYTES);
    writeKey(keyOf(address), key, 0);
    for (let [low, high] = [0, this.#bytes.length / RANGE_BYTES - 1]; low <= high; ) {
      const middle = (low + high) >> 1;
      const at = middle * RANGE_BYTES;
      if (key.compare(this.#bytes, at, at + KEY_BYTES) < 0) high = middle - 1;
      else if (key.compare(this.#bytes, at + KEY_BYTES, at + RANGE_BYTES) > 0) low = middle + 1;
      else return true;
    }
    return false;
  }
}
