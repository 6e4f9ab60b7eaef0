import { isUtf8 } from 'node:buffer';
import { messageOf, quote } from '../errors.ts';
import { badCodecOption, type Codec, cannotEncode, type FullCodec, frameError } from './codec.ts';
import { delimited } from './delimited.ts';

/**
 * JSON in another codec's frames. By default there is one value to a line, and blank lines are skipped.
 *
 * ```text
 * {"a":1} LF
 * ```
 */
export function json<T = unknown>(
  inner: Codec<Buffer | string, never> = delimited({ end: ['\n', '\r\n'], skipEmpty: true }),
): FullCodec<T, T> {
  if (typeof inner?.size !== 'function') badCodecOption('json', 'it takes another codec, or nothing');
  return {
    ...(inner.skip && { skip: inner.skip.bind(inner) }),
    size: (bytes, seen = 0) => inner.size(bytes, seen),
    decode(frame) {
      const text = inner.decode ? inner.decode(frame) : frame;
      if (typeof text !== 'string' && !isUtf8(text))
        throw frameError('A frame is not JSON, as it is not UTF-8.');
      try {
        return JSON.parse(text.toString());
      } catch (cause) {
        throw frameError(`A frame is not JSON: ${quote(messageOf(cause))}.`, cause);
      }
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
