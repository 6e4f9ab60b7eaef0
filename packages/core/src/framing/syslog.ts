import { bytesOf, cannotEncode, checkOptionNames, type FullCodec } from './codec.ts';
import { endOfDigits, isDigit } from './decimal.ts';
import { CR, LF, leadingFiller, NUL, SPACE } from './filler.ts';
import { findMarker } from './markers.ts';

/** RFC 6587, section 3.4.2, names LF, NUL and CR LF. Python's `SysLogHandler` sends NUL. */
const TRAILERS = [Buffer.of(LF), Buffer.of(NUL)];

/**
 * Returns where a counted frame's message begins. That is 0 if the frame is not counted, and undefined until it is
 * known.
 */
function countedFrom(bytes: Buffer, start: number): number | undefined {
  if (!isDigit(bytes[start]) || bytes[start] === 0x30) return 0;
  const end = endOfDigits(bytes, start);
  return end && (bytes[end] === SPACE ? end + 1 : 0);
}

function withoutCr(line: Buffer): Buffer {
  return line.at(-1) === CR ? line.subarray(0, -1) : line;
}

function encodeLine(content: Buffer): Buffer {
  if (findMarker(content, TRAILERS, 0, true) >= 0 || content.at(-1) === CR || leadingFiller(content) > 0)
    cannotEncode('it holds a line end or a NUL, or begins with a byte-order mark');
  return Buffer.concat([content, Buffer.of(LF)]);
}

/**
 * Syslog over a stream, RFC 6587. Each frame may be counted (section 3.4.1) or end in a trailer (3.4.2), and `encode`
 * counts. With `counted: false` every frame ends in a trailer, so a message may begin with a number.
 *
 * ```text
 * 11 <13>message        <13>message LF
 * ```
 */
export function syslog(options: { counted?: boolean } = {}): FullCodec {
  checkOptionNames('syslog', options, ['counted']);
  const { counted = true } = options;
  const contentFrom = counted ? countedFrom : () => 0;
  return {
    skip: leadingFiller,
    terminators: TRAILERS,
    size(bytes, seen = 0) {
      const start = leadingFiller(bytes);
      const content = contentFrom(bytes, start);
      if (content === undefined) return undefined;
      if (content > 0) return content + Number(bytes.toString('latin1', start, content));
      return findMarker(bytes, TRAILERS, Math.max(start, seen), true) + 1 || undefined;
    },
    decode(frame) {
      const start = leadingFiller(frame);
      const content = contentFrom(frame, start);
      return content ? frame.subarray(content) : withoutCr(frame.subarray(start, -1));
    },
    decodeLast: (rest) => (contentFrom(rest, 0) === 0 ? withoutCr(rest) : undefined),
    encode(message) {
      const content = bytesOf(message);
      if (content.length === 0) cannotEncode('a syslog message cannot be empty');
      return counted ? Buffer.concat([Buffer.from(`${content.length} `), content]) : encodeLine(content);
    },
  };
}
