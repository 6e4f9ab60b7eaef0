import { deferred } from '../deferred.ts';
import { messageOf, PortwrightError, quote } from '../errors.ts';
import { parseDuration } from '../options/option.ts';
import { isDelayedByMove, RECHECK_MS } from './move-pause.ts';
import { markAsOwn } from './own-errors.ts';
import type { Decoder, Reader } from './reader.ts';

/** Limits on one read. If one of them ends the read, the connection stays usable and no byte is lost. */
export interface ReadOptions {
  /** The read throws `ERR_READ_TIMEOUT` after this many seconds, or after a time like `500ms`. 0 is no limit. */
  timeout?: number | string | undefined;
  /** The read throws this signal's reason. */
  signal?: AbortSignal | undefined;
}

export interface ReadBounds {
  seconds: number;
  signal: AbortSignal | undefined;
}

/** Returns undefined for a read with no timeout and no signal, which can then take the fast path. */
export function boundsOf(options: ReadOptions | undefined): ReadBounds | undefined {
  if (!options?.timeout && !options?.signal) return undefined;
  try {
    return { seconds: parseDuration(options.timeout ?? 0), signal: options.signal };
  } catch (error) {
    throw new PortwrightError(
      'ERR_INVALID_ARGUMENT',
      `A read's timeout cannot be ${quote(options.timeout)}: ${messageOf(error)}.`,
    );
  }
}

export async function pullWithin<T>(
  reader: Reader,
  decoder: Decoder<T>,
  { seconds, signal }: ReadBounds,
): Promise<T> {
  signal?.throwIfAborted();
  const arrived = reader.take(decoder);
  if (arrived !== undefined) return arrived;
  const { promise, resolve, reject } = deferred<T>();
  const read = { decoder, resolve, reject };
  const abort = (): void => reader.cancel(read, signal?.reason);
  const expire = (): void => {
    if (isDelayedByMove(reader)) {
      timer = setTimeout(expire, RECHECK_MS);
      return;
    }
    const message = `What was awaited did not arrive within ${seconds} s.`;
    reader.cancel(read, markAsOwn(reader, new PortwrightError('ERR_READ_TIMEOUT', message)));
  };
  let timer = seconds > 0 ? setTimeout(expire, seconds * 1000) : undefined;
  signal?.addEventListener('abort', abort);
  reader.wait(read);
  try {
    return await promise;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  }
}
