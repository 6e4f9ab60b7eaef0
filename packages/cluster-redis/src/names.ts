import { PortwrightError, randomPublisher } from '@portwright/core';
import type { RedisUrl } from './url.ts';

/** The keys and channels in Redis. Machines of different releases share them, so they never change. */
export interface Names {
  /** What the store's keys begin with. */
  key: string;
  /** What the topics' channels begin with. */
  topic: string;
  /** What the prefixes' channels begin with. */
  prefix: string;
  /** The one pattern that we use. An account may use a pattern only if its rule has the very same text. */
  everything: string;
  /** The workers that have subscribed to a prefix listen on this channel. */
  wantsPrefixes: string;
  /** The channel on which a worker says that it has lost messages, by its name, or sends `CHANGE_OVER_NOTICE`. */
  gaps: string;
  /** The set of all workers' names. */
  workers: string;
  /**
   * The key of a hash with this worker's counts of subscribers. It is also a channel on which it listens while it lives,
   * and hears the tokens of its claims that are taken over. It is `anyWorker` and then `id`.
   */
  worker: string;
  anyWorker: string;
  id: string;
  /** What the keys for claims begin with, and those for jobs. */
  claims: string;
  job: string;
}

/** These two are explained in prefixes.ts. A worker that has changed over listens on its name with `ROUTES` after it. */
export const CHANGE_OVER_NOTICE = 'prefixes';
export const ROUTES = ':routes';

/** Returns the pattern that matches all names that begin with the text. */
export function patternFor(prefix: string): string {
  return `${prefix.replace(/[\\*?[\]]/g, '\\$&')}*`;
}

export function namesFor(prefix: string, { kind, database }: RedisUrl): Names {
  if (kind === 'cluster' && /^[^{]*\{\}/.test(prefix))
    throw new PortwrightError('ERR_INVALID_OPTION', 'For Redis Cluster, clusterPrefix must not contain {}.');
  // In a cluster, the braces put the counts, claims and jobs on the node that carries the topics.
  const counts = kind === 'cluster' ? `${prefix}{hub}:` : prefix;
  const id = randomPublisher().toString(36);
  return {
    key: `${prefix}key:`,
    // Redis shares its channels among all databases, so their names include the database.
    topic: `${prefix}topic:${database}:`,
    prefix: `${prefix}prefix:${database}:`,
    everything: patternFor(prefix),
    wantsPrefixes: `${prefix}prefixes:${database}`,
    gaps: `${prefix}gaps:${database}`,
    workers: `${counts}workers`,
    worker: `${counts}worker:${id}`,
    anyWorker: `${counts}worker:`,
    id,
    claims: `${counts}claims:`,
    job: `${counts}job:`,
  };
}
