import type { Store } from './store.ts';
import type { Subscriber } from './subscriptions.ts';
/**
 * Topics and a store that span every worker, generation and machine of a server.
 *
 * @example
 * await this.cluster.subscribe('room', client);
 * for await (const line of client.lines()) this.cluster.publish('room', `${line}\n`, { except: client });
 */
export interface Cluster {
  /** A connection gets each message written to it, until it closes. Once this settles, no later message is missed. */
  subscribe(topic: string, subscriber: Subscriber): Promise<void>;
  unsubscribe(topic: string, subscriber: Subscriber): Promise<void>;
  /**
   * Sends to every subscriber. The promise settles when there is room for more, and is false if the message reached
   * only this worker's subscribers. It is safe to ignore.
   */
  publish(
    topic: string,
    data: string | Uint8Array,
    options?: { except?: Subscriber | undefined },
  ): Promise<boolean>;
  /** Counts a topic's subscribers over the whole server. */
  subscribers(topic: string): Promise<number>;
  readonly store: Store;
}
