import {
  type BackendContext,
  CLUSTER_LIMITS,
  type ClusterBackend,
  failSoon,
  type Log,
  notACounter,
  PortwrightError,
  unavailable,
} from '@portwright/core';
import { SubscriberCounts } from './counts.ts';
import { describeFault, isRefusal, replyCodeOf } from './faults.ts';
import { RedisLink } from './link.ts';
import type { Names } from './names.ts';
import { checkRole, findServer, type Primary, type StoreCommand } from './primary.ts';
import { RedisPublisher } from './publisher.ts';
import { clusterFinder } from './redis-cluster.ts';
import { DELETE_IF, INCREMENT } from './scripts.ts';
import { findBySentinel } from './sentinel.ts';
import type { Session, Target } from './session.ts';
import { RedisSubscriber } from './subscriber.ts';

/** Redis or Valkey as the cluster's hub. */
export class RedisBackend implements ClusterBackend {
  readonly link: RedisLink;
  readonly #names: Names;
  readonly #log: Log;
  /** This worker's number of subscribers to each topic. Redis is told all of it again whenever the link comes up. */
  readonly #wanted = new Map<string, number>();
  readonly #subscriber: RedisSubscriber;
  readonly #publisher: RedisPublisher;
  readonly #counts: SubscriberCounts;
  /** The calls that have no answer yet, and the size of their values. */
  readonly #waiting = { count: 0, bytes: 0 };

  constructor(target: Target, { owner, log }: BackendContext) {
    const { names } = target;
    this.#names = names;
    this.#log = log;
    this.#subscriber = new RedisSubscriber(names, this.#wanted, owner, this.#warnOfRefusal);
    this.#publisher = new RedisPublisher(names, owner);
    this.#counts = new SubscriberCounts(names, this.#wanted, this.#warnOfRefusal);
    const finders = { server: findServer, sentinel: findBySentinel, cluster: clusterFinder(names.workers) };
    this.link = new RedisLink(target, log, {
      find: finders[target.url.kind],
      probe: (primary) => this.#probe(primary).then(() => {}),
      restore: (session, primary) => this.#restore(session, primary),
      check: (primary) => this.#check(primary),
      lost: () => this.#publisher.linkLost(),
    });
  }

  /** It never fails: what Redis cannot take now is sent again when it can. */
  async want(topic: string, subscribers: number | undefined): Promise<void> {
    const [isNew, commands] = [!this.#wanted.has(topic), this.link.primary?.commands];
    if (subscribers === undefined) this.#wanted.delete(topic);
    else this.#wanted.set(topic, subscribers);
    await Promise.all([
      subscribers === undefined ? this.#subscriber.remove(topic) : this.#subscriber.add(topic, isNew),
      commands && this.#counts.update(commands, topic),
    ]);
  }

  publish(topic: string, envelope: Buffer): Promise<boolean> {
    return this.#publisher.publish(this.link.primary?.commands, topic, envelope);
  }

  subscribers(topic: string): Promise<number> {
    return this.#call(0, ({ commands }) => this.#counts.total(commands, topic));
  }

  async get(key: string): Promise<Buffer | undefined> {
    return (await this.#store(0, (client) => client.getBuffer(this.#names.key + key))) ?? undefined;
  }

  async set(key: string, value: Buffer, ttl: number, ifAbsent: boolean): Promise<boolean> {
    const args = [this.#names.key + key, value, ...(ttl > 0 ? ['PX', ttl] : []), ...(ifAbsent ? ['NX'] : [])];
    // ioredis finds a command's key, and with it the node of a cluster, only under the lower-case name.
    return (await this.#store(value.length, (client) => client.call('set', args))) !== null;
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

  async sync(): Promise<void> {
    const { primary } = this.link;
    // Waits for our subscriptions, then for our messages and calls, and then for what Redis had sent us by that time.
    await this.#subscriber.sync();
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
    if (takesWrites) await this.#counts.restore(primary.commands);
    await this.#publisher.announceGap(primary.commands).catch((error) => {
      if (isRefusal(error)) this.#warnOfRefusal('the notice of a gap', error);
    });
  }

  readonly #warnOfRefusal = (what: string, error: unknown): void =>
    this.#log.warnRarely(
      `Redis refused ${what}`,
      `${this.link.name} has refused ${what}: ${describeFault(error)}. Trying again.`,
    );

  #store<T>(bytes: number, command: StoreCommand<T>): Promise<T> {
    return this.#call(bytes, ({ store, commands }) => (store ?? commands).run(command));
  }

  /** Runs a call. If that fails, it throws an error with one of our codes. */
  async #call<T>(bytes: number, call: (primary: Primary) => Promise<T>): Promise<T> {
    const [{ primary, name }, waiting] = [this.link, this.#waiting];
    if (!primary) return failSoon(unavailable(`${name} is not usable: ${this.link.whyDown}`));
    if (waiting.count >= CLUSTER_LIMITS.waitingCalls || waiting.bytes > CLUSTER_LIMITS.backlogBytes)
      return failSoon(unavailable('too much is waiting to be sent to Redis'));
    waiting.count++;
    waiting.bytes += bytes;
    try {
      return await call(primary);
    } catch (error) {
      return failSoon(
        replyCodeOf(error) === 'OOM'
          ? new PortwrightError('ERR_STORE_FULL', `${name} has reached its maxmemory.`)
          : unavailable(`${name} failed the call: ${describeFault(error)}`),
      );
    } finally {
      waiting.count--;
      waiting.bytes -= bytes;
    }
  }
}
