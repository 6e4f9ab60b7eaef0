import {
  type BackendContext,
  CLUSTER_LIMITS,
  type ClusterBackend,
  notACounter,
  randomPublisher,
} from '@portwright/core';
import type { RedisLink } from './link.ts';
import { COUNT_SUBSCRIBERS, DELETE_IF, INCREMENT } from './scripts.ts';

/** With this many publishes unanswered, `publish` waits for its own answer. */
const PUBLISH_WINDOW = 1024;
const MAX_UNANSWERED = 262_144;
const RESTORE_BATCH = 1000;

/** Redis or Valkey as the cluster's hub. */
export class RedisBackend implements ClusterBackend {
  readonly #link: RedisLink;
  readonly #names: { key: string; topic: string; workers: string; worker: string };
  /** The subscriptions that we have told Redis of. They are sent again after Redis has been away. */
  readonly #wanted = new Map<string, number>();
  readonly #dropped: () => void;
  #unanswered = 0;

  constructor(link: RedisLink, prefix: string, database: number, context: BackendContext) {
    this.#link = link;
    this.#dropped = context.dropped;
    // Redis shares its channels among all databases, so the channel names include the database.
    this.#names = {
      key: `${prefix}key:`,
      topic: `${prefix}topic:${database}:`,
      workers: `${prefix}workers`,
      worker: `${prefix}worker:${randomPublisher().toString(36)}`,
    };
    link.restore = () => this.#restore();
    const skipped = Buffer.byteLength(this.#names.topic);
    link.messages.on('messageBuffer', (channel: Buffer, envelope: Buffer) =>
      context.receive(channel.toString('utf8', skipped), envelope),
    );
  }

  /** It never fails: while Redis is away, the subscription waits for its return. */
  async want(topic: string, subscribers: number | undefined): Promise<void> {
    const { commands, messages } = this.#link;
    const [channel, known] = [this.#names.topic + topic, this.#wanted.has(topic)];
    if (subscribers === undefined) this.#wanted.delete(topic);
    else this.#wanted.set(topic, subscribers);
    await Promise.allSettled(
      subscribers === undefined
        ? [messages.unsubscribe(channel), commands.hdel(this.#names.worker, topic)]
        : [
            known ? messages.ping() : messages.subscribe(channel),
            commands.hset(this.#names.worker, topic, subscribers),
          ],
    );
  }

  async publish(topic: string, envelope: Buffer): Promise<boolean> {
    const { commands, backlog } = this.#link;
    if (
      commands.status !== 'ready' ||
      backlog > CLUSTER_LIMITS.backlogBytes ||
      this.#unanswered >= MAX_UNANSWERED
    )
      return false;
    const waits = ++this.#unanswered > PUBLISH_WINDOW || commands.stream.writableNeedDrain;
    const settle = (sent: boolean): boolean => {
      this.#unanswered--;
      if (!sent && !waits) this.#dropped();
      return sent;
    };
    const answered = commands.publish(this.#names.topic + topic, envelope).then(
      () => settle(true),
      () => settle(false),
    );
    return waits ? answered : true;
  }

  async subscribers(topic: string): Promise<number> {
    return Number(
      await this.#link.call((redis) => redis.eval(COUNT_SUBSCRIBERS, 1, this.#names.workers, topic)),
    );
  }

  async get(key: string): Promise<Buffer | undefined> {
    return (await this.#link.call((redis) => redis.getBuffer(this.#names.key + key))) ?? undefined;
  }

  async set(key: string, value: Buffer, ttl: number, ifAbsent: boolean): Promise<boolean> {
    const flags = [...(ttl > 0 ? ['PX', ttl] : []), ...(ifAbsent ? ['NX'] : [])];
    return (
      (await this.#link.call((redis) => redis.call('SET', this.#names.key + key, value, ...flags))) !== null
    );
  }

  async delete(key: string, ifValue: Buffer | undefined): Promise<boolean> {
    const name = this.#names.key + key;
    return (
      (await this.#link.call((redis) =>
        ifValue ? redis.eval(DELETE_IF, 1, name, ifValue) : redis.del(name),
      )) === 1
    );
  }

  async increment(key: string, by: number, ttl: number): Promise<number> {
    const sum = await this.#link.call((redis) => redis.eval(INCREMENT, 1, this.#names.key + key, by, ttl));
    if (sum === null) throw notACounter(key);
    return Number(sum);
  }

  async sync(): Promise<void> {
    const { commands, messages } = this.#link;
    // Waits for our subscriptions, then for our publishes, and then for what Redis had sent us by that time.
    for (const client of [messages, commands, messages]) await client.ping().catch(() => {});
  }

  close(): void {
    this.#link.close();
  }

  async #restore(): Promise<void> {
    const { commands, messages } = this.#link;
    const { worker, workers, topic: channel } = this.#names;
    await messages.subscribe(worker);
    // All commands are sent with no `await` between, so that no `want` can come in the middle.
    const sent: Promise<unknown>[] = [commands.unlink(worker), commands.sadd(workers, worker)];
    for (const rest = [...this.#wanted]; rest.length > 0; ) {
      const batch = rest.splice(-RESTORE_BATCH);
      sent.push(
        messages.subscribe(...batch.map(([topic]) => channel + topic)),
        commands.hset(worker, new Map(batch)),
      );
    }
    sent.push(this.subscribers(''));
    // A full Redis refuses to store the counts but still passes messages, so a failure here is ignored.
    await Promise.allSettled(sent);
  }
}
