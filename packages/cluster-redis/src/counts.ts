import { isPrefix } from '@portwright/core';
import type { RedisConnection } from './connection.ts';
import { isRefusal } from './faults.ts';
import type { Names } from './names.ts';
import { DELETE_DEAD_COUNTS, REMOVE_DEAD_WORKER } from './scripts.ts';

const BATCH = 1000;

/** Resolves to the number of listeners on each channel. */
export async function listenersOn(commands: RedisConnection, channels: readonly string[]): Promise<number[]> {
  // The reply has each name, and then its number.
  const reply = await commands.run((client) => client.pubsub('NUMSUB', ...channels));
  return channels.map((_, index) => Number(reply[2 * index + 1]));
}

/** Each worker's number of subscribers to each topic, which Redis itself does not know. */
export class SubscriberCounts {
  readonly #names: Names;
  readonly #wanted: ReadonlyMap<string, number>;
  readonly #warn: (purpose: string, error: unknown) => void;
  /** Whether Redis may have other counts for this worker than `#wanted`. */
  #stale = true;

  constructor(
    names: Names,
    wanted: ReadonlyMap<string, number>,
    warn: (purpose: string, error: unknown) => void,
  ) {
    this.#names = names;
    this.#wanted = wanted;
    this.#warn = warn;
  }

  invalidate(): void {
    this.#stale = true;
  }

  /** Stores one topic's count. It never rejects: `check` makes up for a failure. */
  async update(commands: RedisConnection, topic: string): Promise<void> {
    const [{ worker }, count] = [this.#names, this.#wanted.get(topic)];
    await commands
      .run((client) => (count === undefined ? client.hdel(worker, topic) : client.hset(worker, topic, count)))
      .catch((error) => this.#failed(error));
  }

  /** Enters this worker in the set of workers. As a write, this also shows a server that is no longer the primary. */
  async register(commands: RedisConnection): Promise<void> {
    const { workers, worker } = this.#names;
    // If the name was missing, Redis has lost it, or another worker has taken us for dead.
    if ((await commands.run((client) => client.sadd(workers, worker))) === 1) this.#stale = true;
  }

  /** Stores all counts again if they are stale, and then removes the workers that have died. */
  async restore(commands: RedisConnection): Promise<void> {
    if (!this.#stale) return;
    this.#stale = false;
    const { worker } = this.#names;
    // All commands are sent with no `await` between, so that no `update` can come in the middle.
    const sent: Promise<unknown>[] = [commands.run((client) => client.unlink(worker))];
    for (const rest = [...this.#wanted].filter(([filter]) => !isPrefix(filter)); rest.length > 0; ) {
      const batch = new Map(rest.splice(-BATCH));
      sent.push(commands.run((client) => client.hset(worker, batch)));
    }
    await Promise.all([...sent, this.liveWorkers(commands)]).catch((error) => this.#failed(error));
  }

  async total(commands: RedisConnection, topic: string): Promise<number> {
    const workers = await this.liveWorkers(commands);
    const counts = await Promise.all(
      workers.map((worker) => commands.run((client) => client.hget(worker, topic))),
    );
    return counts.reduce((sum, count) => sum + Number(count), 0);
  }

  async liveWorkers(commands: RedisConnection): Promise<string[]> {
    const workers = await commands.run((client) => client.smembers(this.#names.workers));
    const listeners = await listenersOn(commands, workers);
    return workers.filter((worker, index) => {
      const lives = listeners[index] !== 0;
      if (!lives) this.#removeDead(commands, worker).catch(() => {});
      return lives;
    });
  }

  /** If this fails, the worker is found dead again at the next count. */
  async #removeDead(commands: RedisConnection, worker: string): Promise<void> {
    await commands.run((client) => client.eval(DELETE_DEAD_COUNTS, 1, worker, worker));
    await commands.run((client) => client.eval(REMOVE_DEAD_WORKER, 1, this.#names.workers, worker));
  }

  #failed(error: unknown): void {
    this.#stale = true;
    if (isRefusal(error)) this.#warn('the counts of subscribers', error);
  }
}
