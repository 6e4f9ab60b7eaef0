export interface Enrolled {
  /** Its index in the roll. */
  place: number;
}

/**
 * A set whose members come and go quickly. V8's own keeps the departed alive through the tables that it has
 * outgrown, until a full collection; that took a twentieth of a busy proxy's time.
 */
export class Roll<T extends Enrolled> {
  readonly #members: T[] = [];

  get size(): number {
    return this.#members.length;
  }

  add(member: T): void {
    member.place = this.#members.push(member) - 1;
  }

  delete(member: T): void {
    const last = this.#members[member.place] === member ? this.#members.pop() : undefined;
    if (!last || last === member) return;
    last.place = member.place;
    this.#members[last.place] = last;
  }

  /** The members of this moment. */
  list(): T[] {
    return [...this.#members];
  }
}
