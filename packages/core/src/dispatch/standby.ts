import type { WorkerLoad } from '../generation/load-table.ts';
import type { SchedulerTimes } from '../sys/scheduler.ts';

/** The decision is made once in this many ended connections. Each costs about as much as one, so they thin out while cores are free. */
const SAMPLE = { least: 12, most: 768 };
/** Waiting for a core for this share of its running time means that the machine has none to spare. */
const CROWDED = 0.5;
/** The first worker keeps up while it ends this many connections a millisecond, and has few more open than we do. */
const KEEPING_UP = { rate: 2, lead: 256 };
const CHECK_MS = 50;
/** After this many checks the worker accepts again, to learn whether a core has come free. */
const MAX_CHECKS = 20;

export interface StandbyHost {
  firstWorker(): WorkerLoad | undefined;
  schedulerTimes(): SchedulerTimes;
  connections(): number;
  onChange(): void;
}

/**
 * Leaves a flood of short connections to the first worker, while that one keeps up and this one has no core of its own.
 * Two workers that take turns on a core were up to a fifth slower than one.
 */
export class Standby {
  readonly #host: StandbyHost;
  #timer: NodeJS.Timeout | undefined;
  #ended = 0;
  #sample = SAMPLE.least;
  #times: SchedulerTimes;
  #first: WorkerLoad | undefined;
  #firstSeenAt = 0;

  constructor(host: StandbyHost) {
    this.#host = host;
    this.#times = host.schedulerTimes();
  }

  get active(): boolean {
    return this.#timer !== undefined;
  }

  connectionEnded(): void {
    if (this.active || ++this.#ended < this.#sample) return;
    this.#ended = 0;
    if (!this.#firstKeepsUp()) return;
    const before = this.#times;
    this.#times = this.#host.schedulerTimes();
    const crowded = this.#times.waiting - before.waiting > (this.#times.running - before.running) * CROWDED;
    this.#sample = crowded ? SAMPLE.least : Math.min(this.#sample * 2, SAMPLE.most);
    if (crowded) this.#begin();
  }

  #begin(): void {
    let checks = 0;
    this.#timer = setInterval(() => {
      if (this.#firstKeepsUp() && ++checks < MAX_CHECKS) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
      this.#host.onChange();
    }, CHECK_MS);
    this.#host.onChange();
  }

  /** Judges the time since the last call. */
  #firstKeepsUp(): boolean {
    const [before, since] = [this.#first, this.#firstSeenAt];
    const first = this.#host.firstWorker();
    [this.#first, this.#firstSeenAt] = [first, performance.now()];
    if (!first || first.slot !== before?.slot) return false;
    const ended = (first.ended - before.ended) | 0;
    return (
      ended >= (this.#firstSeenAt - since) * KEEPING_UP.rate &&
      first.connections < this.#host.connections() + KEEPING_UP.lead
    );
  }
}
