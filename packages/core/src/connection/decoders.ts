/** Decoders: each takes one message from the read buffer, or waits for more. Null is the end of input. */

import { PortwrightError, quote } from '../errors.ts';
import type { Limits } from './channel.ts';
import { endsAtAny, type LineOptions } from './lines.ts';
import type { Decoder } from './reader.ts';

export function lineOf(limits: Limits, options: LineOptions | undefined): Decoder<string | null> {
  const { maxBytes = limits.maxLineBytes, encoding = 'utf8' } = options ?? {};
  const any = endsAtAny(options);
  return {
    borrows: true,
    decode: (buffer, ended) =>
      (any ? buffer.takeAnyLine(maxBytes, encoding, ended) : buffer.takeLine(maxBytes, encoding, ended)) ??
      (ended ? null : undefined),
  };
}

export const chunkOf: Decoder<Buffer | null> = {
  decode: (buffer, ended) => (buffer.length > 0 ? buffer.take() : ended ? null : undefined),
};

/** Hands each chunk over as it comes, and settles only when asked to or at the end. */
export function eachChunk(take: (chunk: Buffer) => boolean, borrows: boolean): Decoder<boolean> {
  return {
    borrows,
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
