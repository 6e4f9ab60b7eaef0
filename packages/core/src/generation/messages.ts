/** What a supervisor and a worker say to each other, as lines of JSON. */

import type { Counters } from '../counters.ts';
import type { LogRecord } from '../log/record.ts';
import type { Settings } from '../options/catalogue.ts';
import type { LogSettings } from '../options/log-settings.ts';

/** Every personality is one pool of workers, with different numbers. */
export interface Personality {
  min: number;
  max: number;
  minSpare: number;
  maxSpare: number;
  /** A worker serves one client at a time. */
  exclusive: boolean;
  /** 0 is no limit. */
  maxRequests: number;
}

export type DrainReason = 'reload' | 'retire' | 'stop';

export type SupervisorMessage =
  | { type: 'accept'; share: boolean }
  | { type: 'renew' }
  | { type: 'drain'; reason: DrainReason; seconds: number }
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

/** The leader's description of its generation. It comes once, before privileges are dropped, and so is trusted. */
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
    /** Its index in the bootstrap's listeners. Without one it was bound afresh, and its descriptor has been sent. */
    inherited: number | undefined;
  }[];
  memo: Record<string, string>;
  sourceFiles: string[];
  /** The module that feeds a later worker those files as they were. */
  replayUrl: string;
}

/** All other messages. They may come from a compromised worker, so the supervisor checks each. */
export type WorkerMessage =
  | { type: 'ready' | 'closed' | 'spent' }
  | { type: 'busy'; busy: boolean }
  | { type: 'failed'; message: string; status: number }
  | { type: 'beat'; connections: number; counters: Partial<Counters> }
  | { type: 'log'; record: LogRecord };

export const MAX_MESSAGE_BYTES: number = 1024 * 1024;
export const HEARTBEAT_SECONDS = 0.5;
