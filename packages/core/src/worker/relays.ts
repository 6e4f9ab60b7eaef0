/** Counts the relays that this worker runs for connections that have moved. It must not exit while it has any. */
export class Relays {
  readonly #running = new Set<Promise<void>>();
  readonly #onChange: () => void;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  get size(): number {
    return this.#running.size;
  }

  add(ended: Promise<void>): void {
    const counted: Promise<void> = ended.finally(() => {
      this.#running.delete(counted);
      this.#onChange();
    });
    this.#running.add(counted);
    this.#onChange();
  }

  /** The worker is about to exit, and has accounted for the relays that end with it. */
  abandon(): void {
    this.#running.clear();
    this.#onChange();
  }

  /** Settles when none is left. */
  async ended(): Promise<void> {
    while (this.size > 0) await Promise.allSettled(this.#running);
  }
}
