/** The pool's types: its states, the events that it takes, and the host that it acts through. */
import type { Personality, SupervisorMessage, Timeouts } from '../generation/messages.ts';

/** Beyond this many, a worker that relays TLS keeps the deadline of its drain. */
export const MAX_RELAYING = 64;

export interface Failure {
  message: string;
  status: number;
}

export interface Generation {
  readonly number: number;
  /** It is unknown until the generation's leader has bound its listeners. */
  size: Personality | undefined;
  timeouts: Timeouts;
  /** The seconds that its reload asked for, in place of `reloadProbation`. */
  readonly probation?: number | undefined;
  probationEndsAt?: number;
}

export type KillCause = 'deadline' | 'second signal' | 'relay timeout' | 'relay limit';

export interface PoolWorker {
  readonly id: number;
  readonly generation: Generation;
  readonly startedAt: number;
  /** `spent` has had its `maxRequests`; `leaving` has been told to drain, and `draining` has stopped accepting. */
  state: 'starting' | 'ready' | 'serving' | 'spent' | 'leaving' | 'draining' | 'killed';
  busy: boolean;
  /** Since when it has only held TLS layers for other workers. */
  relaysSince?: number;
  /** It is within the limit on such workers, and so has lost the deadline of its drain. */
  relaying?: boolean;
  /** It has been given time beyond its deadline for its moves. */
  overtime?: boolean;
  killedFor?: KillCause;
  /** It asked to be replaced. */
  recycled: boolean;
}

/** `again` means that another reload was asked for during this phase. */
export type Phase =
  | { name: 'starting'; next: Generation; again: boolean }
  | { name: 'serving'; current: Generation }
  | { name: 'reloading'; current: Generation; next: Generation; again: boolean }
  /** `previous` has paused, and accepts again if a worker of `current` dies. */
  | { name: 'probation'; current: Generation; previous: Generation; again: boolean }
  /** Waiting for the other generations to stop accepting. `failed` is one that is being rolled back. */
  | {
      name: 'switching';
      current: Generation;
      again: boolean;
      failed?: { generation: number; failure: Failure };
    }
  | { name: 'stopping'; status: number }
  | { name: 'stopped' };

export type PoolEvent =
  | { type: 'stop' | 'tick' }
  | { type: 'reload'; probation?: number | undefined }
  | { type: 'resize'; by: 1 | -1 }
  | { type: 'bound'; id: number; size: Personality; timeouts: Timeouts }
  /** `stale` is a starting worker that may have loaded other code than its generation's. */
  | { type: 'ready' | 'closed' | 'stale' | 'relaying' | 'overtime'; id: number }
  | { type: 'spent'; id: number; fault?: string | undefined }
  /** The generation on probation could not be put into effect, or fails too many of its clients. */
  | { type: 'rejected'; failure: Failure }
  | { type: 'busy'; id: number; busy: boolean }
  | { type: 'exited'; id: number; failure: Failure };

/** What the pool announces, for the log, systemd, the metrics and the control socket. */
export type Milestone =
  | { type: 'reloading' }
  /** The generation is ready and told to accept. */
  | { type: 'committed'; generation: number }
  /** No older generation accepts any more. */
  | { type: 'settled'; generation: number }
  | { type: 'discarded'; generation: number; failure: Failure }
  | { type: 'crashed'; id: number; failure: Failure; retryIn: number }
  /** A draining worker has ended unasked. */
  | { type: 'died'; id: number }
  /** For the first time, a worker stays to relay. */
  | { type: 'first-relay' }
  /** So many workers relay already that this one keeps its deadline, unless one of them ends first. */
  | { type: 'relay-limit'; id: number }
  /** So many recycled workers are still draining that no more are replaced for now. */
  | { type: 'recycling-suspended'; draining: number }
  | { type: 'stopping' | 'stopped'; status: number };

export interface PoolHost {
  /** Returns an id that is never used again. The outcome comes later, as events. */
  spawn(generation: number): number;
  send(id: number, message: SupervisorMessage): void;
  kill(id: number, cause: KillCause): void;
  announce(milestone: Milestone): void;
  /** In seconds. */
  now(): number;
  /** Asks for one `tick` at that time, in place of any asked for before. */
  wakeAt(time: number | undefined): void;
}
