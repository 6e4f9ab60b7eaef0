import { setImmediate as nextTurn } from 'node:timers/promises';
import { inSharedContext } from '../async-context.ts';
import { warnOfUnknownOptions } from '../call-options.ts';
import { realTime } from '../clock.ts';
import { Connection } from '../connection/connection.ts';
import { isClosed } from '../connection/control.ts';
import { codeOf, PortwrightError } from '../errors.ts';
import type { ClusterSizes } from '../generation/messages.ts';
import type { BackendOwner, ClusterBackend } from '../protocol/cluster-backend.ts';
import { Claims, type ClaimsObserver } from './claims.ts';
import type { SubscribeOptions } from './cluster.ts';
import { fromEnvelope, randomPublisher, type TopicMessage, toEnvelope, withOwnData } from './envelope.ts';
import { filterForPrefix } from './filters.ts';
import { Gaps } from './gaps.ts';
import { type Delivered, HeldMessages } from './held-messages.ts';
import { HubClient } from './hub-client.ts';
import { Jobs, type JobsObserver } from './jobs.ts';
import { checkClusterName } from './limits.ts';
import { OutputBarrier } from './output-barrier.ts';
import { type CallBackend, Store } from './store.ts';
import { deliverTo, type Recipient, type Subscriber, Subscriptions } from './subscriptions.ts';
import { failSoon } from './unavailable.ts';

const PUBLISH_OPTIONS = ['except'];
const MAX_PUBLISHERS = 4096;
/** The hub is told of this many of a moving connection's topics in one turn. */
const TOPICS_AT_ONCE = 500;
/** An awaited loop of `publish` lets other work run after this many messages, even if the hub keeps up. */
const PUBLISHES_AT_ONCE = 1024;
/** Other work gets a turn when subscribers have taken this long over the hub's messages. */
const DELIVERY_SLICE_MS = 10;
/** A message counts as at least this long, because we cannot measure what a callback does after an `await`. */
const LEAST_DELIVERY_MS = 0.02;

export interface ClusterObserver extends ClaimsObserver, JobsObserver {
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
export class ClusterNode implements BackendOwner {
  readonly store: Store;
  readonly claims: Claims;
  readonly jobs: Jobs;
  readonly gaps: Gaps;
  readonly id: number = randomPublisher();
  readonly #subscriptions: Subscriptions;
  readonly #observer: ClusterObserver;
  readonly #delivered: Delivered = new Map();
  readonly #watched = new WeakSet<Connection>();
  readonly #barrier = new OutputBarrier();
  /** Settles when the hub has been told of every filter that `tellOf` was given. */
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
    const call: CallBackend = (bytes, make) => this.#barrier.pass(bytes, () => make(this.#backend));
    this.store = new Store(call);
    this.claims = new Claims(call, observer);
    this.jobs = new Jobs(call, observer);
  }

