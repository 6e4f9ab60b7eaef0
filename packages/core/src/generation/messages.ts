/** What a supervisor and a worker say to each other, as lines of JSON. */

import type { RangeText } from '../access/networks.ts';
import type { Counters } from '../counters.ts';
import type { LogRecord } from '../log/record.ts';
import type { Settings } from '../options/catalogue.ts';
import type { LogSettings } from '../options/log-settings.ts';
import { MAX_SECONDS } from '../options/option.ts';
import type { Tally } from '../shares.ts';
import type { FileAccess } from '../sys/socket-file.ts';
import type { SocketSetting } from '../sys/socket-settings.ts';
import type { BackendReport } from './backend-report.ts';
import type { CertificateSet } from './certificates.ts';
import type { ClientCounts } from './load-table.ts';
import type { MetricsMessage } from './metrics-report.ts';
import type { MoveReport, StayReason } from './move-report.ts';
import type { Secrets } from './rotating-secret.ts';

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

/**
 * This many links have been made for the worker, to send connections on or to receive them. There are none to a
 * generation that is older than the sender's, or whose `resumeRequest` is known to throw `failure`.
 */
export interface LinksMessage {
  type: 'links';
  role: 'send' | 'receive';
  count: number;
  generation: number;
  failure?: string;
  /** Why that generation's workers have no channel for links, if they have none. */
  unreachable?: StayReason;
}

export type SupervisorMessage =
  /** `probation` is the seconds that are left of its generation's probation. */
  | { type: 'accept'; share: boolean; probation?: number | undefined }
  /** Stop accepting, but stay able to accept again. */
  | { type: 'pause' }
  | { type: 'secrets'; secrets: Secrets }
  | { type: 'renew' }
  /** With `endless`, there is no deadline, and `seconds` is for workers that do not know that. */
  | { type: 'drain'; reason: DrainReason; seconds: number; endless?: boolean }
  | { type: 'report' }
  /** Asks for the application's metrics. */
  | { type: 'metrics' }
  | LinksMessage
  /**
   * Asks for the worker's clients, or with `disconnect` to end those that match. If there are `ids`, they say which, and
   * `disconnect` is an id that nobody has, for the sake of a worker that knows no `ids`.
   */
  | { type: 'clients'; request: number; disconnect?: string | undefined; ids?: string[] | undefined };

/** One connection, for `portwright connections`. Times are in seconds. */
export interface ClientRow {
  id: string;
  peer: string;
  address?: string | undefined;
  listener: string;
  age: number;
  idle: number;
  received: number;
  sent: number;
  unsent: number;
  label?: string | undefined;
  /** The pid of the worker that relays its TLS. */
  relay?: number | undefined;
}

export type Timeouts = Pick<
  Settings,
  'readyTimeout' | 'drainTimeout' | 'stopTimeout' | 'stopDelay' | 'stuckTimeout'
> &
  Partial<Pick<Settings, 'reloadProbation'>> & {
    /** JSON has no Infinity. So for `never`, this is true, and `drainTimeout` is the longest time that a timer takes. */
    endlessDrain?: boolean;
    /** It is left out for `never`. */
    relayTimeout?: number | undefined;
  };

export function timeoutsOf(settings: Settings): Timeouts {
  const { readyTimeout, drainTimeout, stopTimeout, stopDelay, stuckTimeout, reloadProbation, relayTimeout } =
    settings;
  return {
    readyTimeout,
    drainTimeout: Math.min(drainTimeout, MAX_SECONDS),
    endlessDrain: drainTimeout === Infinity,
    relayTimeout: relayTimeout === Infinity ? undefined : relayTimeout,
    stopTimeout,
    stopDelay,
    stuckTimeout,
    reloadProbation,
  };
}

export function drainSecondsOf({ drainTimeout, endlessDrain }: Timeouts): number {
  return endlessDrain ? Infinity : drainTimeout;
}

/** The options that only the supervisor reads, once, before any hook. Their values are given as JSON. */
export function startOnlyOptionsOf(settings: Settings): Record<string, string> {
  const names = ['pidFile', 'adminPort', 'background', 'setsid', 'watch'] as const;
  return Object.fromEntries(names.map((name) => [name, JSON.stringify(settings[name] ?? null)]));
}

