import { clearTimeout, setTimeout } from 'node:timers';

let origin: number | undefined;

/**
 * A time in tenths of a second, for a connection's age and idle time. It is a small integer, so it is stored without an
 * allocation, and the wall clock is the cheapest to read.
 */
export function tenths(): number {
  origin ??= Date.now();
  return ((Date.now() - origin) / 100) | 0;
}

/** The time in milliseconds, for code that waits on `node:timers`. A test's fake timers stop `performance.now`, but not this. */
export function realTime(): number {
  return process.uptime() * 1000;
}

/** Waits for a promise that never rejects, for a limited time. Resolves to whether it settled. */
export function settlesWithin(promise: Promise<unknown>, milliseconds: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds, false);
    promise.then(() => {
      clearTimeout(timer);
      resolve(true);
    });
  });
}
