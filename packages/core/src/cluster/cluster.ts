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
  /**
   * Calls back when this worker may have missed messages, once they reach it again. Returns a function that cancels that.
   *
   * @example
   * cluster.onGap(async () => (prices = await cluster.store.get('prices')));
   */
  onGap(callback: () => unknown): () => void;
  readonly store: Store;
}
