export interface Expiring {
  expires: number;
  /** Its position in the heap, or -1. */
  index: number;
}

/** A binary heap that has the first entry to expire on top, and from which any entry can be removed. */
export class ExpiryHeap<T extends Expiring> {
  readonly #entries: T[] = [];

  get first(): T | undefined {
    return this.#entries[0];
  }

  add(entry: T): void {
    this.#place(entry, this.#entries.push(entry) - 1);
  }

  remove(entry: T): void {
    if (entry.index < 0) return;
    const last = this.#entries.pop();
    if (last && last !== entry) this.#place(last, entry.index);
    entry.index = -1;
  }

  /** Puts the entry into the free position `start`, and moves it up or down to where it belongs. */
  #place(entry: T, start: number): void {
    const entries = this.#entries;
    let index = start;
    for (;;) {
      const parent = index > 0 ? entries[(index - 1) >> 1] : undefined;
      const other = parent && parent.expires > entry.expires ? parent : this.#earlierChild(index, entry);
      if (!other) break;
      entries[index] = other;
      [other.index, index] = [index, other.index];
    }
    entries[index] = entry;
    entry.index = index;
  }

  /** Returns the child of a position that expires first, if it expires before the entry. */
  #earlierChild(index: number, entry: T): T | undefined {
    const left = this.#entries[2 * index + 1];
    const right = this.#entries[2 * index + 2];
    const child = left && right && right.expires < left.expires ? right : left;
    return child && child.expires < entry.expires ? child : undefined;
  }
}
