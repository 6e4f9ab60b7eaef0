import { toList } from '../ports/info.ts';
import {
  badCodecOption,
  bytesOf,
  cannotEncode,
  checkOptionNames,
  type FullCodec,
  frameError,
} from './codec.ts';

type Marker = string | Uint8Array | number;

export interface DelimitedOptions {
  /** What each frame begins with. */
  start?: Marker;
  /**
   * What ends a frame. Of several markers, the first to occur counts, and of those the longest. `encode` uses the first
   * in the list.
   */
  end: Marker | readonly Marker[];
  /** Frames with no content are skipped. */
  skipEmpty?: boolean;
}

function markerBytes(marker: Marker): Buffer {
  return Buffer.from(typeof marker === 'number' ? [marker] : bytesOf(marker));
}

/**
 * The search covers this many bytes at first, and then twice as many each time. So a marker that never occurs does not
 * cost a scan of the whole buffer for each frame.
 */
const FIRST_WINDOW = 256;

/**
 * Frames between markers.
 *
 * ```text
 * | start | message | end |
 * ```
 */
export function delimited(options: DelimitedOptions): FullCodec {
  checkOptionNames('delimited', options ?? {}, ['start', 'end', 'skipEmpty']);
  const start = markerBytes(options?.start ?? '');
  const given = toList<Marker>(options?.end).map(markerBytes);
  const [usual] = given;
  if (!usual || given.some((end) => end.length === 0))
    return badCodecOption('delimited', 'end must be one or more markers, none of them empty');
  const ends = given.toSorted((one, other) => other.length - one.length);
  const overlap = (ends[0]?.length ?? 0) - 1;
  const hasAt = (bytes: Buffer, marker: Buffer, at: number): boolean =>
    marker.every((byte, index) => bytes[at + index] === byte);

  /** Returns where the first end marker begins and ends. */
  const findEnd = (bytes: Buffer, from: number): { at: number; stop: number } | undefined => {
    for (let [first, size] = [from, FIRST_WINDOW]; first < bytes.length; first += size, size *= 2) {
      const window = bytes.subarray(0, first + size + overlap);
      const at = Math.min(
        ...ends
          .map((end) => window.indexOf(end, first))
          .filter((found) => found >= 0 && found < first + size),
      );
      const end = at < Infinity ? ends.find((one) => hasAt(bytes, one, at)) : undefined;
      if (end) return { at, stop: at + end.length };
    }
    return undefined;
  };

  const skip = (bytes: Buffer): number => {
    let count = 0;
    while (options.skipEmpty && hasAt(bytes, start, count)) {
      const end = ends.find((one) => hasAt(bytes, one, count + start.length));
      if (!end) break;
      count += start.length + end.length;
    }
    return count;
  };

  return {
    skip,
    size(bytes, seen = 0) {
      const first = skip(bytes);
      if (!hasAt(bytes, start.subarray(0, bytes.length - first), first))
        throw frameError(`A frame does not begin with its marker, 0x${start.toString('hex')}.`);
      return findEnd(bytes, Math.max(first + start.length, seen - overlap))?.stop;
    },
    decode(frame) {
      const content = skip(frame) + start.length;
      return frame.subarray(content, findEnd(frame, Math.max(content, frame.length - overlap - 1))?.at);
    },
    encode(message) {
      const content = bytesOf(message);
      const frame = Buffer.concat([start, content, usual]);
      if (findEnd(frame, start.length)?.at !== start.length + content.length)
        cannotEncode('it holds the delimiter that ends a frame');
      if (options.skipEmpty && content.length === 0) cannotEncode('it is empty, and would be skipped');
      return frame;
    },
  };
}
