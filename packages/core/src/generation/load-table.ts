import { writeSync } from 'node:fs';
import { MAX_WORKERS } from '../options/parsers.ts';
import { mapShared } from '../sys/process.ts';
/** Two full generations can accept at once. */
export const LOAD_SLOTS: number = 2 * MAX_WORKERS;
const SLOT_BYTES = Int32Array.BYTES_PER_ELEMENT;

/** For the supervisor, which does not map the table: a worker that truncated it could then crash it. */
export function clearLoadSlot(fd: number, slot: number): void {
  writeSync(fd, new Int32Array(1), 0, SLOT_BYTES, slot * SLOT_BYTES);
}

/** Shared memory with a slot for each worker: its connection count plus one, or 0 if it is not accepting. */
export class LoadTable {
  readonly #slots: Int32Array;
  readonly #own: number;

  constructor(fd: number, own: number) {
    this.#slots = new Int32Array(mapShared(fd, LOAD_SLOTS * SLOT_BYTES));
    this.#own = own;
  }

  publish(connections: number | undefined): void {
    this.#slots[this.#own] = connections === undefined ? 0 : connections + 1;
  }

  /** The fewest connections that another accepting worker has. */
  leastOfOthers(): number {
    const slots = this.#slots;
    let least = Infinity;
    for (let slot = 0; slot < slots.length; slot++) {
      const published = slots[slot] ?? 0;
      if (published > 0 && slot !== this.#own) least = Math.min(least, published - 1);
    }
    return least;
  }
}
