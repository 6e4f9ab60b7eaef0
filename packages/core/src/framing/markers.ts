/** Finds the first of several markers in input that may be incomplete. */

/**
 * The search covers this many bytes at first, and then twice as many each time. So a marker that never occurs does not
 * cost a scan of the whole buffer for each frame.
 */
const FIRST_WINDOW = 256;

export function hasAt(bytes: Uint8Array, marker: Uint8Array, at: number): boolean {
  for (let index = 0; index < marker.length; index++) if (bytes[at + index] !== marker[index]) return false;
  return true;
}

/** Whether the input stops inside the marker, so that only later bytes can tell whether it is there. */
export function mayHaveAt(bytes: Uint8Array, marker: Uint8Array, at: number): boolean {
  const arrived = bytes.length - at;
  return arrived < marker.length && hasAt(bytes, marker.subarray(0, arrived), at);
}

export function longestOf(markers: readonly Uint8Array[]): number {
  return markers.reduce((longest, { length }) => Math.max(longest, length), 0);
}

/**
 * Returns where the first marker begins, or -1. Unless the input has `ended`, a marker does not count while a longer one
 * that begins before it may yet be completed.
 */
export function findMarker(
  bytes: Buffer,
  markers: readonly Uint8Array[],
  from: number,
  ended: boolean,
): number {
  const overlap = longestOf(markers) - 1;
  let at = -1;
  for (let first = from, size = FIRST_WINDOW; at < 0 && first < bytes.length; first += size, size *= 2) {
    const window = bytes.subarray(0, first + size + overlap);
    for (const marker of markers) {
      const found = window.indexOf(marker, first);
      if (found >= 0 && found < first + size && (at < 0 || found < at)) at = found;
    }
  }
  for (let earlier = Math.max(from, bytes.length - overlap); !ended && earlier < at; earlier++)
    if (markers.some((marker) => mayHaveAt(bytes, marker, earlier))) return -1;
  return at;
}
