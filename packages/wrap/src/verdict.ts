import type { Awaitable, Cluster, Connection } from '@portwright/core';

/** `true` forwards the line, `false` drops it, a string replaces it; `reply` answers the client, `close` ends it. */
export type Verdict = boolean | string | { reply: string; close?: boolean } | { reply?: string; close: true };

/** One connection, as its tests see it. Both directions share it. */
export class LineContext {
  readonly client: Connection;
  /** The tests may keep what they like here, for as long as the connection lasts. */
  readonly state: Record<string, unknown> = {};
  /** How many of its lines did not pass as they were. */
  filtered = 0;
  readonly #cluster: Cluster;

  /** @internal */
  constructor(client: Connection, cluster: Cluster) {
    this.client = client;
    this.#cluster = cluster;
  }

  /** The wrapper's cluster, whose store the tests of all connections and workers share. */
  get cluster(): Cluster {
    return this.#cluster;
  }

  /** A test may keep a value of its own under this name. */
  set cluster(value: Cluster) {
    Object.defineProperty(this, 'cluster', { value, writable: true, enumerable: true, configurable: true });
  }

  get peer(): { address: string | undefined; port: number | undefined; host: string | undefined } {
    const { peerAddr: address, peerPort: port, peerHost: host } = this.client;
    return { address, port, host };
  }
}

/** Judges a line, which comes decoded as UTF-8 and without its terminator. */
export type LineTest = (line: string, context: LineContext) => Awaitable<Verdict>;

export type Action = 'truncated' | 'dropped' | 'replaced' | 'answered' | 'closed';

/** A verdict in one shape. Texts have no terminator. */
export interface Decision {
  action: Action;
  replacement?: string;
  reply?: string;
}

/** A test may quote the peer, whose bare CR some programs would take for the end of a line. */
function tidy(text: string): string {
  return text.replace(/\r?\n$/, '').replace(/\r(?!\n)/g, ' ');
}

/**
 * Returns undefined for a line that may pass. Throws on anything that is not a verdict, so that a careless test fails
 * closed.
 */
export function decisionOf(verdict: unknown): Decision | undefined {
  if (verdict === true) return undefined;
  if (verdict === false) return { action: 'dropped' };
  if (typeof verdict === 'string') return { action: 'replaced', replacement: tidy(verdict) };
  const { reply, close }: { reply?: unknown; close?: unknown } = Object(verdict);
  if (typeof reply === 'string')
    return { action: close === true ? 'closed' : 'answered', reply: tidy(reply) };
  if (close === true && reply === undefined) return { action: 'closed' };
  throw new VerdictError(
    `A test gave ${typeof verdict}, not true, false, a string, { reply } or { close: true }.`,
  );
}

export class VerdictError extends TypeError {}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && 'then' in value;
}
