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
    for (; (bytes.byteOffset + at) & 3; at++, key = rotated(key, 1)) {
      const byte = ((bytes[at] ?? 0) ^ key) & 0xff;
      bytes[at] = byte;
      seen |= byte;
    }
    const words = new Int32Array(bytes.buffer, bytes.byteOffset + at, ((end - at) >>> 4) * 4);
    seen |= maskWords(words, key);
    at += words.byteLength;
  }
  for (; at + 4 <= end; at += 4) {
    const word = view.getInt32(at, true) ^ key;
    view.setInt32(at, word, true);
    seen |= word;
  }
  for (; at < end; at++, key >>>= 8) {
    const byte = ((bytes[at] ?? 0) ^ key) & 0xff;
    bytes[at] = byte;
    seen |= byte;
  }
  return (seen & 0x80808080) === 0;
}

const IS_LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/** The count of words is a multiple of four. Returns all of their bits together. */
function maskWords(words: Int32Array, mask: number): number {
  const key = IS_LITTLE_ENDIAN ? mask : Buffer.from(Int32Array.of(mask).buffer).readInt32LE();
  let seen = 0;
  for (let index = 0; index < words.length; index += 4) {
    const first = (words[index] ?? 0) ^ key;
    const second = (words[index + 1] ?? 0) ^ key;
    const third = (words[index + 2] ?? 0) ^ key;
    const fourth = (words[index + 3] ?? 0) ^ key;
    words[index] = first;
    words[index + 1] = second;
    words[index + 2] = third;
    words[index + 3] = fourth;
    seen |= first | second | third | fourth;
  }
  return seen;
}

export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
