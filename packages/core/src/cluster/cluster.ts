import type { Connection } from '../connection/connection.ts';
import type { ClaimOptions } from './claims.ts';
import type { Job } from './jobs.ts';
import type { Store } from './store.ts';
import type { Subscriber } from './subscriptions.ts';

/** The options of `cluster.subscribe` and `cluster.unsubscribe`. */
export interface SubscribeOptions {
  /** The subscription is to every topic that begins with the text. No character in it has a special meaning. */
  prefix?: boolean | undefined;
}

/**
 * Topics, a store, claims and jobs that span every worker, generation and machine of a server.
 *
 * @example
 * await this.cluster.subscribe('room', client);
 * for await (const line of client.lines()) this.cluster.publish('room', `${line}\n`, { except: client });
 */
export interface Cluster {
  /**
   * A connection gets each message until it closes, as output or in its `onTopic` callback. Once this settles, no later
   * message is missed.
   */
  subscribe(topic: string, subscriber: Subscriber, options?: SubscribeOptions): Promise<void>;
  /** Ends a subscription. */
  unsubscribe(topic: string, subscriber: Subscriber, options?: SubscribeOptions): Promise<void>;
  /**
   * Sends to every subscriber. The promise settles when there is room for more, and is false if the message reached
   * only this worker's subscribers. It is safe to ignore.
   */
  publish(
    topic: string,
    data: string | Uint8Array,
    options?: { except?: Subscriber | undefined },
  ): Promise<boolean>;
  /** Counts a topic's subscribers over the whole server. Subscribers to a prefix do not count. */
  subscribers(topic: string): Promise<number>;
  /**
   * Calls back when this worker may have missed messages, once they reach it again. Returns a function that cancels that.
   *
   * @example
   * cluster.onGap(async () => (prices = await cluster.store.get('prices')));
   */
  onGap(callback: () => unknown): () => void;
  /**
   * Resolves to whether the connection now holds the name. The claim moves with the connection, and ends when that closes
   * or its worker dies. If the connection holds the name already, this replaces the value and the will.
   *
   * @example
   * await cluster.claim(`user:${id}`, client, { takeover: true, will: { topic: 'left', data: id } });
   */
  claim(name: string, client: Connection, options?: ClaimOptions): Promise<boolean>;
  /** Ends a claim, and publishes no will. Resolves to whether the connection had it. */
  release(name: string, client: Connection): Promise<boolean>;
  /** Yields the name and the value of each claim whose name begins with the prefix, in no special order. */
  claims<T = unknown>(prefix?: string): AsyncIterableIterator<[name: string, value: T]>;
  /**
   * Runs the job once in each interval, in one worker of the whole server. The interval is in seconds, or a time like
   * `5m`. Returns a function that cancels this worker's part in it.
   *
   * @example
   * cluster.every('report', '1h', () => sendReport());
   */
  every(name: string, interval: number | string, job: Job): () => void;
  readonly store: Store;
}
