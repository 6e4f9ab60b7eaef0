import { isUtf8 } from 'node:buffer';
import { messageOf, quote } from '../errors.ts';
import {
  badCodecOption,
  bytesOf,
  type Codec,
  cannotEncode,
  checkOptionNames,
  type FullCodec,
  frameError,
} from './codec.ts';
import { delimited } from './delimited.ts';
import { delimitersOf, sizeMethodFor } from './delimiters.ts';
import { CR, LF, leadingBlanks, leadingFiller, NUL } from './filler.ts';
import { checkJsonLimits, DEFAULT_JSON_LIMITS, type JsonLimits } from './json-limits.ts';

function parse<T>(content: Buffer | string, limits: Required<JsonLimits>): T {
  const bytes = bytesOf(content);
  // RFC 8259, section 8.1, lets a parser ignore a byte-order mark. A sender in C may add its string's NUL.
  let end = bytes.length;
  while (bytes[end - 1] === NUL || bytes[end - 1] === CR || bytes[end - 1] === LF) end--;
  const text = bytes.subarray(leadingFiller(bytes), end);
  if (!isUtf8(text)) throw frameError('A frame is not JSON, as it is not UTF-8.');
  checkJsonLimits(text, limits);
  try {
    return JSON.parse(text.toString());
  } catch (cause) {
    throw frameError(`A frame is not JSON: ${quote(messageOf(cause))}.`, cause);
  }
}

/**
 * JSON in another codec's frames. By default there is one value to a line, and blank lines are skipped.
 *
 * ```text
 * {"a":1} LF
 * ```
 */
export function json<T = unknown>(
  inner: Codec<Buffer | string, never> = delimited({ end: ['\n', '\r\n'], skipEmpty: true }),
  options: JsonLimits = {},
): FullCodec<T, T> {
  if (typeof inner?.size !== 'function')
    badCodecOption('json', 'it takes another codec or undefined, and then its limits');
  checkOptionNames('json', options, Object.keys(DEFAULT_JSON_LIMITS));
  const { maxDepth = DEFAULT_JSON_LIMITS.maxDepth, maxValues = DEFAULT_JSON_LIMITS.maxValues } = options;
  if (!(maxDepth > 0 && maxValues > 0)) badCodecOption('json', 'its limits must be numbers above 0');
  const limits = { maxDepth, maxValues };
  const delimiters = delimitersOf(inner);
  // Where a frame is only the text and an end marker, a blank frame is no message, and the last marker may be missing.
  const isBare = delimiters?.rules.start.length === 0;
  const skipInner = (bytes: Buffer): number => inner.skip?.(bytes) ?? 0;
  const skipBlanks = (bytes: Buffer): number => {
    for (let count = 0; ; ) {
      const rest = bytes.subarray(count);
      const more = leadingBlanks(rest) || skipInner(rest);
      if (more === 0) return count;
      count += more;
    }
  };
  return {
    skip: isBare ? skipBlanks : skipInner,
    ...(inner.terminators && { terminators: inner.terminators }),
    size: delimiters ? sizeMethodFor(delimiters) : (bytes, seen = 0) => inner.size(bytes, seen),
    decode: (frame) => parse(inner.decode ? inner.decode(frame) : frame, limits),
    decodeLast(rest) {
      const content = inner.decodeLast?.(rest) ?? (isBare ? rest : undefined);
      return content === undefined ? undefined : parse<T>(content, limits);
    },
    encode(message) {
      if (!inner.encode) return cannotEncode('the inner codec has no encode');
      // Every codec's `encode` takes bytes.
      return inner.encode(Buffer.from(stringify(message)) as never);
    },
  };
}

function stringify(message: unknown): string {
  let text: string | undefined;
  try {
    text = JSON.stringify(message);
  } catch (error) {
    cannotEncode(messageOf(error));
  }
  return text ?? cannotEncode(`JSON has no form for ${typeof message}`);
}
