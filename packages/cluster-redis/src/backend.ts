import {
  type BackendContext,
  CLUSTER_LIMITS,
  type ClusterBackend,
  explain,
  isPrefix,
  type Log,
  notACounter,
} from '@portwright/core';
import { Outbox, RedisCalls } from './calls.ts';
import { RedisClaims } from './claims.ts';
import { SubscriberCounts } from './counts.ts';
import { describeFault, isRefusal, replyCodeOf, unlessRefused } from './faults.ts';
import { RedisJobs } from './jobs.ts';
import { LeaseGrace } from './lease.ts';
import { RedisLink } from './link.ts';
import { type Names, patternFor } from './names.ts';
import { PrefixRouting } from './prefixes.ts';
import { checkRole, findServer, type Primary, type StoreCommand } from './primary.ts';
import { RedisPublisher } from './publisher.ts';
import { clusterFinder } from './redis-cluster.ts';
import { DELETE_IF, INCREMENT, REPLACE } from './scripts.ts';
import { findBySentinel } from './sentinel.ts';
import type { Session, Target } from './session.ts';
import { RedisSubscriber } from './subscriber.ts';

/** Redis or Valkey as the cluster's hub. */
export class RedisBackend implements ClusterBackend {
  readonly link: RedisLink;
  readonly claims: RedisClaims;
  readonly jobs: RedisJobs;
  readonly #names: Names;
  readonly #log: Log;
  /** This worker's number of subscribers to each filter. Redis is told all of it again whenever the link comes up. */
  readonly #wanted = new Map<string, number>();
  readonly #subscriber: RedisSubscriber;
  readonly #publisher: RedisPublisher;
  readonly #counts: SubscriberCounts;
  readonly #prefixes: PrefixRouting;
  readonly #calls: RedisCalls;
  readonly #outbox = new Outbox();
  readonly #grace = new LeaseGrace();

