/**
 * How long a worker with more than its share stops accepting. After that it accepts anyway, as others may be frozen.
 */
const YIELD_MS = 4;
/** A connection that arrives within this time of another's end counts as replacing it. */
const REPLACEMENT_MS = 20;
const MAX_ALLOWANCE = 64;

/**
 * Spreads long connections evenly over the workers. Only growth is checked: a connection that replaces one that has
 * just ended is always taken, so short connections never wait.
 */
export class FairShare {
  readonly #leastLoad: () => number;
  readonly #onChange: () => void;
  #yieldTimer: NodeJS.Timeout | undefined;
  /** Connections that ended lately and have not been replaced. */
  #vacancies = 0;
  #lastEndAt = 0;
  /**
   * How many connections to accept in spite of being ahead. It grows while the other workers take none, so a frozen
   * worker costs little.
   */
  #allowance = 0;
  #nextAllowance = 1;

  constructor(leastLoad: () => number, onChange: () => void) {
    this.#leastLoad = leastLoad;
    this.#onChange = onChange;
  }

  get yielding(): boolean {
    return this.#yieldTimer !== undefined;
  }

  /** Returns how many connections to accept before asking again. If that is 0, this worker starts to yield. */
  room(connections: number): number {
    if (this.#vacancies > 0 && performance.now() - this.#lastEndAt < REPLACEMENT_MS) return this.#vacancies;
    this.#vacancies = 0;
    const least = this.#leastLoad();
    const share = Math.floor(least + least / 8) + 2;
    if (connections < share) {
      this.#allowance = 0;
      this.#nextAllowance = 1;
      return share - connections;
    }
    if (this.#allowance > 0) return 1;
    this.#yieldTimer = setTimeout(() => {
      this.#yieldTimer = undefined;
      this.#allowance = this.#nextAllowance;
      this.#nextAllowance = Math.min(this.#nextAllowance * 1.25, MAX_ALLOWANCE);
      this.#onChange();
    }, YIELD_MS);
    this.#onChange();
    return 0;
  }

  began(): void {
    if (this.#vacancies > 0) this.#vacancies--;
    else this.#allowance--;
  }

  ended(): void {
    this.#vacancies++;
    this.#lastEndAt = performance.now();
    clearTimeout(this.#yieldTimer);
    this.#yieldTimer = undefined;
  }
}
