import type { Cluster } from './cluster.ts';
import type { ClusterNode } from './cluster-node.ts';

/**
 * Returns the object that a program sees as `server.cluster`. It has none of the node's members that are for the
 * server.
 */
export function publicCluster(node: ClusterNode): Cluster {
  return {
    store: node.store,
    subscribe: (topic, subscriber) => node.subscribe(topic, subscriber),
    unsubscribe: (topic, subscriber) => node.unsubscribe(topic, subscriber),
    publish: (topic, data, options) => node.publish(topic, data, options),
    subscribers: (topic) => node.subscribers(topic),
    onGap: (callback) => node.onGap(callback),
  };
}
