/** Decoders: each takes one message from the read buffer, or waits for more. They return null at the end of input. */

import { currentContext } from '../async-context.ts';
import { PortwrightError, quote } from '../errors.ts';
import type { Limits } from './limits.ts';
import type { LineDecoder } from './line-decoder.ts';
import type { Decoder } from './reader.ts';

export function lineOf(lines: LineDecoder): Decoder<string | null> {
  return {
    borrows: true,
    decode: (buffer, ended) => lines.takeLine(buffer, ended) ?? (ended ? null : undefined),
  };
}

export const chunkOf: Decoder<Buffer | null> = {
  decode: (buffer, ended) => (buffer.length > 0 ? buffer.take() : ended ? null : undefined),
};

/** Passes each chunk to `take` as it comes. The read settles when `take` returns false, or at the end of input. */
export function eachChunk(take: (chunk: Buffer) => boolean, chunks: 'borrowed' | 'kept'): Decoder<boolean> {
  return {
    borrows: chunks === 'borrowed',
    context: currentContext(),
    runsHandler: true,
    decode: (buffer, ended) => (buffer.length > 0 && !take(buffer.take()) ? true : ended ? false : undefined),
  };
}

export function countOf({ maxReadBytes }: Limits, count: number): Decoder<Buffer | null> {
  return {
    decode(buffer, ended) {
      if (!Number.isInteger(count) || count < 0) {
        throw new PortwrightError(
          'ERR_INVALID_ARGUMENT',
          `read() takes a count of 0 or more, not ${quote(count)}.`,
        );
      }
      if (count > maxReadBytes) {
        const message = `Cannot gather ${count} bytes, as maxReadBytes is ${maxReadBytes}. Raise it, or read in chunks.`;
        throw new PortwrightError('ERR_READ_LIMIT', message);
      }
      if (buffer.length >= count) return buffer.take(count);
      if (!ended) return undefined;
      if (buffer.length === 0) return null;
      const message = `The peer ended after ${buffer.length} of ${count} bytes. read() with no count gives them.`;
      throw new PortwrightError('ERR_SHORT_READ', message);
    },
  };
}

export function upTo(delimiter: Buffer, limit: number, strict: boolean): Decoder<Buffer | null> {
  return {
    decode(buffer, ended) {
      if (delimiter.length === 0)
        throw new PortwrightError('ERR_INVALID_ARGUMENT', 'A delimiter cannot be empty.');
      const piece = buffer.takeUntil(delimiter, limit, ended && !strict);
      if (piece || !ended) return piece;
      if (buffer.length === 0) return null;
      const message = `The peer ended after ${buffer.length} bytes with no delimiter. read() gives them.`;
      throw new PortwrightError('ERR_SHORT_READ', message);
    },
  };
}
