import { bytesOf, cannotEncode, type FullCodec, leadingLineEnds } from './codec.ts';
import { endOfDigits, isDigit } from './decimal.ts';

const [LF, CR, SPACE] = [0x0a, 0x0d, 0x20];

/**
 * Returns where a counted frame's message begins. That is 0 if the frame is not counted, and undefined until it is
 * known.
 */
function countedFrom(bytes: Buffer, start: number): number | undefined {
  if (!isDigit(bytes[start]) || bytes[start] === 0x30) return 0;
  const end = endOfDigits(bytes, start);
  return end && (bytes[end] === SPACE ? end + 1 : 0);
}

/**
 * Syslog over a stream, RFC 6587. Each frame may be counted (section 3.4.1) or end in LF (3.4.2). `encode` counts.
 *
 * ```text
 * 11 <13>message        <13>message LF
 * ```
 */
export function syslog(): FullCodec {
  return {
    skip: leadingLineEnds,
    size(bytes, seen = 0) {
      const start = leadingLineEnds(bytes);
      const content = countedFrom(bytes, start);
      if (content === undefined) return undefined;
      if (content > 0) return content + Number(bytes.toString('latin1', start, content));
      return bytes.indexOf(LF, Math.max(start, seen)) + 1 || undefined;
    },
    decode(frame) {
      const start = leadingLineEnds(frame);
      const content = countedFrom(frame, start);
      return content ? frame.subarray(content) : frame.subarray(start, frame.at(-2) === CR ? -2 : -1);
    },
    encode(message) {
      const content = bytesOf(message);
      if (content.length === 0) cannotEncode('a syslog message cannot be empty');
      return Buffer.concat([Buffer.from(`${content.length} `), content]);
    },
  };
}
