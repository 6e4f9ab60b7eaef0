import { type Codec, frameError } from './codec.ts';
import { awaitsFrameAt, blankAt } from './filler.ts';
import { findMarker, hasAt, longestOf, mayHaveAt } from './markers.ts';
import { applySkip, type Boundary, endAt, findBoundary, type Skip } from './skip.ts';

export interface DelimiterRules {
  /** It is empty if frames have no start marker. */
  start: Buffer;
  ends: readonly Buffer[];
  skipEmpty: boolean;
  /** Whether the start marker inside a frame begins the next one. Otherwise it is content. */
  restarts: boolean;
  /** Whether cut frames and stray bytes are dropped. Otherwise they are errors. */
  resync: boolean;
  /** The beginning of an end marker. It ends a frame by itself if the next frame or the end of input follows. */
  shortEnd?: Buffer;
}

/** A frame at the start of the input. An `empty` one is to be skipped, and a `cut` one lacks its end. */
export interface DelimitedFrame extends Boundary {
  kind: 'whole' | 'empty' | 'cut';
}

/** Finds the frames of `delimited` and `mllp`. Its answers never depend on how the input was split into chunks. */
export class Delimiters {
  readonly rules: DelimiterRules;
  readonly #next: Buffer | undefined;
  /** A search that is taken up again must go back this far. */
  readonly #overlap: number;

  constructor(rules: DelimiterRules) {
    this.rules = rules;
    this.#next = rules.restarts ? rules.start : undefined;
    this.#overlap = Math.max(longestOf(rules.ends), this.#next?.length ?? 0) - 1;
  }

  /** Drops the rest of a frame whose start marker has been taken. */
  get restOfFrame(): Skip {
    return { kind: 'record', ends: this.rules.ends, next: this.#next };
  }

  /** Returns the length of the filler and the empty frames at the start. */
  skip(bytes: Buffer, ended: boolean): number {
    for (let count = 0; ; ) {
      const more = this.#fillerAt(bytes, count) || this.#emptyFrameAt(bytes, count, ended);
      if (more === 0) return count;
      count += more;
    }
  }

  /** With `resync`, returns how many bytes at the start come before any start marker. */
  strayBytes(bytes: Buffer, ended: boolean): number {
    const { start, resync } = this.rules;
    if (!resync || (!ended && awaitsFrameAt(bytes, 0))) return 0;
    let at = findMarker(bytes, [start], 0, true);
    if (at >= 0) return at;
    at = Math.max(bytes.length - start.length + 1, 0);
    while (!mayHaveAt(bytes, start, at)) at++;
    return at;
  }

  /** Finds the frame at the start of `bytes`, after all that `skip` and `strayBytes` drop. */
  find(bytes: Buffer, seen: number, ended: boolean): DelimitedFrame | undefined {
    const { start, ends, skipEmpty, shortEnd } = this.rules;
    if (!hasAt(bytes, start, 0)) {
      if (mayHaveAt(bytes, start, 0) || awaitsFrameAt(bytes, 0)) return undefined;
      throw frameError(`A frame does not begin with its marker, 0x${start.toString('hex')}.`);
    }
    const boundary = findBoundary(
      bytes,
      ends,
      this.#next,
      Math.max(start.length, seen - this.#overlap),
      ended,
    );
    if (!boundary) return undefined;
    let { at } = boundary;
    const { stop, trailer } = boundary;
    if (at === stop && shortEnd && hasAt(bytes, shortEnd, at - shortEnd.length)) at -= shortEnd.length;
    const kind = at === stop ? 'cut' : skipEmpty && at === start.length ? 'empty' : 'whole';
    return { kind, at, stop, trailer };
  }

  /** As `Codec.size`, for a caller that keeps no state. It takes the longest end marker that has arrived. */
  size(bytes: Buffer, seen: number): number | undefined {
    const first = this.#firstFrameIn(bytes);
    const frame = this.find(bytes.subarray(first), seen - first, false);
    return frame && applySkip(frame.trailer, bytes, first + frame.stop, true).dropped;
  }

  /** Returns the content of a whole frame, or undefined if the frame has no end. */
  contentOf(frame: Buffer): Buffer | undefined {
    const { start, ends, shortEnd } = this.rules;
    const from = this.#firstFrameIn(frame) + start.length;
    const at = findMarker(frame, ends, Math.max(from, frame.length - this.#overlap - 1), true);
    if (at >= 0) return frame.subarray(from, at);
    const short = frame.length - (shortEnd?.length ?? 0);
    return shortEnd && short >= from && hasAt(frame, shortEnd, short)
      ? frame.subarray(from, short)
      : undefined;
  }

  #firstFrameIn(bytes: Buffer): number {
    const first = this.skip(bytes, true);
    return this.rules.resync ? first + this.strayBytes(bytes.subarray(first), false) : first;
  }

  /** Without a start marker, nothing tells filler from content. */
  #fillerAt(bytes: Buffer, at: number): number {
    const { start } = this.rules;
    if (start.length === 0 || hasAt(bytes, start, at) || mayHaveAt(bytes, start, at)) return 0;
    return blankAt(bytes, at);
  }

  /** Unless the input has `ended`, this leaves a frame whose end marker may go on. `find` calls that one `empty`. */
  #emptyFrameAt(bytes: Buffer, at: number, ended: boolean): number {
    const { start, ends, skipEmpty } = this.rules;
    const end = skipEmpty && hasAt(bytes, start, at) ? endAt(bytes, ends, at + start.length) : undefined;
    if (!end) return 0;
    const { dropped, left } = applySkip(end.trailer, bytes, end.stop, ended);
    return left ? 0 : dropped - at;
  }
}

const bySize = new WeakMap<Codec['size'], Delimiters>();

/** Makes a codec's `size` method. A reader that finds this method on any codec uses the delimiters themselves. */
export function sizeMethodFor(delimiters: Delimiters): (bytes: Buffer, seen?: number) => number | undefined {
  const size = (bytes: Buffer, seen = 0): number | undefined => delimiters.size(bytes, seen);
  bySize.set(size, delimiters);
  return size;
}

export function delimitersOf({ size }: Codec<unknown, never>): Delimiters | undefined {
  return bySize.get(size);
}

export function cutFrameError(): Error {
  return frameError(
    'A frame has no end before the next one begins. With resync: true, such a frame is dropped.',
  );
}
