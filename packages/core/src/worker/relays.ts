/** Counts the relays that this worker runs for connections that have moved. It must not exit while it has any. */
export class Relays {
  readonly #running = new Set<Promise<void>>();

  get size(): number {
    return this.#running.size;
  }

  add(ended: Promise<void>): void {
    const counted: Promise<void> = ended.finally(() => this.#running.delete(counted));
    this.#running.add(counted);
  }

  /** Settles when none is left. */
  async ended(): Promise<void> {
    while (this.size > 0) await Promise.allSettled(this.#running);
  }
}
