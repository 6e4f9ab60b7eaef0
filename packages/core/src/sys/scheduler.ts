import { openSync, readSync } from 'node:fs';
import { lazy } from '../lazy.ts';

/** Nanoseconds that the main thread has spent on a core, and ready but waiting for one. */
export interface SchedulerTimes {
  running: number;
  waiting: number;
}

const MAX_TEXT_BYTES = 64;

const schedstat = lazy(() => {
  try {
    return openSync('/proc/self/schedstat', 'r');
  } catch {
    return undefined;
  }
});

/** Both are 0 where the kernel does not say, as in a chroot with no /proc. */
export function schedulerTimes(): SchedulerTimes {
  const fd = schedstat();
  const text = Buffer.allocUnsafe(MAX_TEXT_BYTES);
  const length = fd === undefined ? 0 : readSync(fd, text, 0, text.length, 0);
  const [running = 0, waiting = 0] = text.toString('latin1', 0, length).split(' ').map(Number);
  return { running, waiting };
}
