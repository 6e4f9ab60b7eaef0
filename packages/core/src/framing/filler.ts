/** What senders put before and between frames: line ends, NULs, and the byte-order mark of a text writer. */

import { hasAt, mayHaveAt } from './markers.ts';

export const [NUL, TAB, LF, CR, SPACE] = [0x00, 0x09, 0x0a, 0x0d, 0x20];
export const BOM: Buffer = Buffer.of(0xef, 0xbb, 0xbf);

/** Returns the length of the filler at `at`, which is 0 if there is none. */
export function fillerAt(bytes: Uint8Array, at: number): number {
  const byte = bytes[at];
  if (byte === LF || byte === CR || byte === NUL) return 1;
  return byte === BOM[0] && hasAt(bytes, BOM, at) ? BOM.length : 0;
}

/** As `fillerAt`, with a space or a tab too. */
export function blankAt(bytes: Uint8Array, at: number): number {
  return bytes[at] === SPACE || bytes[at] === TAB ? 1 : fillerAt(bytes, at);
}

/** Returns how many bytes of filler `bytes` begins with. */
export function leadingFiller(bytes: Uint8Array): number {
  let count = 0;
  for (let more = fillerAt(bytes, 0); more > 0; more = fillerAt(bytes, count)) count += more;
  return count;
}

/** As `leadingFiller`, with spaces and tabs too. It is for a format whose frames never begin with those. */
export function leadingBlanks(bytes: Uint8Array): number {
  for (let count = 0; ; ) {
    const more = blankAt(bytes, count);
    if (more === 0) return count;
    count += more;
  }
}

/** Whether nothing has arrived at `at`, or only a part of what may be a byte-order mark. */
export function awaitsFrameAt(bytes: Uint8Array, at: number): boolean {
  return mayHaveAt(bytes, BOM, at);
}
