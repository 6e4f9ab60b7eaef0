/** The vocabulary of the pool: its states, what happens to it, and what it can do to the world. */
import type { Personality } from '../server/personality.ts';
import type { Order, Timeouts } from '../worker/messages.ts';

export interface Failure {
  message: string;
  status: number;
}

export interface Generation {
  readonly number: number;
  /** Unknown until its leader has bound. */
  size: Personality | undefined;
  timeouts: Timeouts;
}

export interface Member {
  readonly id: number;
  readonly generation: Generation;
  readonly bornAt: number;
  /** `spent` has had its `maxRequests`; `leaving` has been told to drain, and `draining` has stopped accepting. */
  state: 'starting' | 'ready' | 'serving' | 'spent' | 'leaving' | 'draining' | 'killed';
  busy: boolean;
}

/** `again` is a reload asked for meanwhile. */
export type Phase =
  | { name: 'starting'; next: Generation; again: boolean }
  | { name: 'serving'; current: Generation }
  | { name: 'reloading'; current: Generation; next: Generation; again: boolean }
  | { name: 'switching'; current: Generation; again: boolean }
  | { name: 'stopping'; status: number }
  | { name: 'stopped' };

export type PoolEvent =
  | { type: 'reload' | 'stop' | 'tick' }
  | { type: 'resize'; by: 1 | -1 }
  | { type: 'bound'; id: number; size: Personality; timeouts: Timeouts }
  | { type: 'ready' | 'closed' | 'spent'; id: number }
  | { type: 'busy'; id: number; busy: boolean }
  | { type: 'exited'; id: number; failure: Failure };

/** What the pool tells the world, beyond handling workers. */
export type Milestone =
  | { type: 'reloading' }
  /** The generation is ready and told to accept. */
  | { type: 'committed'; generation: number }
  /** No older generation accepts any more. */
  | { type: 'settled'; generation: number }
  | { type: 'discarded'; generation: number; failure: Failure }
  | { type: 'crashed'; id: number; failure: Failure; retryIn: number }
  | { type: 'stopping' | 'stopped'; status: number };

export interface PoolHost {
  /** Gives an id that is never used again. The outcome comes later, as events. */
  spawn(generation: number): number;
  send(id: number, order: Order): void;
  kill(id: number): void;
  announce(milestone: Milestone): void;
  /** In seconds. */
  now(): number;
  /** Asks for one `tick` at that time, in place of any asked for before. */
  wakeAt(time: number | undefined): void;
}
