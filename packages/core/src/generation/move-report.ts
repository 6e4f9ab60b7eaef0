/** Why a connection stays with a draining worker, as `status` words it. */
export const STAY_REASONS = {
  pinned: 'no resumeState',
  busy: 'not yet in a read',
  waiting: 'waiting for a new worker',
  stream: 'read through stream()',
  transport: 'not on the direct engine',
  personality: 'one client to a worker',
  supervisor: 'the supervisor is too old: restart it',
  state: 'its state cannot be copied',
  format: 'the new worker cannot import its transport',
  listener: 'its listener is gone',
  handler: 'the new code has no resumeRequest',
  failed: 'resumeRequest threw',
} as const;

export type StayReason = keyof typeof STAY_REASONS;

/** A draining worker's account of its connections. */
export interface MoveReport {
  staying: Partial<Record<StayReason, number>>;
  /** Whether it has a batch under way, or connections that could go now. */
  active: boolean;
  /** The generation that it last had links to. */
  generation: number;
  /** What that generation's `resumeRequest` threw. */
  failure?: string | undefined;
}

export function describeStaying(staying: MoveReport['staying']): string {
  return Object.entries(STAY_REASONS)
    .flatMap(([reason, text]) =>
      Reflect.get(staying, reason) ? `${Reflect.get(staying, reason)} (${text})` : [],
    )
    .join(', ');
}
