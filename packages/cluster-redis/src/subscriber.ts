import { setTimeout as pause } from 'node:timers/promises';
import {
  type BackendOwner,
  filterForPrefix,
  PUBLISHER_LOST_MESSAGES,
  prefixIn,
  toError,
} from '@portwright/core';
import type { RedisConnection } from './connection.ts';
import { asSetupFault, ClosedFault, isRefusal, LinkFault, replyCodeOf, unlessRefused } from './faults.ts';
import { Inbox } from './inbox.ts';
import { CHANGE_OVER_NOTICE, type Names } from './names.ts';
import type { Primary } from './primary.ts';
import { TOPIC_SIZE_DIGITS } from './scripts.ts';
import type { Session } from './session.ts';

const BATCH = 1000;
const RECONNECT_MS = 50;
const WHY = {
  down: 'the link to Redis is down',
  cut: 'Redis has closed its connection for messages, as it does when a subscriber falls behind by client-output-buffer-limit',
  slow: "this worker's subscribers are slower than the publishers, and Redis cannot slow those down",
};

const ignore = (): void => {};

export interface SubscriberObserver {
  warn(purpose: string, error: unknown): void;
  /** The connection has been opened, so notices that were sent before may have been missed. */
  connected(): void;
  /** Another worker asks all workers to publish to prefixes. */
  changeOver(): void;
}

/** The connection on which a worker receives messages, and the subscriptions that Redis has on it. */
export class RedisSubscriber {
  readonly #names: Names;
  readonly #wanted: ReadonlyMap<string, unknown>;
  readonly #owner: BackendOwner;
  readonly #observer: SubscriberObserver;
  /** The channels that we listen on only so that other workers can count the listeners. */
  readonly #kept = new Set<string>();
  readonly #inbox = new Inbox();
  /** The channels that Redis has refused to subscribe us to. Each check asks again. */
  readonly #refused = new Set<string>();
  #connection: RedisConnection | undefined;
  /** Whether a topic has been wanted while we had no connection. */
  #interrupted = false;
  /** Whether the inbox is dropping messages. */
  #overflowing = false;
  #takesAll = false;

  constructor(
    names: Names,
    wanted: ReadonlyMap<string, unknown>,
    owner: BackendOwner,
    observer: SubscriberObserver,
  ) {
    this.#names = names;
    this.#wanted = wanted;
    this.#owner = owner;
    this.#observer = observer;
  }

  get takesAll(): boolean {
    return this.#takesAll;
  }

