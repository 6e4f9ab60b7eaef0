import { messageOf, PortwrightError, quote } from '../errors.ts';
import { parseLifetime } from '../options/option.ts';

const MEBIBYTE = 1024 * 1024;

export const CLUSTER_LIMITS = {
  nameBytes: 1024,
  /** A message, or a value in the store. */
  payloadBytes: 4 * MEBIBYTE,
  /** What a worker has queued for the hub, or the hub for a worker. */
  backlogBytes: 64 * MEBIBYTE,
  /** The calls that one worker has sent to the hub, and that have no answer yet. */
  waitingCalls: 262_144,
  /** One worker's rows in the hub's tables of topics and of connection limits. */
  tableBytes: 128 * MEBIBYTE,
  /** A claim's value, or the data of its will. */
  claimPayloadBytes: MEBIBYTE,
  /** All the claims that a hub has. With Redis, this is the limit for each worker. */
  claimBytes: 128 * MEBIBYTE,
  /** The names of jobs, in one worker and in a hub. */
  jobs: 4096,
  /** The listings of keys and claims that one worker has begun in the hub of its machine, and not finished. */
  listings: 16_384,
  /** A page of a listing has this many entries at most, and ends with the entry that takes it past this many bytes. */
  pageEntries: 1000,
  pageBytes: MEBIBYTE,
  /** Each row or key counts as this many bytes more than its own. */
  overheadBytes: 200,
} as const;

/** The times that both kinds of hub use for jobs, in milliseconds. */
export const JOB_TIMES = {
  /** While a run is due and the one before it goes on, the workers ask this often. */
  busy: 250,
  /** An interval that nobody has asked for is still run for this long after its end. */
  late: 5000,
  /** A waiting worker asks at least this often. */
  longestWait: 60_000,
  /** A hub forgets a job that nobody has asked for in this time. */
  forgetAfter: 600_000,
  /** If the last run lies this far in the future, the clock has been set back, and the job starts afresh. */
  clockJump: 60_000,
} as const;

export function checkClusterName(kind: 'topic' | 'key' | 'prefix' | 'name', name: unknown): void {
  // A lone surrogate has no UTF-8 form, so two such names would become one.
  if (typeof name !== 'string' || /\p{Surrogate}/u.test(name))
    throw new PortwrightError(
      'ERR_INVALID_ARGUMENT',
      `A ${kind} is a well-formed string, not ${quote(name)}.`,
    );
  if (name.length * 3 > CLUSTER_LIMITS.nameBytes && Buffer.byteLength(name) > CLUSTER_LIMITS.nameBytes)
    throw new PortwrightError(
      'ERR_CLUSTER_LIMIT',
      `A ${kind} may have ${CLUSTER_LIMITS.nameBytes} bytes. ${quote(name)} has more.`,
    );
}

export function checkPayloadSize(
  kind: 'message' | 'value' | 'will',
  bytes: number,
  limit: number = CLUSTER_LIMITS.payloadBytes,
): void {
  if (bytes > limit)
    throw new PortwrightError(
      'ERR_CLUSTER_LIMIT',
      `A ${kind} may have ${limit} bytes, and this one has ${bytes}.`,
    );
}

/** Converts seconds, or a time like `500ms`. `what` begins the sentence of the error. */
export function wholeMilliseconds(what: string, time: unknown): number {
  try {
    const milliseconds = Math.ceil(parseLifetime(time) * 1000);
    if (milliseconds > 0 && Number.isSafeInteger(milliseconds)) return milliseconds;
    throw new Error('it must be a time above 0, and below 285,000 years');
  } catch (error) {
    throw new PortwrightError(
      'ERR_INVALID_ARGUMENT',
      `${what} cannot be ${quote(time)}: ${messageOf(error)}.`,
    );
  }
}

/** What a claim counts as, toward `claimBytes`. */
export function sizeOfClaim({
  name,
  value,
  will,
}: {
  name: string;
  value: string | Buffer;
  will: { topic: string; envelope: string | Buffer } | undefined;
}): number {
  const willBytes = will ? will.topic.length * 2 + will.envelope.length : 0;
  return name.length * 2 + value.length + willBytes + CLUSTER_LIMITS.overheadBytes;
}

export function claimsAreFull(name: string): PortwrightError {
  return new PortwrightError(
    'ERR_CLUSTER_LIMIT',
    `There is no room to claim ${quote(name)}, as claims fill the ${CLUSTER_LIMITS.claimBytes} bytes that there are for them.`,
  );
}

export function tooManyJobs(name: string): PortwrightError {
  return new PortwrightError(
    'ERR_CLUSTER_LIMIT',
    `There is no room for the job ${quote(name)}, as there are ${CLUSTER_LIMITS.jobs} jobs already.`,
  );
}
