import type { Session } from '../dispatch/session.ts';
import type { StayReason, TrialReport } from '../generation/move-report.ts';
import { failsClearlyMore } from '../shares.ts';

/** A receiver may be silent for this long at first. The time doubles whenever one has run out of it. */
const SILENCE_MS = { first: 2000, longest: 16_000 };

/** What a draining worker knows of the generation that it moves to. A later generation starts afresh. */
export class Target {
  readonly generation: number;
  readonly trial: TrialReport = { total: 0, failed: 0, lost: 0 };
  /** Why single connections have stayed. */
  readonly refused: WeakMap<Session, StayReason> = new WeakMap();
  /** Why no connection may move to it, if that is so. */
  verdict: { reason: 'rollback' } | { reason: 'failed'; message: string } | undefined;
  silenceMs: number = SILENCE_MS.first;

  constructor(generation: number) {
    this.generation = generation;
  }

  /** Counts a handler that threw soon after it had resumed. Returns whether the new code is now known to be at fault. */
  countFailure(message: string, beforeRead: boolean): boolean {
    const { trial } = this;
    trial.failed++;
    if (beforeRead) trial.lost++;
    if (beforeRead || trial.lost === 0) trial.message = message;
    return failsClearlyMore(trial);
  }

  /** Most handlers have failed so far, though they may be too few to tell. */
  get suspect(): boolean {
    return this.trial.failed * 2 > this.trial.total;
  }

  allowLongerSilence(): void {
    this.silenceMs = Math.min(this.silenceMs * 2, SILENCE_MS.longest);
  }
}
