import { deferred } from '../deferred.ts';
import { messageOf, PortwrightError, quote } from '../errors.ts';
import { parseDuration } from '../options/option.ts';
import type { Decoder, Reader } from './reader.ts';
/** Bounds one read. When it ends a read, the connection stays usable and no byte is lost. */
export interface ReadOptions {
  /** In seconds, or a time like `500ms`; then the read throws `ERR_READ_TIMEOUT`. 0 is no limit. */
  timeout?: number | string | undefined;
  /** The read throws this signal's reason. */
  signal?: AbortSignal | undefined;
}

export interface ReadBounds {
  seconds: number;
  signal: AbortSignal | undefined;
}

/** Undefined for a read with neither, which then costs nothing more. */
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
  const giveUp = (reason: unknown): void => reader.cancel(decoder, reason);
  const abort = (): void => giveUp(signal?.reason);
  const expire = (): void =>
    giveUp(new PortwrightError('ERR_READ_TIMEOUT', `What was awaited did not arrive within ${seconds} s.`));
  const timer = seconds > 0 ? setTimeout(expire, seconds * 1000) : undefined;
  signal?.addEventListener('abort', abort);
  reader.wait(decoder, resolve, reject);
  try {
    return await promise;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  }
}
