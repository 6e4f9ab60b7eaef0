export interface Indexed {
  /** Its index in the set. */
  index: number;
}

/**
 * A set whose members come and go quickly. V8's `Set` keeps deleted members alive in the tables that it has outgrown,
 * until a full collection. With it, short connections were 6 to 10% slower.
 */
export class IndexedSet<T extends Indexed> {
  readonly #members: T[] = [];

  get size(): number {
    return this.#members.length;
  }

  add(member: T): void {
    member.index = this.#members.push(member) - 1;
  }

  delete(member: T): void {
    const last = this.#members[member.index] === member ? this.#members.pop() : undefined;
    if (!last || last === member) return;
    last.index = member.index;
    this.#members[last.index] = last;
  }

  /** A copy of the members. */
  list(): T[] {
    return [...this.#members];
  }
}
