import type { Log } from '../log/log.ts';
import { residentSize } from '../sys/process.ts';

/** A worker asks to be replaced at most this often, and not before it is this old. */
const INTERVAL_MS = 2000;

const megabytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)} MiB`;

/** Watches a worker's resident size for `maxMemory`. */
export class MemoryLimit {
  readonly #limit: number;
  readonly #log: Log;
  #askedAt = performance.now();
  #logged = false;

  private constructor(limit: number, log: Log) {
    this.#limit = limit;
    this.#log = log;
  }

  /** Call it when the worker is ready. A limit that a new worker exceeds would replace workers without end. */
  static of(limit: number, log: Log): MemoryLimit | undefined {
    if (limit === 0) return undefined;
    const size = residentSize();
    if (size <= limit) return new MemoryLimit(limit, log);
    log.note(
      'warn',
      `maxMemory is ignored: it is ${megabytes(limit)}, and a new worker has ${megabytes(size)}.`,
    );
    return undefined;
  }

  /** Returns whether the worker should ask to be replaced now. */
  isExceeded(size: number): boolean {
    if (size <= this.#limit || performance.now() - this.#askedAt < INTERVAL_MS) return false;
    this.#askedAt = performance.now();
    const message = `This worker has ${megabytes(size)}, and maxMemory is ${megabytes(this.#limit)}. It will be replaced.`;
    if (!this.#logged) this.#log.note('warn', message);
    this.#logged = true;
    return true;
  }
}
