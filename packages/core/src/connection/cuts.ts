/** Each way of reading, as an attempt on the inbox. Null is the end of input. */
import { PortwrightError, quote } from '../errors.ts';
import type { Limits } from './channel.ts';
import type { LineOptions } from './lines.ts';
import type { Attempt } from './reader.ts';

export function lineOf(limits: Limits, options: LineOptions | undefined): Attempt<string | null> {
  const { maxBytes = limits.maxLineBytes, encoding = 'utf8' } = options ?? {};
  return {
    borrows: true,
    cut: (inbox, ended) => inbox.takeLine(maxBytes, encoding, ended) ?? (ended ? null : undefined),
  };
}

export const chunkOf: Attempt<Buffer | null> = {
  cut: (inbox, ended) => (inbox.length > 0 ? inbox.take() : ended ? null : undefined),
};

/** Hands each chunk over as it comes, and settles only when asked to or at the end. */
export function eachChunk(take: (chunk: Buffer) => boolean, borrows: boolean): Attempt<boolean> {
  return {
    borrows,
    cut: (inbox, ended) => (inbox.length > 0 && !take(inbox.take()) ? true : ended ? false : undefined),
  };
}

export function countOf({ maxReadBytes }: Limits, count: number): Attempt<Buffer | null> {
  return {
    cut(inbox, ended) {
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
      if (inbox.length >= count) return inbox.take(count);
      if (!ended) return undefined;
      if (inbox.length === 0) return null;
      const message = `The peer ended after ${inbox.length} of ${count} bytes. read() with no count gives them.`;
      throw new PortwrightError('ERR_SHORT_READ', message);
    },
  };
}

export function delimited(delimiter: Buffer, limit: number): Attempt<Buffer | null> {
  return {
    cut(inbox, ended) {
      if (delimiter.length === 0)
        throw new PortwrightError('ERR_INVALID_ARGUMENT', 'A delimiter cannot be empty.');
      return inbox.takeUntil(delimiter, limit, ended) ?? (ended ? null : undefined);
    },
  };
}
