import { bytesOf, cannotEncode, checkOptionNames, type FullCodec } from './codec.ts';
import { codecOver } from './delimited.ts';
import { Delimiters } from './delimiters.ts';
import { CR, LF, NUL } from './filler.ts';

const [START_BLOCK, END_BLOCK] = [0x0b, 0x1c];

/**
 * HL7's Minimal Lower Layer Protocol. A block that the next one cuts short is an error, or with `resync` it is dropped.
 *
 * ```text
 * | 0B | message | 1C 0D |
 * ```
 */
export function mllp(options: { resync?: boolean } = {}): FullCodec {
  checkOptionNames('mllp', options, ['resync']);
  const blocks = new Delimiters({
    start: Buffer.of(START_BLOCK),
    // The standard has only CR here. Some senders write LF, a string's NUL, or nothing.
    ends: [CR, LF, NUL].map((last) => Buffer.of(END_BLOCK, last)),
    shortEnd: Buffer.of(END_BLOCK),
    skipEmpty: false,
    restarts: true,
    resync: Boolean(options.resync),
  });
  const codec = codecOver(blocks);
  return {
    ...codec,
    decodeLast: (rest) => blocks.contentOf(rest),
    encode(message) {
      const content = bytesOf(message);
      // Many receivers take either byte alone for the start or the end of a frame, so a message may hold neither.
      if (content.includes(START_BLOCK) || content.includes(END_BLOCK))
        cannotEncode('it holds 0x0B or 0x1C, which mark a block');
      return codec.encode(content);
    },
  };
}
