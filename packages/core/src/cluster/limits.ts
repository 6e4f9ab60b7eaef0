import { PortwrightError, quote } from '../errors.ts';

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
  /** Each row or key counts as this many bytes more than its own. */
  overheadBytes: 200,
} as const;

export function checkClusterName(kind: 'topic' | 'key', name: unknown): void {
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

export function checkPayloadSize(kind: 'message' | 'value', bytes: number): void {
  if (bytes > CLUSTER_LIMITS.payloadBytes)
    throw new PortwrightError(
      'ERR_CLUSTER_LIMIT',
      `A ${kind} may have ${CLUSTER_LIMITS.payloadBytes} bytes, and this one has ${bytes}.`,
    );
}
