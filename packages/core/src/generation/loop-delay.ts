const SAMPLE_MS = 50;
const WINDOW_MS = 15_000;

/** Measures how late this process runs its timers. */
export class LoopDelay {
  /** The longest delays of the window before this one, and of this one. */
  #longest: [previous: number, current: number] = [0, 0];
  #sampledAt = performance.now();
  #windowEndsAt = this.#sampledAt + WINDOW_MS;

  constructor() {
    setInterval(() => this.#sample(), SAMPLE_MS).unref();
  }

  /** The longest delay in the last 15 to 30 seconds, so that a scrape every 15 seconds misses none. */
  get seconds(): number {
    const overdue = performance.now() - this.#sampledAt - SAMPLE_MS;
    return Math.round(Math.max(...this.#longest, overdue)) / 1000;
  }

  #sample(): void {
    const now = performance.now();
    if (now >= this.#windowEndsAt) {
      this.#longest = [this.#longest[1], 0];
      this.#windowEndsAt = now + WINDOW_MS;
    }
    this.#longest[1] = Math.max(this.#longest[1], now - this.#sampledAt - SAMPLE_MS);
    this.#sampledAt = now;
  }
}
