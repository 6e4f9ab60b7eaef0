import { findMarker, hasAt, longestOf, mayHaveAt } from './markers.ts';

/** Input that is to be dropped as it arrives. This is plain data, so that it can move with its connection. */
export type Skip =
  | { kind: 'count'; count: number }
  /** All input up to the end of the first of `ends`. If `next` comes before that, it begins what is kept. */
  | { kind: 'record'; ends: readonly Uint8Array[]; next?: Uint8Array | undefined }
  /** The longest of `rests` that comes next, if one does. An example is the LF after a CR that has ended a line. */
  | { kind: 'trailer'; rests: readonly Uint8Array[] };

export interface SkipProgress {
  dropped: number;
  /** What is still to be skipped. If this is set, the bytes that were not dropped are undecided. */
  left?: Skip;
}

/**
 * Describes the end marker that begins at `at`. It is the shortest one that is there, so that a message never waits for
 * a longer one. `trailer` drops the rest of such a longer marker.
 */
export function endAt(
  bytes: Uint8Array,
  ends: readonly Uint8Array[],
  at: number,
): { stop: number; trailer: Skip | undefined } | undefined {
  let shortest: Uint8Array | undefined;
  for (const end of ends)
    if (end.length < (shortest?.length ?? Infinity) && hasAt(bytes, end, at)) shortest = end;
  if (!shortest) return undefined;
  const { length } = shortest;
  const rests = ends.filter((end) => end.length > length && hasAt(end, shortest, 0));
  const trailer: Skip | undefined =
    rests.length > 0 ? { kind: 'trailer', rests: rests.map((end) => end.subarray(length)) } : undefined;
  return { stop: at + length, trailer };
}

/** Applies a skip to the bytes from `from` on. `dropped` counts from the start of `bytes`. */
export function applySkip(skip: Skip | undefined, bytes: Buffer, from: number, ended: boolean): SkipProgress {
  if (!skip) return { dropped: from };
  if (skip.kind === 'count') {
    const count = from + skip.count - bytes.length;
    return count > 0
      ? { dropped: bytes.length, left: { kind: 'count', count } }
      : { dropped: from + skip.count };
  }
  if (skip.kind === 'trailer') {
    if (!ended && skip.rests.some((rest) => mayHaveAt(bytes, rest, from)))
      return { dropped: from, left: skip };
    return { dropped: from + longestOf(skip.rests.filter((rest) => hasAt(bytes, rest, from))) };
  }
  const boundary = findBoundary(bytes, skip.ends, skip.next, from, ended);
  if (boundary) return applySkip(boundary.trailer, bytes, boundary.stop, ended);
  if (ended) return { dropped: bytes.length };
  const undecided = Math.max(longestOf(skip.ends), skip.next?.length ?? 0) - 1;
  return { dropped: Math.max(from, bytes.length - undecided), left: skip };
}

export interface Boundary {
  /** Where the content ends. */
  at: number;
  /** Where the frame ends. It equals `at` if the frame has no end marker, because the next one begins there. */
  stop: number;
  trailer: Skip | undefined;
}

/** Finds where a frame ends: at one of `ends`, or where `next` begins another frame. */
export function findBoundary(
  bytes: Buffer,
  ends: readonly Uint8Array[],
  next: Uint8Array | undefined,
  from: number,
  ended: boolean,
): Boundary | undefined {
  const at = findMarker(bytes, next ? [...ends, next] : ends, from, ended);
  if (at < 0) return undefined;
  const end = endAt(bytes, ends, at);
  if (end) return { at, stop: end.stop, trailer: end.trailer };
  return !ended && ends.some((one) => mayHaveAt(bytes, one, at))
    ? undefined
    : { at, stop: at, trailer: undefined };
}
