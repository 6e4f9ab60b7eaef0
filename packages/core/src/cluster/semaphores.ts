interface Waiter {
  name: string;
  ticket: string;
  limit: number;
  granted(yes: boolean): void;
}

/**
 * Counts connections over all workers. Each connection has a ticket. While it moves, two workers hold that ticket, and
 * it still counts once.
 */
export class Semaphores<Holder> {
  /** For each name, the holders of each ticket. */
  readonly #tickets = new Map<string, Map<string, Set<Holder>>>();
  /** Oldest first. */
  readonly #waiters = new Map<Waiter, Holder>();

  static readonly MAX_WAITERS = 16_384;

  /** Calls back with whether the ticket got a permit. That happens at once or, with `wait`, when there is room. */
  acquire(holder: Holder, request: Waiter, wait: boolean): void {
    const { name, ticket, limit } = request;
    const tickets = this.#tickets.get(name) ?? new Map<string, Set<Holder>>();
    const holders = tickets.get(ticket);
    if (holders?.has(holder)) request.granted(false);
    else if (holders || tickets.size < limit) {
      this.#tickets.set(name, tickets.set(ticket, (holders ?? new Set<Holder>()).add(holder)));
      request.granted(true);
    } else if (wait && this.#waiters.size < Semaphores.MAX_WAITERS) this.#waiters.set(request, holder);
    else request.granted(false);
  }

  /** Returns whether the ticket had a permit. If it was still waiting for one, that request is refused. */
  release(holder: Holder, name: string, ticket: string): boolean {
    const held = this.#drop(holder, name, ticket);
    if (held) this.#admitWaiters(name);
    else
      this.#refuseWaiters(
        (waiter, its) => its === holder && waiter.name === name && waiter.ticket === ticket,
      );
    return held;
  }

  releaseAll(holder: Holder): void {
    this.#refuseWaiters((_waiter, its) => its === holder);
    for (const [name, tickets] of this.#tickets)
      for (const ticket of tickets.keys()) this.#drop(holder, name, ticket);
    for (const name of new Set([...this.#waiters.keys()].map((waiter) => waiter.name)))
      this.#admitWaiters(name);
  }

  #drop(holder: Holder, name: string, ticket: string): boolean {
    const tickets = this.#tickets.get(name);
    const holders = tickets?.get(ticket);
    if (!tickets || !holders?.delete(holder)) return false;
    if (holders.size === 0) tickets.delete(ticket);
    if (tickets.size === 0) this.#tickets.delete(name);
    return true;
  }

  #admitWaiters(name: string): void {
    for (const [waiter, holder] of this.#waiters) {
      if (waiter.name !== name || !((this.#tickets.get(name)?.size ?? 0) < waiter.limit)) continue;
      this.#waiters.delete(waiter);
      this.acquire(holder, waiter, false);
    }
  }

  #refuseWaiters(matches: (waiter: Waiter, holder: Holder) => boolean): void {
    for (const [waiter, holder] of this.#waiters) {
      if (!matches(waiter, holder)) continue;
      this.#waiters.delete(waiter);
      waiter.granted(false);
    }
  }
}
