import type { ClusterNode } from '../cluster/cluster-node.ts';
import type { HubClient } from '../cluster/hub-client.ts';
import type { Settings } from '../options/catalogue.ts';

/** The name under which the hub counts all connections. Every other name is a peer's address. */
const ALL = '*';

/** A connection's entry in the limits. */
export interface Permit {
  /** Its name at the hub, with `limitScope: 'server'`. */
  ticket: string | undefined;
  /** The address under which it counts toward `maxConnectionsPerIp`. */
  countedAs: string | undefined;
}

/** The connection limits as the hub counts them, over all workers. If the hub cannot be asked, the answer is no. */
export class SharedLimits {
  readonly #hub: HubClient;
  readonly #prefix: string;
  readonly #settings: Settings;
  #lastTicket = 0;

  constructor(cluster: ClusterNode, settings: Settings) {
    this.#hub = cluster.localHub;
    this.#prefix = cluster.id.toString(36);
    this.#settings = settings;
  }

  /** Waits until the server has room. */
  enter(permit: Permit): Promise<boolean> {
    return this.#acquire(ALL, permit, this.#settings.maxConnections, true);
  }

  enterAddress(permit: Permit, address: string): Promise<boolean> {
    return this.#acquire(address, permit, this.#settings.maxConnectionsPerIp, false);
  }

  /** Counts a connection that has moved here, whatever the limits are. A hub that is silent counts it on its return. */
  adopt(permit: Permit): void {
    for (const name of [ALL, permit.countedAs])
      if (name !== undefined)
        this.#hub.acquire(name, this.#ticketOf(permit), Infinity, false).catch(() => {});
  }

  leave({ ticket, countedAs }: Permit): void {
    for (const name of [countedAs, ALL]) if (ticket && name !== undefined) this.#hub.release(name, ticket);
  }

  #acquire(name: string, permit: Permit, limit: number, wait: boolean): Promise<boolean> {
    if (this.#hub.refusal) return Promise.resolve(false);
    const ticket = this.#ticketOf(permit);
    return this.#hub.acquire(name, ticket, limit, wait).catch(() => {
      // The hub may still grant the request when it runs again.
      this.#hub.release(name, ticket);
      return false;
    });
  }

  #ticketOf(permit: Permit): string {
    permit.ticket ??= `${this.#prefix}.${++this.#lastTicket}`;
    return permit.ticket;
  }
}