  constructor(target: Target, { owner, log }: BackendContext) {
    const { names } = target;
    this.#names = names;
    this.#log = log;
    this.#subscriber = new RedisSubscriber(names, this.#wanted, owner, {
      warn: this.#warnOfRefusal,
      connected: () => this.claims.doubt(),
      changeOver: () => this.#prefixes.changeOver(this.link.primary?.commands),
    });
    this.#publisher = new RedisPublisher(names, owner);
    this.#counts = new SubscriberCounts(names, this.#wanted, this.#warnOfRefusal);
    this.#prefixes = new PrefixRouting(names, this.#subscriber, this.#counts, owner.gaps);
    const finders = { server: findServer, sentinel: findBySentinel, cluster: clusterFinder(names.workers) };
    this.link = new RedisLink(target, log, {
      find: finders[target.url.kind],
      probe: (primary) => this.#probe(primary).then(() => {}),
      restore: (session, primary) => this.#restore(session, primary),
      check: (primary) => this.#check(primary),
      lost: () => {
        this.#publisher.linkLost();
        this.#grace.note({ takesWrites: false });
      },
    });
    this.#calls = new RedisCalls(this.link);
    const shared = { names, calls: this.#calls, outbox: this.#outbox, grace: this.#grace };
    this.claims = new RedisClaims({ ...shared, owner: owner.claims, warn: this.#warnOfUpkeep });
    this.jobs = new RedisJobs(shared);
  }

  /** It never fails: what Redis cannot take now is sent again when it can. */
  async want(filter: string, subscribers: number | undefined): Promise<void> {
    const [isNew, commands] = [!this.#wanted.has(filter), this.link.primary?.commands];
    if (subscribers === undefined) this.#wanted.delete(filter);
    else this.#wanted.set(filter, subscribers);
    await Promise.all([
      subscribers === undefined ? this.#subscriber.remove(filter) : this.#subscriber.add(filter, isNew),
      isPrefix(filter) ? this.#prefixes.prepare(commands) : commands && this.#counts.update(commands, filter),
    ]);
  }

  publish(topic: string, envelope: Buffer): Promise<boolean> {
    return this.#publisher.publish(this.link.primary?.commands, topic, envelope, this.#prefixes.routes);
  }

  subscribers(topic: string): Promise<number> {
    return this.#calls.make(0, ({ commands }) => this.#counts.total(commands, topic));
  }

  async get(key: string): Promise<Buffer | undefined> {
    return (await this.#store(0, (client) => client.getBuffer(this.#names.key + key))) ?? undefined;
  }

  async set(key: string, value: Buffer, ttl: number, ifAbsent: boolean): Promise<boolean> {
    const args = [this.#names.key + key, value, ...(ttl > 0 ? ['PX', ttl] : []), ...(ifAbsent ? ['NX'] : [])];
    // ioredis finds a command's key, and with it the node of a cluster, only under the lower-case name.
    return (await this.#store(value.length, (client) => client.call('set', args))) !== null;
  }

  async replace(key: string, value: Buffer, ttl: number, ifValue: Buffer): Promise<boolean> {
    const command: StoreCommand<unknown> = (client) =>
      client.eval(REPLACE, 1, this.#names.key + key, value, ifValue, ttl);
    return (await this.#store(value.length + ifValue.length, command)) === 1;
  }

  async delete(key: string, ifValue: Buffer | undefined): Promise<boolean> {
    const name = this.#names.key + key;
    const command: StoreCommand<unknown> = (client) =>
      ifValue ? client.eval(DELETE_IF, 1, name, ifValue) : client.del(name);
    return (await this.#store(ifValue?.length ?? 0, command)) === 1;
  }

  async increment(key: string, by: number, ttl: number): Promise<number> {
    const sum = await this.#store(0, (client) => client.eval(INCREMENT, 1, this.#names.key + key, by, ttl));
    if (sum === null) throw notACounter(key);
    return Number(sum);
  }

  /** A cursor is good only on the server that made it, so a listing fails if its link is replaced. */
  async *keys(prefix: string): AsyncIterable<string[]> {
    const { key } = this.#names;
    const { store, commands } = await this.#calls.make(0, async (primary) => primary);
    // The calls that were made before this one may still be on their way to their shards.
    await store?.settled();
    for (const shard of store?.shards() ?? [undefined]) {
      let cursor = '0';
      do {
        const scan: StoreCommand<[string, string[]]> = (client) =>
          client.scan(cursor, 'MATCH', patternFor(key + prefix), 'COUNT', CLUSTER_LIMITS.pageEntries);
        const [next, names] = await this.#calls.make(0, () => (shard ? scan(shard) : commands.run(scan)));
        cursor = next;
        yield names.map((name) => name.slice(key.length));
      } while (cursor !== '0');
    }
  }

  async sync(): Promise<void> {
    const { primary } = this.link;
    // Waits for our subscriptions, then for our messages and calls, and then for what Redis had sent us by that time.
    await Promise.all([this.#subscriber.sync(), this.#prefixes.ready]);
    await Promise.allSettled([primary?.commands.run((client) => client.ping()), primary?.store?.settled()]);
    await this.#subscriber.sync();
  }

  close(): void {
    this.#wanted.clear();
    this.link.close();
  }

  /** Rejects if the server is not the primary or cannot be used. Resolves to whether it takes writes now. */
  async #probe(primary: Primary): Promise<boolean> {
    await checkRole(primary);
    const takesWrites = await this.#register(primary);
    // This comes after the registration, so a worker with a new prefix either waits for us or is seen by us.
    await this.#prefixes.follow(primary.commands).catch(unlessRefused);
    return takesWrites;
  }

  async #register(primary: Primary): Promise<boolean> {
    try {
      await this.#counts.register(primary.commands);
      return true;
    } catch (error) {
      // In a cluster, MOVED means that another node carries the topics now.
      if (!isRefusal(error) || (primary.store && replyCodeOf(error) === 'MOVED')) throw error;
      this.#warnOfRefusal('a write', error);
      return false;
    }
  }

  async #restore(session: Session, primary: Primary): Promise<void> {
    this.#counts.invalidate();
    await this.#subscriber.listen(session, primary);
    await this.#check(primary);
  }

  async #check(primary: Primary): Promise<void> {
    const [takesWrites] = await Promise.all([
      this.#probe(primary),
      this.#subscriber.check(),
      primary.store?.check(),
    ]);
    this.#grace.note({ takesWrites });
    await Promise.all([
      this.#outbox.retry(),
      this.claims.check(),
      this.jobs.check().catch(this.#warnOfUpkeep),
      this.#prefixes.check(primary.commands),
      takesWrites && this.#counts.restore(primary.commands),
    ]);
    await this.#publisher.announceGap(primary.commands).catch((error) => {
      if (isRefusal(error)) this.#warnOfRefusal('the notice of a gap', error);
    });
  }

  readonly #warnOfRefusal = (what: string, error: unknown): void =>
    this.#log.warnRarely(
      `Redis refused ${what}`,
      `${this.link.name} has refused ${what}: ${describeFault(error)}. Trying again.`,
    );

  readonly #warnOfUpkeep = (error: unknown): void => {
    // The link has logged its own loss.
    if (this.link.primary)
      this.#log.warnRarely('leases', `The leases of claims and jobs cannot be kept up. ${explain(error)}`);
  };

  #store<T>(bytes: number, command: StoreCommand<T>): Promise<T> {
    return this.#calls.make(bytes, ({ store, commands }) => (store ?? commands).run(command));
  }
}
