import { readSync, writeSync } from 'node:fs';
import { MAX_WORKERS } from '../options/parsers.ts';

const WORD = Int32Array.BYTES_PER_ELEMENT;
/** Two full generations can accept at once. */
export const BOARD_SLOTS: number = 2 * MAX_WORKERS;

/** A file in memory where each accepting worker posts how many connections it has, plus one. 0 is a vacant slot. */
export class LoadBoard {
  readonly #fd: number;
  readonly #slots = new Int32Array(BOARD_SLOTS);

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
