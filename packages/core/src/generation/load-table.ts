import { writeSync } from 'node:fs';
import { MAX_WORKERS } from '../options/parsers.ts';
import { mapShared } from '../sys/process.ts';
/** Two full generations can accept at once. */
export const LOAD_SLOTS: number = 2 * MAX_WORKERS;
const SLOT_BYTES = Int32Array.BYTES_PER_ELEMENT;

/**
 * The supervisor clears a slot with a write. It does not map the table, because a worker could then crash it by
 * truncating the file.
 */
export function clearLoadSlot(fd: number, slot: number): void {
  writeSync(fd, new Int32Array(1), 0, SLOT_BYTES, slot * SLOT_BYTES);
}

/**
 * The index of the word that says how many slots are in use. Workers of version 0.1 use the words between the slots and
 * this one.
 */
const USED = 2 * LOAD_SLOTS;

/** Shared memory with a slot for each worker: its connection count plus one, or 0 if it is not accepting. */
export class LoadTable {
  readonly #words: Int32Array;
  readonly #own: number;

  constructor(fd: number, own: number) {
    this.#words = new Int32Array(mapShared(fd, (USED + 1) * SLOT_BYTES));
    this.#own = own;
    for (let used = 0; used <= own; used = Atomics.load(this.#words, USED))
      Atomics.compareExchange(this.#words, USED, used, own + 1);
  }

  publish(connections: number | undefined): void {
    this.#words[this.#own] = connections === undefined ? 0 : connections + 1;
  }

  /** The fewest connections that another accepting worker has. */
  leastOfOthers(): number {
    const used = Math.min(this.#word(USED), LOAD_SLOTS);
    let least = Infinity;
    for (let slot = 0; slot < used; slot++) {
      const published = this.#word(slot);
      if (published > 0 && slot !== this.#own) least = Math.min(least, published - 1);
    }
    return least;
  }

  #word(at: number): number {
    return this.#words[at] ?? 0;
  }
}
