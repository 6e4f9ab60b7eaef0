import { setTimeout as pause } from 'node:timers/promises';
import { type BackendOwner, PUBLISHER_LOST_MESSAGES, toError } from '@portwright/core';
import type { RedisConnection } from './connection.ts';
import { asSetupFault, ClosedFault, isRefusal, LinkFault, replyCodeOf, unlessRefused } from './faults.ts';
import { Inbox } from './inbox.ts';
import type { Names } from './names.ts';
import type { Primary } from './primary.ts';
import type { Session } from './session.ts';

const BATCH = 1000;
const RECONNECT_MS = 50;
const WHY = {
  down: 'the link to Redis is down',
  cut: 'Redis has closed its connection for messages, as it does when a subscriber falls behind by client-output-buffer-limit',
  slow: "this worker's subscribers are slower than the publishers, and Redis cannot slow those down",
};

const ignore = (): void => {};

/** The connection on which a worker receives messages, and the subscriptions that Redis has on it. */
export class RedisSubscriber {
  readonly #names: Names;
  readonly #wanted: ReadonlyMap<string, unknown>;
  readonly #owner: BackendOwner;
  readonly #warn: (purpose: string, error: unknown) => void;
  readonly #topicOffset: number;
  readonly #inbox = new Inbox();
  /** The channels that Redis has refused to subscribe us to. Each check asks again. */
  readonly #refused = new Set<string>();
  #connection: RedisConnection | undefined;
  /** Whether a topic has been wanted while we had no connection. */
  #interrupted = false;
  /** Whether the inbox is dropping messages. */
  #overflowing = false;

  constructor(
    names: Names,
    wanted: ReadonlyMap<string, unknown>,
    owner: BackendOwner,
    warn: (purpose: string, error: unknown) => void,
  ) {
    this.#names = names;
    this.#wanted = wanted;
    this.#owner = owner;
    this.#warn = warn;
    this.#topicOffset = Buffer.byteLength(names.topic);
  }

  /** Connects, and subscribes to all that is wanted. If only this connection is lost later, it is opened again. */
  async listen(session: Session, primary: Primary): Promise<void> {
    const { worker, gaps, topic: prefix } = this.#names;
    const connection = await primary.connect();
    connection.client.on('messageBuffer', (channel: Buffer, bytes: Buffer) =>
      this.#onMessage(channel, bytes),
    );
    await connection.run((client) => client.subscribe(worker)).catch(asSetupFault('subscribe'));
    connection.closed.then((cause) => this.#onClosed(session, primary, cause));
    // All commands are sent with no `await` between, so that no change of a subscription can come in the middle.
    this.#connection = connection;
    this.#refused.clear();
    const sent = [this.#subscribe(connection, [gaps])];
    for (const rest = [...this.#wanted.keys()]; rest.length > 0; )
      sent.push(
        this.#subscribe(
          connection,
          rest.splice(-BATCH).map((topic) => prefix + topic),
        ),
      );
    await Promise.all(sent);
    if (this.#interrupted) this.#endGap();
    this.#interrupted = false;
  }

  /** Settles when Redis has the subscription, or has failed to take it. It never rejects. */
  async add(topic: string, isNew: boolean): Promise<void> {
    const connection = this.#connection;
    if (!connection) this.#interrupt(WHY.down);
    // The first subscriber's SUBSCRIBE may still be on its way.
    else if (!isNew) await this.#ping();
    else await this.#subscribe(connection, [this.#names.topic + topic]).catch(ignore);
  }

  async remove(topic: string): Promise<void> {
    const channel = this.#names.topic + topic;
    this.#refused.delete(channel);
    await this.#connection?.run((client) => client.unsubscribe(channel)).catch(ignore);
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

  #wants(channel: string): boolean {
    return channel === this.#names.gaps || this.#wanted.has(channel.slice(this.#names.topic.length));
  }

  #noteRefusal(channel: string, error: unknown): void {
    this.#refused.add(channel);
    this.#warn('a subscription', error);
    if (channel !== this.#names.gaps)
      this.#owner.gaps.begin(`Redis has refused a subscription with ${replyCodeOf(error)}`);
  }

  #onMessage(channel: Buffer, envelope: Buffer): void {
    const isNotice = channel.length < this.#topicOffset;
    if (isNotice && (envelope.toString() === this.#names.worker || this.#wanted.size === 0)) return;
    if (this.#inbox.full) this.#overflow(isNotice);
    else if (isNotice) this.#inbox.add(0, () => this.#owner.gaps.report(PUBLISHER_LOST_MESSAGES));
    else {
      this.#overflowing = false;
      const topic = channel.toString('utf8', this.#topicOffset);
      this.#inbox.add(channel.length + envelope.length, () => this.#owner.receive(topic, envelope));
    }
  }

  #overflow(isNotice: boolean): void {
    if (!isNotice) this.#owner.dropped(WHY.slow);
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
