import { toList } from '../ports/info.ts';
import { badCodecOption, bytesOf, cannotEncode, checkOptionNames, type FullCodec } from './codec.ts';
import { cutFrameError, Delimiters, sizeMethodFor } from './delimiters.ts';

type Marker = string | Uint8Array | number;

/** The options of `codecs.delimited`. */
export interface DelimitedOptions {
  /** What each frame begins with. Line ends, blanks, NULs and byte-order marks before it are skipped. */
  start?: Marker;
  /**
   * What ends a frame. Of several markers, the first to occur counts, and of those the longest. `encode` uses the first
   * in the list.
   */
  end: Marker | readonly Marker[];
  /** Frames with no content are skipped. */
  skipEmpty?: boolean;
  /**
   * A start marker always begins a new frame. A frame that it cuts short is dropped, and so are any bytes between
   * frames. A server counts and logs them.
   */
  resync?: boolean;
}

function markerBytes(marker: Marker): Buffer {
  return Buffer.from(typeof marker === 'number' ? [marker] : bytesOf(marker));
}

/**
 * Frames between markers. If they are lines, the last one needs no line end.
 *
 * ```text
 * | start | message | end |
 * ```
 */
export function delimited(options: DelimitedOptions): FullCodec {
  checkOptionNames('delimited', options ?? {}, ['start', 'end', 'skipEmpty', 'resync']);
  const start = markerBytes(options?.start ?? '');
  const ends = toList<Marker>(options?.end).map(markerBytes);
  if (ends.length === 0 || ends.some((end) => end.length === 0))
    badCodecOption('delimited', 'end must be one or more markers, none of them empty');
  const [skipEmpty, resync] = [Boolean(options.skipEmpty), Boolean(options.resync)];
  if (resync && start.length === 0) badCodecOption('delimited', 'resync needs a start marker');
  const areLines = start.length === 0 && ends.every((end) => /^(\r?\n|\r)$/.test(end.toString('latin1')));
  return {
    ...codecOver(new Delimiters({ start, ends, skipEmpty, restarts: resync, resync })),
    ...(areLines && { decodeLast: (rest: Buffer) => rest }),
  };
}

export function codecOver(delimiters: Delimiters): FullCodec {
  const { start, ends } = delimiters.rules;
  return {
    skip: (bytes) => delimiters.skip(bytes, false),
    size: sizeMethodFor(delimiters),
    decode(frame) {
      const content = delimiters.contentOf(frame);
      if (!content) throw cutFrameError();
      return content;
    },
    encode(message) {
      const content = bytesOf(message);
      const frame = Buffer.concat([start, content, ...ends.slice(0, 1)]);
      const found = delimiters.find(frame, 0, true);
      if (found?.at !== start.length + content.length || found.kind === 'cut')
        cannotEncode('it holds a delimiter that begins or ends a frame');
      if (found.kind === 'empty') cannotEncode('it is empty, and would be skipped');
      return frame;
    },
  };
}
