import { readSync, writeSync } from 'node:fs';
import { MAX_WORKERS } from '../options/parsers.ts';
import { mapShared } from '../sys/process.ts';

/** Two full generations can accept at once. */
export const LOAD_SLOTS: number = 2 * MAX_WORKERS;
const WORD_BYTES = Int32Array.BYTES_PER_ELEMENT;

/**
 * The index of the word that says how many slots are in use. Workers of version 0.1 use the words between the slots and
 * this one.
 */
const USED = 2 * LOAD_SLOTS;
/** From this word on, each slot has two more: its worker's own clients plus one, and its relays. */
const COUNTS = USED + 1;
const TABLE_BYTES = (COUNTS + 2 * LOAD_SLOTS) * WORD_BYTES;

/** The clients that would be lost if a worker ended now. */
export interface ClientCounts {
  own: number;
  relayed: number;
}

// The supervisor reads and writes the table as a file. It does not map it, because a worker could then crash it by
// truncating the file.

export function clearLoadSlot({ fd, slot }: { fd: number; slot: number }): void {
  writeSync(fd, new Int32Array(1), 0, WORD_BYTES, slot * WORD_BYTES);
  writeSync(fd, new Int32Array(2), 0, 2 * WORD_BYTES, (COUNTS + 2 * slot) * WORD_BYTES);
}

/** Returns undefined if the slot's worker has published none. */
export function readClientCounts({ fd, slot }: { fd: number; slot: number }): ClientCounts | undefined {
  const words = new Int32Array(2);
  readSync(fd, words, 0, words.byteLength, (COUNTS + 2 * slot) * WORD_BYTES);
  const [own = 0, relayed = 0] = words;
  return own > 0 ? { own: own - 1, relayed: Math.max(relayed, 0) } : undefined;
}

/** A worker's counts in shared memory. Unlike those of its last heartbeat, they are right when it is killed. */
export class SharedClientCounts {
  readonly #words: Int32Array;

  constructor(fd: number, slot: number) {
    this.#words = new Int32Array(mapShared(fd, TABLE_BYTES), (COUNTS + 2 * slot) * WORD_BYTES, 2);
  }

  publish(own: number, relayed: number): void {
    this.#words[0] = own + 1;
    this.#words[1] = relayed;
  }
}

/** Shared memory with a slot for each worker: its connection count plus one, or 0 if it is not accepting. */
export class LoadTable {
  readonly #words: Int32Array;
  readonly #own: number;

  constructor(fd: number, own: number) {
    this.#words = new Int32Array(mapShared(fd, TABLE_BYTES));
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
