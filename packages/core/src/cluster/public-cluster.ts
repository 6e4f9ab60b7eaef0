import type { Cluster } from './cluster.ts';
import type { ClusterNode } from './cluster-node.ts';

/**
 * Returns the object that a program sees as `server.cluster`. It has none of the node's members that are for the
 * server.
 */
export function publicCluster(node: ClusterNode): Cluster {
  return {
    store: node.store,
    subscribe: (topic, subscriber, options) => node.subscribe(topic, subscriber, options),
    unsubscribe: (topic, subscriber, options) => node.unsubscribe(topic, subscriber, options),
    publish: (topic, data, options) => node.publish(topic, data, options),
    subscribers: (topic) => node.subscribers(topic),
    onGap: (callback) => node.gaps.listen(callback),
    claim: (name, client, options) => node.claims.claim(name, client, options),
    release: (name, client) => node.claims.release(name, client),
    claims: (prefix = '') => node.claims.list(prefix),
    every: (name, interval, job) => node.jobs.add(name, interval, job),
  };
}

/** The key under which our own server classes find their cluster. */
export const OWN_CLUSTER: unique symbol = Symbol('ownCluster');
