/** Remembers whose reads a move has paused, so that no time limit takes that pause for the peer's silence. */

import type { Reader } from './reader.ts';

/** Input that the kernel held during the pause needs a turn to arrive. */
const CATCH_UP_MS = 50;
/** How long a time limit that ran out during a pause waits before it looks again. */
export const RECHECK_MS = 25;

/** The value is when the pause ended. */
const pauses = new WeakMap<Reader, 'paused' | number>();

/** Both of these do nothing if the reader is in that state already. */
export function pauseForMove(reader: Reader): void {
  if (pauses.get(reader) === 'paused') return;
  pauses.set(reader, 'paused');
  reader.pause();
}

export function unpauseForMove(reader: Reader): void {
  if (pauses.get(reader) !== 'paused') return;
  pauses.set(reader, performance.now());
  reader.unpause();
}

export function isDelayedByMove(reader: Reader): boolean {
  const pause = pauses.get(reader);
  return pause === 'paused' || (pause !== undefined && performance.now() - pause < CATCH_UP_MS);
}