  /** Connects, and subscribes to all that is wanted. If only this connection is lost later, it is opened again. */
  async listen(session: Session, primary: Primary): Promise<void> {
    const { worker, gaps } = this.#names;
    const connection = await primary.connect();
    connection.client.on('messageBuffer', (channel: Buffer, bytes: Buffer) =>
      this.#onMessage(channel, bytes),
    );
    connection.client.on('pmessageBuffer', (_pattern: unknown, channel: Buffer, bytes: Buffer) => {
      if (channel.toString().startsWith(this.#names.topic)) this.#onMessage(channel, bytes);
    });
    // One command makes us count as alive and as changed over, or another worker could see only the first.
    await connection
      .run((client) => client.subscribe(worker, ...this.#kept))
      .catch(asSetupFault('subscribe'));
    connection.closed.then((cause) => this.#onClosed(session, primary, cause));
    // All commands are sent with no `await` between, so that no change of a subscription can come in the middle.
    this.#connection = connection;
    this.#refused.clear();
    const sent = [this.#subscribe(connection, [gaps, ...this.#kept])];
    if (this.#takesAll) sent.push(this.takeAll(true));
    for (const rest = [...this.#wanted.keys()]; rest.length > 0; )
      sent.push(
        this.#subscribe(
          connection,
          rest.splice(-BATCH).map((filter) => this.#channelOf(filter)),
        ),
      );
    await Promise.all(sent);
    this.#observer.connected();
    if (this.#interrupted) this.#endGap();
    this.#interrupted = false;
  }

  /** Settles when Redis has the subscription, or has failed to take it. It never rejects. */
  async add(filter: string, isNew: boolean): Promise<void> {
    const connection = this.#connection;
    if (!connection) this.#interrupt(WHY.down);
    // The first subscriber's SUBSCRIBE may still be on its way.
    else if (!isNew) await this.#ping();
    else await this.#subscribe(connection, [this.#channelOf(filter)]).catch(ignore);
  }

  async remove(filter: string): Promise<void> {
    const channel = this.#channelOf(filter);
    this.#refused.delete(channel);
    await this.#connection?.run((client) => client.unsubscribe(channel)).catch(ignore);
  }

  /** Listens on a channel from now on, on later connections too. It never rejects. */
  async keep(channel: string): Promise<void> {
    this.#kept.add(channel);
    if (this.#connection) await this.#subscribe(this.#connection, [channel]).catch(ignore);
  }

  /** Begins or stops taking the messages of every topic. It never rejects. */
  async takeAll(all: boolean): Promise<void> {
    this.#takesAll = all;
    const { everything } = this.#names;
    try {
      await this.#connection?.run((client) =>
        all ? client.psubscribe(everything) : client.punsubscribe(everything),
      );
    } catch (error) {
      if (!isRefusal(error)) return;
      this.#takesAll = false;
      this.#observer.warn(`the pattern ${everything}`, error);
    }
  }

  /** Settles when all that Redis has sent so far has been delivered. */
  async sync(): Promise<void> {
    await this.#ping();
    await this.#inbox.delivered();
  }

  /** Asks again for what was refused. The ping shows a silent server, and keeps Redis's `timeout` from closing us. */
  async check(): Promise<void> {
    const connection = this.#connection;
    if (!connection) return;
    const retries = [...this.#refused].slice(0, BATCH).map(async (channel) => {
      // If it is refused again, it goes to the end of the line.
      this.#refused.delete(channel);
      this.#refused.add(channel);
      await connection.run((client) => client.subscribe(channel));
      if (this.#refused.delete(channel)) this.#endGap();
    });
    await Promise.allSettled([this.#ping(), ...retries]);
  }

  async #ping(): Promise<void> {
    await this.#connection?.run((client) => client.ping()).catch(ignore);
  }

  async #subscribe(connection: RedisConnection, channels: string[]): Promise<void> {
    try {
      await connection.run((client) => client.subscribe(...channels));
    } catch (error) {
      if (!isRefusal(error)) throw error;
      const wanted = channels.filter((channel) => this.#wants(channel));
      // Redis refuses a whole command for one channel that the account may not use.
      if (channels.length > 1) await Promise.all(wanted.map((one) => this.#subscribe(connection, [one])));
      else if (wanted[0]) this.#noteRefusal(wanted[0], error);
    }
  }

  #channelOf(filter: string): string {
    const prefix = prefixIn(filter);
    return prefix === undefined ? this.#names.topic + filter : this.#names.prefix + prefix;
  }

  #wants(channel: string): boolean {
    const { topic, prefix } = this.#names;
    if (channel.startsWith(topic)) return this.#wanted.has(channel.slice(topic.length));
    // All other channels are wanted for good.
    return !channel.startsWith(prefix) || this.#wanted.has(filterForPrefix(channel.slice(prefix.length)));
  }

  #noteRefusal(channel: string, error: unknown): void {
    this.#refused.add(channel);
    this.#observer.warn('a subscription', error);
    if (channel !== this.#names.gaps)
      this.#owner.gaps.begin(`Redis has refused a subscription with ${replyCodeOf(error)}`);
  }

  #onMessage(channelBytes: Buffer, bytes: Buffer): void {
    const [channel, { topic, prefix, gaps, worker }] = [channelBytes.toString(), this.#names];
    if (channel.startsWith(topic)) this.#queue(channel.slice(topic.length), bytes);
    else if (channel.startsWith(prefix)) {
      // Bytes that are not ours give an empty envelope, which is counted as a stranger's message.
      const size = Number(bytes.toString('latin1', 0, TOPIC_SIZE_DIGITS));
      const end = TOPIC_SIZE_DIGITS + (size >= 0 ? size : bytes.length);
      this.#queue(bytes.toString('utf8', TOPIC_SIZE_DIGITS, end), bytes.subarray(end));
    } else if (channel === worker) this.#owner.claims.lost(bytes.toString(), 'takeover');
    else if (channel === gaps) this.#onNotice(bytes.toString());
  }

  #queue(topic: string, envelope: Buffer): void {
    if (this.#inbox.full) {
      this.#owner.dropped(WHY.slow);
      this.#overflow();
      return;
    }
    this.#overflowing = false;
    this.#inbox.add(topic.length + envelope.length, () => this.#owner.receive(topic, envelope));
  }

  #onNotice(text: string): void {
    if (text === CHANGE_OVER_NOTICE) this.#observer.changeOver();
    else if (text === this.#names.worker || this.#wanted.size === 0) return;
    else if (this.#inbox.full) this.#overflow();
    else this.#inbox.add(0, () => this.#owner.gaps.report(PUBLISHER_LOST_MESSAGES));
  }

  #overflow(): void {
    if (this.#overflowing) return;
    this.#overflowing = true;
    this.#owner.gaps.begin(WHY.slow);
    this.#endGap();
  }

  async #onClosed(session: Session, primary: Primary, cause: Error): Promise<void> {
    this.#connection = undefined;
    try {
      // A server that is silent or unusable is so for every connection.
      if (replyCodeOf(cause) || (cause instanceof LinkFault && !(cause instanceof ClosedFault))) throw cause;
      await primary.commands.run((client) => client.ping()).catch(unlessRefused);
      this.#interrupt(WHY.cut);
      await pause(RECONNECT_MS, undefined, { ref: false });
      await this.listen(session, primary);
    } catch (error) {
      session.end(toError(error));
      this.#interrupt(WHY.down);
    }
  }

  #interrupt(why: string): void {
    if (this.#interrupted || this.#wanted.size === 0) return;
    this.#interrupted = true;
    this.#owner.gaps.begin(why);
  }

  /** The program hears of a gap after the messages that came before it, so that they cannot undo its catching up. */
  #endGap(): void {
    this.#inbox.add(0, () => this.#owner.gaps.end());
  }
}
