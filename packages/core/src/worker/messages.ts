/** What a supervisor and a worker say to each other, as lines of JSON. */
import type { Counters } from '../counters.ts';
import type { LogRecord } from '../log/record.ts';
import type { LogSettings } from '../log/sinks.ts';
import type { Settings } from '../options/catalogue.ts';
import type { Departure } from '../server/lifecycle.ts';
import type { Personality } from '../server/personality.ts';

export type Order =
  | { type: 'accept'; share: boolean }
  | { type: 'renew' }
  | { type: 'drain'; reason: Departure['reason']; seconds: number }
  | { type: 'report' };

export type Timeouts = Pick<
  Settings,
  'readyTimeout' | 'drainTimeout' | 'stopTimeout' | 'stopDelay' | 'stuckTimeout'
>;

export function timeoutsOf({
  readyTimeout,
  drainTimeout,
  stopTimeout,
  stopDelay,
  stuckTimeout,
}: Timeouts): Timeouts {
  return { readyTimeout, drainTimeout, stopTimeout, stopDelay, stuckTimeout };
}

/** The leader's account of its generation. It comes once, before any rights are dropped, and so is trusted. */
export interface Manifest {
  type: 'bound';
  personality: Personality;
  timeouts: Timeouts;
  log: LogSettings;
  listeners: {
    key: string;
    show: string;
    port: number | string;
    socketFile: string | undefined;
    /** Its place in the briefing. Without one, its descriptor has been sent. */
    inherited: number | undefined;
  }[];
  memo: Record<string, string>;
  sourceFiles: string[];
  /** The module that feeds a later worker those files as they were. */
  replayUrl: string;
}

/** Everything else, which may come from a worker that has been taken over. */
export type Report =
  | { type: 'ready' | 'closed' | 'spent' }
  | { type: 'busy'; busy: boolean }
  | { type: 'failed'; message: string; status: number }
  | { type: 'beat'; connections: number; counters: Partial<Counters> }
  | { type: 'log'; record: LogRecord };

export const MAX_REPORT_BYTES: number = 1024 * 1024;
export const BEAT_SECONDS = 0.5;
