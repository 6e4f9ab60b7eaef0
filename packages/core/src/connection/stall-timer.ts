/** The timer looks this often within its limit, so it fires at most a quarter of the limit late. */
const CHECKS = 4;

export interface Stallable {
  /** A number that changes while the peer takes output that we have already handed on. */
  outputProgress(): number;
  /** While this is true, the timer does not fire. */
  readonly delayed: boolean;
  onStalled(): void;
}

/** Fires when nothing has moved for a time: no call of `touch`, and no progress that only the kernel sees. */
export class StallTimer {
  readonly #owner: Stallable;
  readonly #timer: NodeJS.Timeout;
  #quietChecks = 0;
  #progress = 0;

  constructor(seconds: number, owner: Stallable) {
    this.#owner = owner;
    this.#timer = setTimeout(() => this.#check(), (seconds * 1000) / CHECKS);
  }

  touch(): void {
    this.#quietChecks = 0;
    this.#timer.refresh();
  }

  /** Takes the owner's progress so far as the starting point. */
  noteProgress(): void {
    this.#progress = this.#owner.outputProgress();
  }

  /** Counts this share of the limit as having passed already. */
  backdate(share: number): void {
    this.#quietChecks = Math.floor(share * CHECKS);
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #check(): void {
    const progress = this.#owner.outputProgress();
    this.#quietChecks = progress === this.#progress ? this.#quietChecks + 1 : 0;
    this.#progress = progress;
    if (this.#quietChecks < CHECKS || this.#owner.delayed) this.#timer.refresh();
    else this.#owner.onStalled();
  }
}
