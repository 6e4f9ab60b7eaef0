/** Each way of reading, as an attempt on the inbox. Null is the end of input. */
import { PortwrightError, quote } from '../errors.ts';
import type { Limits } from './channel.ts';
import type { Attempt } from './reader.ts';

export interface LineOptions {
  /** In place of `maxLineBytes`. */
  maxBytes?: number;
  /** `latin1` keeps every byte as one character. */
  encoding?: 'utf8' | 'latin1';
}

export function lineOf(limits: Limits, options: LineOptions | undefined): Attempt<string | null> {
  const limit = options?.maxBytes ?? limits.maxLineBytes;
  const encoding = options?.encoding ?? 'utf8';
  const attempt: Attempt<string | null> = (inbox, ended) =>
    inbox.takeLine(limit, encoding, ended) ?? (ended ? null : undefined);
  attempt.borrows = true;
  return attempt;
}

export const chunkOf: Attempt<Buffer | null> = (inbox, ended) =>
  inbox.length > 0 ? inbox.take() : ended ? null : undefined;

/** Hands each chunk over as it comes, and settles only when asked to or at the end. */
export function eachChunk(take: (chunk: Buffer) => boolean): Attempt<boolean> {
  return (inbox, ended) => (inbox.length > 0 && !take(inbox.take()) ? true : ended ? false : undefined);
}

export function countOf({ maxReadBytes }: Limits, count: number): Attempt<Buffer | null> {
  return (inbox, ended) => {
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
  };
}

export function delimited(delimiter: Buffer, limit: number): Attempt<Buffer | null> {
  return (inbox, ended) => {
    if (delimiter.length === 0)
      throw new PortwrightError('ERR_INVALID_ARGUMENT', 'A delimiter cannot be empty.');
    return inbox.takeUntil(delimiter, limit, ended) ?? (ended ? null : undefined);
  };
}

/** The same cut as an iterator's result, which saves a second promise for each item. */
export function stepOf<T>(attempt: Attempt<T | null>): Attempt<IteratorResult<T>> {
  const step: Attempt<IteratorResult<T>> = (inbox, ended) => {
    const value = attempt(inbox, ended);
    if (value === undefined) return undefined;
    return value === null ? { done: true, value: undefined } : { done: false, value };
  };
  step.borrows = attempt.borrows;
  return step;
}
