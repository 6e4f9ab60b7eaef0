import { bytesOf, type FullCodec, frameError } from './codec.ts';
import { endOfDigits } from './decimal.ts';
import { awaitsFrameAt, leadingBlanks } from './filler.ts';

const [COLON, COMMA] = [0x3a, 0x2c];

/**
 * D. J. Bernstein's netstrings.
 *
 * ```text
 * 5:hello,
 * ```
 */
export function netstring(): FullCodec {
  return {
    skip: leadingBlanks,
    size(bytes) {
      const start = leadingBlanks(bytes);
      if (awaitsFrameAt(bytes, start)) return undefined;
      const end = endOfDigits(bytes, start);
      const digits = bytes.toString('latin1', start, end ?? bytes.length);
      if (/^0\d/.test(digits) || end === start || (end !== undefined && bytes[end] !== COLON)) {
        throw frameError(
          'A netstring must begin with its length in decimal, without leading zeros, and a colon.',
        );
      }
      return end && end + Number(digits) + ':,'.length;
    },
    decode(frame) {
      if (frame.at(-1) !== COMMA) throw frameError('A netstring does not end in a comma.');
      return frame.subarray(frame.indexOf(COLON) + 1, -1);
    },
    encode(message) {
      const content = bytesOf(message);
      return Buffer.concat([Buffer.from(`${content.length}:`), content, Buffer.of(COMMA)]);
    },
  };
}
