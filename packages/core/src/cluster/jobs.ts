import type { AsyncResource } from 'node:async_hooks';
import { currentContext, inSharedContext } from '../async-context.ts';
import { codeOf, explain, PortwrightError, quote } from '../errors.ts';
import type { RunAnswer, RunOutcome } from '../protocol/cluster-backend.ts';
import { CLUSTER_LIMITS, checkClusterName, JOB_TIMES, tooManyJobs, wholeMilliseconds } from './limits.ts';
import type { CallBackend } from './store.ts';
import { newToken } from './token.ts';

/** It gets the time at which its interval began. The next run waits for the promise that it returns. */
export type Job = (due: Date) => unknown;

export interface JobsObserver {
  jobBegan(): void;
  jobFailed(name: string, error: unknown): void;
  jobSkipped(name: string, runs: number): void;
  /** The hub could not say whether the job is due. */
  jobStalled(message: string): void;
}

interface Entry {
  readonly name: string;
  readonly interval: number;
  readonly job: Job;
  readonly context: AsyncResource;
  /** It is `active` from asking the hub until the run, if there is one, has finished. */
  state: { name: 'idle' } | { name: 'waiting'; timer: NodeJS.Timeout } | { name: 'active' };
}

/** After a failure, the hub is asked again this much later. */
const RETRY_MS = 500;

/** This process's part in `every`. Each serving worker asks the hub for each interval, and the first one runs it. */
export class Jobs {
  readonly #call: CallBackend;
  readonly #observer: JobsObserver;
  readonly #entries = new Set<Entry>();
  /** The name of each job that is being asked for or is running, under a promise that settles when that is over. */
  readonly #active = new Map<Promise<void>, string>();
  #serving = false;

  constructor(call: CallBackend, observer: JobsObserver) {
    this.#call = call;
    this.#observer = observer;
  }

  get size(): number {
    return new Set([...this.#entries].map(({ name }) => name)).size;
  }

  get activeNames(): string[] {
    return [...this.#active.values()];
  }

  add(name: string, interval: number | string, job: Job): () => void {
    checkClusterName('name', name);
    if (typeof job !== 'function')
      throw new PortwrightError('ERR_INVALID_ARGUMENT', 'every() takes a name, an interval and a function.');
    const milliseconds = wholeMilliseconds('An interval', interval);
    if (this.#entries.size >= CLUSTER_LIMITS.jobs) throw tooManyJobs(name);
    const entry: Entry = {
      name,
      interval: milliseconds,
      job,
      context: currentContext(),
      state: { name: 'idle' },
    };
    this.#entries.add(entry);
    this.#schedule(entry, 0);
    return () => {
      this.#entries.delete(entry);
      this.#schedule(entry, 0);
    };
  }

  /** A worker runs jobs only while it takes new clients. A run that has begun goes on. */
  setServing(serving: boolean): void {
    this.#serving = serving;
    for (const entry of this.#entries) this.#schedule(entry, 0);
  }

  /** Settles when the runs that have begun are over. */
  async finished(): Promise<void> {
    await Promise.all(this.#active.keys());
  }

  #isWanted(entry: Entry): boolean {
    return this.#serving && this.#entries.has(entry);
  }

  /** Sets the entry's timer, or clears it if this worker is not to run the job. */
  #schedule(entry: Entry, wait: number): void {
    const { state } = entry;
    if (state.name === 'active') return;
    if (state.name === 'waiting') clearTimeout(state.timer);
    entry.state = { name: 'idle' };
    if (!this.#isWanted(entry)) return;
    const delay = Math.min(wait, JOB_TIMES.longestWait);
    entry.state = {
      name: 'waiting',
      timer: inSharedContext(() => setTimeout(() => this.#wake(entry), delay)),
    };
  }

  #wake(entry: Entry): void {
    entry.state = { name: 'active' };
    const over = this.#runIfDue(entry).then((wait) => {
      this.#active.delete(over);
      entry.state = { name: 'idle' };
      this.#schedule(entry, wait);
    });
    this.#active.set(over, entry.name);
  }

  /** Resolves to the time after which to ask again. It never rejects. */
  async #runIfDue(entry: Entry): Promise<number> {
    const { name, interval } = entry;
    const token = newToken();
    let answer: RunAnswer;
    try {
      answer = await this.#call(0, ({ jobs }) => jobs.begin(name, interval, token));
    } catch (error) {
      this.#observer.jobStalled(`The job ${quote(name)} cannot run. ${explain(error)}`);
      if (codeOf(error) === 'ERR_UNSUPPORTED') return JOB_TIMES.longestWait;
      // The hub may have granted a call whose answer never came.
      this.#finish(name, token, 'returned');
      return RETRY_MS;
    }
    if ('wait' in answer) return answer.wait;
    this.#finish(name, token, this.#isWanted(entry) ? await this.#run(entry, answer) : 'returned');
    return 0;
  }

  async #run(
    { name, interval, job, context }: Entry,
    { due, skipped }: { due: number; skipped: number },
  ): Promise<RunOutcome> {
    if (skipped > 0) this.#observer.jobSkipped(name, skipped);
    this.#observer.jobBegan();
    const beganAt = performance.now();
    try {
      await context.runInAsyncScope(job, undefined, new Date(due));
    } catch (error) {
      this.#observer.jobFailed(name, error);
    }
    return performance.now() - beganAt < interval ? 'ran' : 'overran';
  }

  async #finish(name: string, token: string, outcome: RunOutcome): Promise<void> {
    try {
      await this.#call(0, async ({ jobs }) => jobs.finish(name, token, outcome));
    } catch (error) {
      // The server has stopped, and the hub ends the run by itself.
      if (codeOf(error) !== 'ERR_STATE') this.#observer.jobFailed(name, error);
    }
  }
}
