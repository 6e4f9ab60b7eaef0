import { bytesOf, cannotEncode, type FullCodec, leadingLineEnds } from './codec.ts';
import { delimited } from './delimited.ts';

const [START_BLOCK, END_BLOCK] = [0x0b, 0x1c];

/**
 * HL7's Minimal Lower Layer Protocol. Line ends between messages are skipped.
 *
 * ```text
 * | 0B | message | 1C 0D |
 * ```
 */
export function mllp(): FullCodec {
  const blocks = delimited({ start: START_BLOCK, end: Buffer.of(END_BLOCK, 0x0d) });
  return {
    skip: leadingLineEnds,
    size(bytes, seen = 0) {
      const filler = leadingLineEnds(bytes);
      const size = blocks.size(bytes.subarray(filler), Math.max(seen - filler, 0));
      return size && filler + size;
    },
    decode: (frame) => blocks.decode(frame.subarray(leadingLineEnds(frame))),
    encode(message) {
      const content = bytesOf(message);
      // Many receivers take either byte alone for the start or the end of a frame, so a message may hold neither.
      if (content.includes(START_BLOCK) || content.includes(END_BLOCK))
        cannotEncode('it holds 0x0B or 0x1C, which mark a block');
      return blocks.encode(content);
    },
  };
}
