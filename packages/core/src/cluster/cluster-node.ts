import { inSharedContext } from '../async-context.ts';
import { Connection } from '../connection/connection.ts';
import { failConnection, isClosed } from '../connection/control.ts';
import { PortwrightError } from '../errors.ts';
import type { BackendOwner, ClusterBackend } from '../protocol/cluster-backend.ts';
import type { Cluster } from './cluster.ts';
import { fromEnvelope, randomPublisher, toEnvelope } from './envelope.ts';
import { HubClient } from './hub-client.ts';
import { checkClusterName } from './limits.ts';
import { Store } from './store.ts';
import { HeldMessages, type Recipient, type Subscriber, Subscriptions } from './subscriptions.ts';

/** The last sequence number that a worker has delivered from each publisher. */
export type Delivered = Map<number, number>;

const MAX_PUBLISHERS = 4096;

export interface ClusterObserver {
  dropped(): void;
  callbackFailed(error: unknown): void;
}

export interface Hubs {
  /** Links to the hub of this machine, at the first call that needs it. */
  local(): Connection;
  /** The hub for topics and the store, if that is not the local one. */
  remote: ClusterBackend | undefined;
}

/**
 * One process's part of the cluster. It delivers to its own subscribers at once, and reaches the others through a hub.
 */
export class ClusterNode implements Cluster, BackendOwner {
  readonly store: Store = new Store(() => this.#backend);
  readonly id: number = randomPublisher();
  readonly #subscriptions: Subscriptions;
  readonly #observer: ClusterObserver;
  readonly #delivered: Delivered = new Map();
  readonly #watched = new WeakSet<Connection>();
  #sequence = 0;
  #hubs: Hubs | undefined;
  #local: HubClient | undefined;

  constructor(observer: ClusterObserver) {
    this.#observer = observer;
    this.#subscriptions = new Subscriptions(observer.callbackFailed);
  }

  async subscribe(topic: string, subscriber: Subscriber): Promise<void> {
    checkClusterName('topic', topic);
    if (typeof subscriber !== 'function' && !(subscriber instanceof Connection))
      throw new PortwrightError('ERR_INVALID_ARGUMENT', 'A subscriber is a connection or a function.');
    if (subscriber instanceof Connection && isClosed(subscriber)) return;
    this.#add(topic, subscriber);
    try {
      await this.#tell(topic);
    } catch (error) {
      this.#subscriptions.remove(topic, subscriber);
      throw error;
    }
  }

  async unsubscribe(topic: string, subscriber: Subscriber): Promise<void> {
    if (this.#subscriptions.remove(topic, subscriber)) await this.#tell(topic);
  }

  publish(
    topic: string,
    data: string | Uint8Array,
    options?: { except?: Subscriber | undefined },
  ): Promise<boolean> {
    checkClusterName('topic', topic);
    if (typeof data !== 'string' && !(data instanceof Uint8Array))
      throw new PortwrightError(
        'ERR_INVALID_ARGUMENT',
        `publish() takes a string or bytes, not ${typeof data}.`,
      );
    const message = { topic, publisher: this.id, sequence: ++this.#sequence, data };
    const envelope = toEnvelope(message);
    const sent = this.#hubs ? this.#backend.publish(topic, envelope) : Promise.resolve(false);
    this.#subscriptions.deliver(message, options?.except);
    return sent.then(this.#countUnsent);
  }

  async subscribers(topic: string): Promise<number> {
    checkClusterName('topic', topic);
    return this.#hubs ? this.#backend.subscribers(topic) : (this.#subscriptions.countOf(topic) ?? 0);
  }

  // The remaining methods are for the server, and not for programs.

  async open(hubs: Hubs): Promise<void> {
    this.#hubs = hubs;
    await Promise.all([...this.#subscriptions.topics()].map((topic) => this.#tell(topic)));
  }

  async close(): Promise<void> {
    const [remote, local] = [this.#hubs?.remote, this.#local];
    if (remote || local) await this.sync();
    [this.#hubs, this.#local] = [undefined, undefined];
    remote?.close();
    local?.close();
  }

  /** The hub of this machine, which also counts connections. */
  get localHub(): HubClient {
    const hubs = this.#hubs;
    if (!hubs)
      throw new PortwrightError(
        'ERR_STATE',
        'The cluster is there while the server runs. Use it from postConfigureHook on.',
      );
    // The first call usually comes from a handler, and the link outlives that client.
    this.#local ??= inSharedContext(() => new HubClient(hubs.local(), this));
    return this.#local;
  }

  /** This process's subscriptions, if the supervisor does not see them. */
  get remoteSubscriptions(): { topics: number; subscribers: number } | undefined {
    return this.#hubs?.remote && this.#subscriptions.size;
  }

  receive(topic: string, envelope: Buffer): void {
    const message = fromEnvelope(topic, envelope);
    if (!message) this.#observer.dropped();
    if (!message || message.publisher === this.id) return;
    const [oldest] = this.#delivered.size >= MAX_PUBLISHERS ? this.#delivered.keys() : [];
    if (oldest !== undefined) this.#delivered.delete(oldest);
    this.#delivered.set(message.publisher, message.sequence);
    this.#subscriptions.deliver(message);
  }

  async sync(): Promise<void> {
    await Promise.all([this.#hubs?.remote?.sync(), this.#local?.sync()]);
  }

  // For a moving connection, both workers get its topics for a while. The new one holds the messages, and then
  // leaves out those that the old one says it has delivered.

  topicsOf(recipient: Recipient): string[] {
    return this.#subscriptions.topicsOf(recipient);
  }

  get delivered(): Delivered {
    return new Map(this.#delivered).set(this.id, this.#sequence);
  }

  hold(topics: readonly string[], limit: number): HeldMessages {
    const held = new HeldMessages(limit);
    for (const topic of topics) {
      this.#subscriptions.add(topic, held);
      this.#tellQuietly(topic);
    }
    return held;
  }

  release(held: HeldMessages, client: Connection, delivered: Delivered): void {
    for (const { publisher, sequence, data } of held.messages)
      if (sequence > (delivered.get(publisher) ?? 0)) client.write(data);
    if (held.bytes > held.limit)
      failConnection(
        client,
        new PortwrightError(
          'ERR_WRITE_LIMIT',
          'More than maxWriteBytes was published to a connection while it moved.',
        ),
      );
    for (const topic of this.topicsOf(held)) this.#add(topic, client);
    this.forget(held);
  }

  forget(recipient: Recipient): void {
    for (const topic of this.topicsOf(recipient)) {
      this.#subscriptions.remove(topic, recipient);
      this.#tellQuietly(topic);
    }
  }

  get #backend(): ClusterBackend {
    return this.#hubs?.remote ?? this.localHub;
  }

  readonly #countUnsent = (sent: boolean): boolean => {
    if (!sent && this.#hubs) this.#observer.dropped();
    return sent;
  };

  #add(topic: string, subscriber: Subscriber): void {
    this.#subscriptions.add(topic, subscriber);
    if (typeof subscriber === 'function' || this.#watched.has(subscriber)) return;
    this.#watched.add(subscriber);
    subscriber.closed.then(() => this.forget(subscriber));
  }

  async #tell(topic: string): Promise<void> {
    if (this.#hubs) await this.#backend.want(topic, this.#subscriptions.countOf(topic));
  }

  #tellQuietly(topic: string): void {
    this.#tell(topic).catch(this.#observer.callbackFailed);
  }
}
