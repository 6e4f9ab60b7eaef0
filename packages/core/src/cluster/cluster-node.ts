import { setImmediate as nextTurn } from 'node:timers/promises';
import { inSharedContext } from '../async-context.ts';
import { realTime } from '../clock.ts';
import { Connection } from '../connection/connection.ts';
import { isClosed } from '../connection/control.ts';
import { codeOf, PortwrightError } from '../errors.ts';
import type { BackendOwner, ClusterBackend } from '../protocol/cluster-backend.ts';
import type { Cluster } from './cluster.ts';
import { fromEnvelope, randomPublisher, type TopicMessage, toEnvelope, withOwnData } from './envelope.ts';
import { Gaps } from './gaps.ts';
import { type Delivered, HeldMessages } from './held-messages.ts';
import { HubClient } from './hub-client.ts';
import { checkClusterName } from './limits.ts';
import { OutputBarrier } from './output-barrier.ts';
import { Store } from './store.ts';
import { type Recipient, type Subscriber, Subscriptions } from './subscriptions.ts';
import { failSoon } from './unavailable.ts';

const MAX_PUBLISHERS = 4096;
/** The hub is told of this many of a moving connection's topics in one turn. */
const TOPICS_AT_ONCE = 500;
/** An awaited loop of `publish` lets other work run after this many messages, even if the hub keeps up. */
const PUBLISHES_AT_ONCE = 1024;
/** Other work gets a turn when subscribers have taken this long over the hub's messages. */
const DELIVERY_SLICE_MS = 10;
/** A message counts as at least this long, because we cannot measure what a callback does after an `await`. */
const LEAST_DELIVERY_MS = 0.02;

