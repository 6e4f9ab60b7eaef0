import type { Tally } from '../shares.ts';

/** Why a connection stays with a draining worker, as `status` words it. */
export const STAY_REASONS = {
  pinned: 'no resumeState',
  busy: 'not yet in a read',
  waiting: 'waiting for a new worker',
  stream: 'read through stream()',
  transport: "on a protocol's own stream",
  output: 'its peer has yet to take earlier output',
  installation: 'koffi was added or removed: restart the server',
  user: 'without koffi, a worker that changes its user cannot move connections',
  personality: 'one client to a worker',
  supervisor: 'the supervisor is too old: restart it',
  state: 'its state cannot be copied',
  format: 'the new worker cannot import it',
  backend: 'one of its backends cannot move',
  shared: 'it shares a backend with another client',
  listener: 'its listener is gone',
  handler: 'the new code has no resumeRequest',
  failed: 'resumeRequest threw',
  descriptors: 'out of file descriptors',
  rollback: 'its code was rolled back',
} as const;

export const RELAY_ADVICE =
  "An old worker stays to relay the TLS connections that node:tls serves. With sslRecordLayer: 'direct', connections move with their TLS, and no worker stays. The page on TLS says how to choose.";

export type StayReason = keyof typeof STAY_REASONS;

/** How a generation's `resumeRequest` has fared with the connections that one worker moved to it. */
export interface TrialReport extends Tally {
  /** How many of the failures came before a read, and so cannot have been the client's fault. */
  lost: number;
  /** What one of them threw. */
  message?: string | undefined;
}

/** A draining worker's account of its connections. */
export interface MoveReport {
  staying: Partial<Record<StayReason, number>>;
  /** Whether it has a batch under way, or connections that could go now. */
  active: boolean;
  /** The generation that it last had links to. */
  generation: number;
  /** What that generation's `resumeRequest` threw, if it has failed so often that nothing more moves to it. */
  failure?: string | undefined;
  trial?: TrialReport | undefined;
  /** The batch under way has topics, so it may take long although nothing is wrong. */
  waitsForHub?: boolean | undefined;
}

export function describeStaying(staying: MoveReport['staying']): string {
  return Object.entries(STAY_REASONS)
    .flatMap(([reason, text]) =>
      Reflect.get(staying, reason) ? `${Reflect.get(staying, reason)} (${text})` : [],
    )
    .join(', ');
}