/** The leader's description of its generation. It comes once, before privileges are dropped, and so is trusted. */
export interface Manifest {
  type: 'bound';
  personality: Personality;
  timeouts: Timeouts;
  startOnly?: Record<string, string>;
  log: LogSettings;
  maxStoreBytes?: number;
  /** Without koffi, the generation's workers keep Node's IPC channel open, for links to other workers. */
  keepsChannel?: boolean;
  /** The generation has a `metricsRegistry`. */
  hasMetrics?: boolean;
  certificates?: CertificateSet[];
  /** The names of a wrapper's backends. */
  backends?: string[];
  /** The networks that may send a PROXY header to any of the listeners. */
  proxyFrom?: RangeText[];
  listeners: {
    key: string;
    show: string;
    port: number | string;
    socketFile: string | undefined;
    name?: string | undefined;
    fileAccess?: FileAccess | undefined;
    socketSettings?: SocketSetting[] | undefined;
    /**
     * The listener's index in the bootstrap's list. It is undefined for one that was bound afresh, whose descriptor has
     * been sent.
     */
    inherited: number | undefined;
  }[];
  memo: Record<string, string>;
  /** The leader's working directory, which the cache's relative paths start from. */
  cwd?: string;
  /** The variables that the leader added to its environment, as from a .env file. */
  environment?: Record<string, string> | undefined;
  sourceFiles: string[];
  /** The module that feeds a later worker those files as they were. */
  replayUrl: string;
}

/** How the clients of a worker on probation have fared. */
export interface ProbationReport extends Tally {
  failedBeforeInput: number;
  /** What the last failing handler threw. */
  message?: string | undefined;
}

/** Which Portwright and which Node a worker runs, and the features that a supervisor of its release has. */
export interface Build {
  version: string;
  node: string;
  features: string[];
}

/** The sizes of a worker's tables in the cluster. A worker of version 0.1 sends only the first two. */
export interface ClusterSizes {
  topics: number;
  subscribers: number;
  prefixes?: number | undefined;
  claims?: number | undefined;
  claimBytes?: number | undefined;
  jobs?: number | undefined;
}

export interface Heartbeat {
  type: 'beat';
  connections: number;
  dependents?: ClientCounts | undefined;
  /** Its resident size, in bytes. */
  memory?: number | undefined;
  /** Its event loop's longest recent delay, in seconds. */
  loopDelay?: number | undefined;
  counters: Partial<Counters>;
  clientsByListener?: Record<string, number> | undefined;
  /** It is sent only if the hub is not the supervisor's. */
  subscriptions?: ClusterSizes | undefined;
  backends?: BackendReport[] | undefined;
  moves?: MoveReport | undefined;
  probation?: ProbationReport | undefined;
}

/** All other messages. They may come from a compromised worker, so the supervisor checks each. */
export type WorkerMessage =
  | { type: 'ready'; build?: Build | undefined }
  | { type: 'closed' }
  /** Its drain's deadline has come, and it needs up to `OVERTIME_SECONDS` more for connections that are moving. */
  | { type: 'overtime' }
  /** Asks to be replaced: it has reached `maxRequests` or `maxMemory`, or met the error in `fault`. */
  | { type: 'spent'; fault?: string | undefined }
  | { type: 'busy'; busy: boolean }
  | { type: 'failed'; message: string; status: number }
  | Heartbeat
  | MetricsMessage
  /** It has connections to move, to any generation but `notTo`. */
  | { type: 'movable'; notTo?: number | undefined }
  /** It has no clients left, but holds the TLS layers of some that have moved. */
  | { type: 'relaying' }
  | { type: 'clients'; request: number; rows: ClientRow[]; last: boolean }
  | { type: 'log'; record: LogRecord };

export const MAX_MESSAGE_BYTES: number = 1024 * 1024;
export const OVERTIME_SECONDS = 30;
export const HEARTBEAT_SECONDS = 0.5;
