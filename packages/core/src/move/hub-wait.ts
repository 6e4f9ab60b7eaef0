import { settlesWithin } from '../clock.ts';
import type { ClusterNode } from '../cluster/cluster-node.ts';

const PATIENCE_MS = 100;

/**
 * Round trips to the hub for connections that have no topics. A round trip waits in the same queue as the topics'
 * messages, which can take seconds, and such connections do not wait for that.
 */
export class HubWait {
  readonly #cluster: ClusterNode;
  #overdue = 0;

  constructor(cluster: ClusterNode) {
    this.#cluster = cluster;
  }

  /** Resolves to undefined if the round trip is over. Otherwise `rest` settles when it is. */
  async briefly(): Promise<{ rest: Promise<void> } | undefined> {
    const rest = this.#cluster.sync();
    if (this.#overdue === 0 && (await settlesWithin(rest, PATIENCE_MS))) return undefined;
    this.#overdue++;
    rest.then(() => this.#overdue--);
    return { rest };
  }
}
