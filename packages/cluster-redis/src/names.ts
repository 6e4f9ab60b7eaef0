import { PortwrightError, randomPublisher } from '@portwright/core';
import type { RedisUrl } from './url.ts';

/** The keys and channels in Redis. Machines of different releases share them, so they never change. */
export interface Names {
  /** What the store's keys begin with. */
  key: string;
  /** What the topics' channels begin with. */
  topic: string;
  /** The channel on which a worker says that it has lost messages. */
  gaps: string;
  /** The set of all workers' names. */
  workers: string;
  /** The key of a hash with this worker's counts of subscribers. It is also a channel on which it listens while it lives. */
  worker: string;
}

export function namesFor(prefix: string, { kind, database }: RedisUrl): Names {
  if (kind === 'cluster' && /^[^{]*\{\}/.test(prefix))
    throw new PortwrightError('ERR_INVALID_OPTION', 'For Redis Cluster, clusterPrefix must not contain {}.');
  // In a cluster, the braces put the counts on the node that carries the topics.
  const counts = kind === 'cluster' ? `${prefix}{hub}:` : prefix;
  return {
    key: `${prefix}key:`,
    // Redis shares its channels among all databases, so their names include the database.
    topic: `${prefix}topic:${database}:`,
    gaps: `${prefix}gaps:${database}`,
    workers: `${counts}workers`,
    worker: `${counts}worker:${randomPublisher().toString(36)}`,
  };
}
