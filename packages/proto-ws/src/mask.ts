/** RFC 6455, section 5.3. A mask is its four bytes as a little-endian number. */

/** From this length on, making a view of whole words costs less than it saves. */
const LONG = 512;

function rotated(mask: number, bytes: number): number {
  const bits = (bytes & 3) * 8;
  return bits === 0 ? mask : (mask >>> bits) | (mask << (32 - bits));
}

/**
 * Masks or unmasks in place. `phase` is how many bytes of the payload come before `start`. Returns true if the result is
 * ASCII, which then needs no check for UTF-8.
 */
export function applyMask(
  bytes: Buffer,
  view: DataView,
  start: number,
  end: number,
  mask: number,
  phase: number,
): boolean {
  let key = rotated(mask, phase);
  let seen = 0;
  let at = start;
  if (end - at >= LONG) {
    for (; (bytes.byteOffset + at) & 7; at++, key = rotated(key, 1)) {
      const byte = ((bytes[at] ?? 0) ^ key) & 0xff;
      bytes[at] = byte;
      seen |= byte;
    }
    const words = new BigInt64Array(bytes.buffer, bytes.byteOffset + at, ((end - at) >>> 5) * 4);
    seen |= maskWords(words, key);
    at += words.byteLength;
  }
  for (; at + 4 <= end; at += 4) {
    const four = view.getInt32(at, true) ^ key;
    // Node 24 does not inline `setInt32` here, and that call took a fifth of a busy server's time.
    bytes[at] = four;
    bytes[at + 1] = four >> 8;
    bytes[at + 2] = four >> 16;
    bytes[at + 3] = four >> 24;
    seen |= four;
  }
  for (; at < end; at++, key >>>= 8) {
    const byte = ((bytes[at] ?? 0) ^ key) & 0xff;
    bytes[at] = byte;
    seen |= byte;
  }
  return (seen & 0x80808080) === 0;
}

/** Converts between one 64-bit word and its two halves, whatever the processor's byte order. */
const word = new BigInt64Array(1);
const halves = new DataView(word.buffer);

/**
 * The count of words is a multiple of four. Returns all of their bits together. V8 keeps these BigInts in registers, so
 * this takes half the time of a loop over 32-bit words.
 */
function maskWords(words: BigInt64Array, mask: number): number {
  halves.setInt32(0, mask, true);
  halves.setInt32(4, mask, true);
  const key = word[0] ?? 0n;
  word[0] = 0n;
  for (let index = 0; index < words.length; index += 4) {
    const first = (words[index] ?? 0n) ^ key;
    const second = (words[index + 1] ?? 0n) ^ key;
    const third = (words[index + 2] ?? 0n) ^ key;
    const fourth = (words[index + 3] ?? 0n) ^ key;
    words[index] = first;
    words[index + 1] = second;
    words[index + 2] = third;
    words[index + 3] = fourth;
    word[0] |= first | second | third | fourth;
  }
  return halves.getInt32(0) | halves.getInt32(4);
}

export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