  async subscribe(topic: string, subscriber: Subscriber, options?: SubscribeOptions): Promise<void> {
    const filter = filterFor('subscribe', topic, options);
    checkClusterName(options?.prefix ? 'prefix' : 'topic', topic);
    if (typeof subscriber !== 'function' && !(subscriber instanceof Connection))
      throw new PortwrightError('ERR_INVALID_ARGUMENT', 'A subscriber is a connection or a function.');
    if (subscriber instanceof Connection && isClosed(subscriber)) return;
    const refusal = this.#hubs && this.#backend.refusal;
    if (refusal) return failSoon(refusal);
    const added = this.#add(filter, subscriber);
    try {
      await this.#tell(filter);
    } catch (error) {
      if (added && this.#subscriptions.remove(filter, subscriber)) this.#tellQuietly(filter);
      throw error;
    }
  }

  async unsubscribe(topic: string, subscriber: Subscriber, options?: SubscribeOptions): Promise<void> {
    const filter = filterFor('unsubscribe', topic, options);
    if (this.#subscriptions.remove(filter, subscriber)) await this.#tell(filter).catch(unlessUnavailable);
  }

  publish(
    topic: string,
    data: string | Uint8Array,
    options?: { except?: Subscriber | undefined },
  ): Promise<boolean> {
    checkClusterName('topic', topic);
    warnOfUnknownOptions('publish', options, PUBLISH_OPTIONS);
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

  // The remaining methods are for the server, and not for programs.

  async open(hubs: Hubs): Promise<void> {
    this.#hubs = hubs;
    await Promise.all([...this.#subscriptions.filters()].map((filter) => this.#tell(filter)));
  }

  async close(): Promise<void> {
    this.claims.close();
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

  /** The sizes of this process's tables, if the supervisor does not see them. */
  get remoteSizes(): ClusterSizes | undefined {
    const { claims, jobs } = this;
    if (!this.#hubs?.remote) return undefined;
    return { ...this.#subscriptions.size, claims: claims.size, claimBytes: claims.bytes, jobs: jobs.size };
  }

  dropped(why: string): void {
    this.#observer.dropped(why);
  }

  receive(topic: string, envelope: Buffer): Promise<void> | undefined {
    const message = fromEnvelope(topic, envelope);
    if (!message) this.dropped('a program other than Portwright publishes on the channel of a topic');
    if (!message || message.publisher === this.id) return undefined;
    // Redis sends a message once for each filter that it matches.
    if (this.#delivered.get(message.publisher) === message.sequence) return undefined;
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

  filtersOf(recipient: Recipient): string[] {
    return this.#subscriptions.filtersOf(recipient);
  }

  /** Whether the hub has a subscription or a claim for the connection. */
  knows(client: Connection): boolean {
    return this.#subscriptions.has(client) || this.claims.isHolder(client);
  }

  get delivered(): Delivered {
    return new Map(this.#delivered).set(this.id, this.#lastSent);
  }

  hold(filters: readonly string[], limit: number): HeldMessages {
    const held = new HeldMessages(limit);
    for (const filter of filters) this.#subscriptions.add(filter, held);
    this.tellOf(filters);
    return held;
  }

  /** Puts the connection in the place of `held`. Returns false if messages that it needs did not fit there. */
  replaceHeld(held: HeldMessages, client: Connection, delivered: Delivered): boolean {
    const messages = held.after(delivered);
    for (const message of messages ?? []) deliverTo(client, message);
    // The number of subscribers to each filter stays the same, so the hub need not be told.
    for (const filter of this.remove(held)) this.#add(filter, client);
    return messages !== undefined;
  }

  /** Ends a recipient's subscriptions in this process, and returns their filters for `tellOf`. */
  remove(recipient: Recipient): string[] {
    const filters = this.filtersOf(recipient);
    for (const filter of filters) this.#subscriptions.remove(filter, recipient);
    return filters;
  }

  forget(recipient: Recipient): void {
    this.tellOf(this.remove(recipient));
  }

  /** Tells the hub how many subscribers these filters have here. Other work gets a turn during a long list. */
  tellOf(filters: readonly string[]): void {
    const tellFrom = async (start: number): Promise<void> => {
      for (const filter of filters.slice(start, start + TOPICS_AT_ONCE)) this.#tellQuietly(filter);
      if (start + TOPICS_AT_ONCE < filters.length)
        await nextTurn().then(() => tellFrom(start + TOPICS_AT_ONCE));
    };
    const telling = tellFrom(0);
    if (filters.length > TOPICS_AT_ONCE) this.#told = Promise.all([this.#told, telling]).then(() => {});
  }

  get #backend(): ClusterBackend {
    return this.#hubs?.remote ?? this.localHub;
  }

  /** Returns false if the subscriber had the filter already. */
  #add(filter: string, subscriber: Subscriber): boolean {
    if (typeof subscriber !== 'function' && !this.#watched.has(subscriber)) {
      this.#watched.add(subscriber);
      subscriber.closed.then(() => this.forget(subscriber));
    }
    return this.#subscriptions.add(filter, subscriber);
  }

  async #tell(filter: string): Promise<void> {
    if (this.#hubs) await this.#backend.want(filter, this.#subscriptions.countOf(filter));
  }

  #tellQuietly(filter: string): void {
    this.#tell(filter).catch(unlessUnavailable).catch(this.#observer.callbackFailed);
  }
}

function filterFor(call: string, topic: string, options: SubscribeOptions | undefined): string {
  warnOfUnknownOptions(call, options, ['prefix']);
  return options?.prefix ? filterForPrefix(topic) : topic;
}

const afterTurn = (sent: boolean): Promise<boolean> => nextTurn(sent);
/** If a failure settled at once, an awaited loop would keep the worker from ever finding the hub again. */
const afterTurnIfFalse = (sent: boolean): boolean | Promise<boolean> => sent || afterTurn(sent);

/** A hub that does not answer still hears of a changed subscription when it returns. One that is too old never had it. */
function unlessUnavailable(error: unknown): void {
  if (codeOf(error) !== 'ERR_CLUSTER_UNAVAILABLE' && codeOf(error) !== 'ERR_UNSUPPORTED') throw error;
}
