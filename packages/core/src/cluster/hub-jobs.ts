import type { RunAnswer, RunOutcome } from '../protocol/cluster-backend.ts';
import { CLUSTER_LIMITS, JOB_TIMES, tooManyJobs } from './limits.ts';

/** All times are in milliseconds on the wall clock. */
interface Schedule {
  interval: number;
  /** The start of the last interval that has been given out. */
  last: number;
  /** When the last run ended that took longer than its interval. */
  overranUntil: number;
  askedAt: number;
  run: { worker: object; token: string; lastBefore: number } | undefined;
}

/**
 * Gives each interval of a job to the first worker that asks for it. Intervals begin at the multiples of their length on
 * the clock, so they stay the same across restarts. The scripts for Redis follow the same rules.
 */
export class HubJobs {
  readonly #schedules = new Map<string, Schedule>();

  get size(): number {
    this.#forgetUnasked();
    return this.#schedules.size;
  }

  begin(worker: object, name: string, interval: number, token: string): RunAnswer {
    const now = Date.now();
    const startOf = (time: number): number => time - (time % interval);
    const schedule = this.#schedules.get(name) ?? this.#add(name, interval, now);
    schedule.askedAt = now;
    if (schedule.last > now + JOB_TIMES.clockJump) Object.assign(schedule, { last: now, overranUntil: 0 });
    const next = startOf(schedule.last) + interval;
    if (next > now) return { wait: next - now };
    if (schedule.run) return { wait: JOB_TIMES.busy };
    const isSame = interval === schedule.interval;
    const due = Math.max(next, startOf(isSame ? Math.max(schedule.overranUntil, now - JOB_TIMES.late) : now));
    schedule.run = { worker, token, lastBefore: schedule.last };
    Object.assign(schedule, { interval, last: due });
    return { due, skipped: isSame ? (due - next) / interval : 0 };
  }

  finish(name: string, token: string, outcome: RunOutcome): void {
    const schedule = this.#schedules.get(name);
    const run = schedule?.run;
    if (!schedule || run?.token !== token) return;
    schedule.run = undefined;
    if (outcome === 'returned') schedule.last = run.lastBefore;
    else if (outcome === 'overran') schedule.overranUntil = Date.now();
  }

  forget(worker: object): void {
    for (const [name, { run }] of this.#schedules)
      if (run?.worker === worker) this.finish(name, run.token, 'ran');
  }

  #forgetUnasked(): void {
    const oldest = Date.now() - JOB_TIMES.forgetAfter;
    for (const [name, { askedAt, run }] of this.#schedules)
      if (!run && askedAt < oldest) this.#schedules.delete(name);
  }

  #add(name: string, interval: number, now: number): Schedule {
    if (this.#schedules.size >= CLUSTER_LIMITS.jobs) this.#forgetUnasked();
    if (this.#schedules.size >= CLUSTER_LIMITS.jobs) throw tooManyJobs(name);
    const schedule = { interval, last: now, overranUntil: 0, askedAt: now, run: undefined };
    this.#schedules.set(name, schedule);
    return schedule;
  }
}
