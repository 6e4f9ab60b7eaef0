import { setTimeout } from 'node:timers';
import { realTime } from '../clock.ts';
import type { Log } from '../log/log.ts';

const PERIOD_SECONDS = 10;
const RECORDS_IN_PERIOD = 100;

/** Logs refused clients at the default level, and at a rate with which peers cannot fill the disk. */
export class RefusalLog {
  readonly #log: Log;
  #periodEnds = -Infinity;
  /** The refusals of this period, logged or not. */
  #count = 0;
  #unlogged = 0;

  constructor(log: Log) {
    this.#log = log;
  }

  /** Counts a refusal, and returns whether it is to be logged. */
  admit(): boolean {
    if (!this.#log.enabled('info')) return false;
    if (realTime() >= this.#periodEnds) {
      this.#periodEnds = realTime() + PERIOD_SECONDS * 1000;
      this.#count = 0;
    }
    if (++this.#count <= RECORDS_IN_PERIOD) return true;
    if (this.#unlogged++ === 0) setTimeout(() => this.flush(), this.#periodEnds - realTime()).unref();
    return false;
  }

  /** Says how many refusals have not been logged, if there are any. */
  flush(): void {
    const clients = this.#unlogged;
    this.#unlogged = 0;
    const message = `${clients} more clients were refused. Only ${RECORDS_IN_PERIOD} are logged in ${PERIOD_SECONDS} seconds.`;
    if (clients > 0) this.#log.note('warn', message, { clients });
  }
}