export interface ClusterObserver {
  dropped(why: string): void;
  gap(why: string): void;
  warn(message: string): void;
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
  readonly store: Store = new Store((bytes, call) => this.#barrier.pass(bytes, () => call(this.#backend)));
  readonly gaps: Gaps;
  readonly id: number = randomPublisher();
  readonly #subscriptions: Subscriptions;
  readonly #observer: ClusterObserver;
  readonly #delivered: Delivered = new Map();
  readonly #watched = new WeakSet<Connection>();
  readonly #barrier = new OutputBarrier();
  /** Settles when the hub has been told of every topic that `tellOf` was given. */
  #told: Promise<void> | undefined;
  #sequence = 0;
  /** It is behind `#sequence` while messages wait at the barrier. */
  #lastSent = 0;
  #deliveryMs = 0;
  #hubs: Hubs | undefined;
  #local: HubClient | undefined;

  constructor(observer: ClusterObserver) {
    this.#observer = observer;
    this.#subscriptions = new Subscriptions(observer.callbackFailed);
    this.gaps = new Gaps(observer);
  }

  async subscribe(topic: string, subscriber: Subscriber): Promise<void> {
    checkClusterName('topic', topic);
    if (typeof subscriber !== 'function' && !(subscriber instanceof Connection))
      throw new PortwrightError('ERR_INVALID_ARGUMENT', 'A subscriber is a connection or a function.');
    if (subscriber instanceof Connection && isClosed(subscriber)) return;
    const refusal = this.#hubs && this.#backend.refusal;
    if (refusal) return failSoon(refusal);
    const added = this.#add(topic, subscriber);
    try {
      await this.#tell(topic);
    } catch (error) {
      if (added && this.#subscriptions.remove(topic, subscriber)) this.#tellQuietly(topic);
      throw error;
    }
  }

  async unsubscribe(topic: string, subscriber: Subscriber): Promise<void> {
    if (this.#subscriptions.remove(topic, subscriber)) await this.#tell(topic).catch(unlessUnavailable);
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
    return this.#barrier.closed
      ? this.#sendLater(withOwnData(message), envelope, options?.except)
      : this.#send(message, envelope, options?.except);
  }

  #send(message: TopicMessage, envelope: Buffer, except: unknown): Promise<boolean> {
    this.#lastSent = message.sequence;
    const sent = this.#hubs ? this.#backend.publish(message.topic, envelope) : Promise.resolve(false);
    this.#subscriptions.deliver(message, except);
    return sent.then(message.sequence % PUBLISHES_AT_ONCE === 0 ? afterTurn : afterTurnIfFalse);
  }

  #sendLater(message: TopicMessage, envelope: Buffer, except: unknown): Promise<boolean> {
    return this.#barrier.pass(envelope.length, () => this.#send(message, envelope, except));
  }

  async subscribers(topic: string): Promise<number> {
    checkClusterName('topic', topic);
    return this.#hubs ? this.#backend.subscribers(topic) : (this.#subscriptions.countOf(topic) ?? 0);
  }

  onGap(callback: () => unknown): () => void {
    return this.gaps.listen(callback);
  }

  // The remaining methods are for the server, and not for programs.

  async open(hubs: Hubs): Promise<void> {
    this.#hubs = hubs;
    await Promise.all([...this.#subscriptions.topics()].map((topic) => this.#tell(topic)));
  }

  async close(): Promise<void> {
    const [remote, local] = [this.#hubs?.remote, this.#local];
    if (remote || local) await (local?.unlessSilent(this.sync()) ?? this.sync());
    [this.#hubs, this.#local] = [undefined, undefined];
    remote?.close();
    local?.close();
    this.gaps.close();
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
    this.#local ??= inSharedContext(() => new HubClient(hubs.local(), this, this.#observer.warn));
    return this.#local;
  }

  /** This process's subscriptions, if the supervisor does not see them. */
  get remoteSubscriptions(): { topics: number; subscribers: number } | undefined {
    return this.#hubs?.remote && this.#subscriptions.size;
  }

  dropped(why: string): void {
    this.#observer.dropped(why);
  }

  receive(topic: string, envelope: Buffer): Promise<void> | undefined {
    const message = fromEnvelope(topic, envelope);
    if (!message) this.dropped('a program other than Portwright publishes on the channel of a topic');
    if (!message || message.publisher === this.id) return undefined;
    const [oldest] = this.#delivered.size >= MAX_PUBLISHERS ? this.#delivered.keys() : [];
    if (oldest !== undefined) this.#delivered.delete(oldest);
    this.#delivered.set(message.publisher, message.sequence);
    const start = realTime();
    this.#subscriptions.deliver(message);
    this.#deliveryMs += Math.max(realTime() - start, LEAST_DELIVERY_MS);
    if (this.#deliveryMs < DELIVERY_SLICE_MS) return undefined;
    this.#deliveryMs = 0;
    return nextTurn();
  }

  /** Settles when the hub has all that we have sent, and we have all that it had routed to us by then. */
  async sync(): Promise<void> {
    if (this.#told) await this.#told;
    await this.#barrier.pass(0, () => this.#roundTrip());
  }

  async #roundTrip(): Promise<void> {
    await Promise.all([this.#hubs?.remote?.sync(), this.#local?.sync()]);
  }

  /**
   * Keeps what this process publishes and stores from overtaking another worker's messages. `flushed` settles when the
   * hub has those. Resolves to false if the wait had to be given up.
   */
  sendAfter(flushed: Promise<unknown>): Promise<boolean> {
    return this.#barrier.closeUntil(flushed.then(() => this.#roundTrip()));
  }

  // For a moving connection, both workers get its topics for a while. The new one holds the messages, and then
  // leaves out those that the old one says it has delivered.

  topicsOf(recipient: Recipient): string[] {
    return this.#subscriptions.topicsOf(recipient);
  }

  hasTopics(recipient: Recipient): boolean {
    return this.#subscriptions.has(recipient);
  }

  get delivered(): Delivered {
    return new Map(this.#delivered).set(this.id, this.#lastSent);
  }

  hold(topics: readonly string[], limit: number): HeldMessages {
    const held = new HeldMessages(limit);
    for (const topic of topics) this.#subscriptions.add(topic, held);
    this.tellOf(topics);
    return held;
  }

  /** Puts the connection in the place of `held`. Returns false if messages that it needs did not fit there. */
  release(held: HeldMessages, client: Connection, delivered: Delivered): boolean {
    const messages = held.after(delivered);
    for (const { data } of messages ?? []) client.write(data);
    // The number of subscribers to each topic stays the same, so the hub need not be told.
    for (const topic of this.remove(held)) this.#add(topic, client);
    return messages !== undefined;
  }

  /** Ends a recipient's subscriptions in this process, and returns their topics for `tellOf`. */
  remove(recipient: Recipient): string[] {
    const topics = this.topicsOf(recipient);
    for (const topic of topics) this.#subscriptions.remove(topic, recipient);
    return topics;
  }

  forget(recipient: Recipient): void {
    this.tellOf(this.remove(recipient));
  }

  /** Tells the hub how many subscribers these topics have here. Other work gets a turn during a long list. */
  tellOf(topics: readonly string[]): void {
    const tellFrom = async (start: number): Promise<void> => {
      for (const topic of topics.slice(start, start + TOPICS_AT_ONCE)) this.#tellQuietly(topic);
      if (start + TOPICS_AT_ONCE < topics.length)
        await nextTurn().then(() => tellFrom(start + TOPICS_AT_ONCE));
    };
    const telling = tellFrom(0);
    if (topics.length > TOPICS_AT_ONCE) this.#told = Promise.all([this.#told, telling]).then(() => {});
  }

  get #backend(): ClusterBackend {
    return this.#hubs?.remote ?? this.localHub;
  }

  /** Returns false if the subscriber had the topic already. */
  #add(topic: string, subscriber: Subscriber): boolean {
    if (typeof subscriber !== 'function' && !this.#watched.has(subscriber)) {
      this.#watched.add(subscriber);
      subscriber.closed.then(() => this.forget(subscriber));
    }
    return this.#subscriptions.add(topic, subscriber);
  }

  async #tell(topic: string): Promise<void> {
    if (this.#hubs) await this.#backend.want(topic, this.#subscriptions.countOf(topic));
  }

  #tellQuietly(topic: string): void {
    this.#tell(topic).catch(unlessUnavailable).catch(this.#observer.callbackFailed);
  }
}

const afterTurn = (sent: boolean): Promise<boolean> => nextTurn(sent);
/** If a failure settled at once, an awaited loop would keep the worker from ever finding the hub again. */
const afterTurnIfFalse = (sent: boolean): boolean | Promise<boolean> => sent || afterTurn(sent);

/** A hub that does not answer still hears of a changed subscription when it returns. */
function unlessUnavailable(error: unknown): void {
  if (codeOf(error) !== 'ERR_CLUSTER_UNAVAILABLE') throw error;
}
