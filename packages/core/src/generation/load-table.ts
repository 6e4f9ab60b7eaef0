import { readSync, writeSync } from 'node:fs';
import { MAX_WORKERS } from '../options/parsers.ts';

const WORD = Int32Array.BYTES_PER_ELEMENT;
/** Two full generations can accept at once. */
export const LOAD_SLOTS: number = 2 * MAX_WORKERS;

/** A shared in-memory file with a slot for each worker: its connection count plus one, or 0 if it is not accepting. */
export class LoadTable {
  readonly #fd: number;
  readonly #slots = new Int32Array(LOAD_SLOTS);

  constructor(fd: number) {
    this.#fd = fd;
  }

  post(slot: number, connections: number | undefined): void {
    this.#slots[0] = connections === undefined ? 0 : connections + 1;
    writeSync(this.#fd, this.#slots, 0, WORD, slot * WORD);
  }

  leastBesides(own: number): number {
    const used = readSync(this.#fd, this.#slots, 0, this.#slots.byteLength, 0) / WORD;
    let least = Infinity;
    for (let slot = 0; slot < used; slot++) {
      const posted = this.#slots[slot] ?? 0;
      if (slot !== own && posted > 0) least = Math.min(least, posted - 1);
    }
    return least;
  }
}
