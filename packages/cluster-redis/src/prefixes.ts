/**
 * Redis compares each message with every pattern, so prefixes are not patterns here. Each has a channel of its own, and a
 * script publishes a message on the channels of its topic's prefixes. That costs the same with any number of prefixes, but
 * more than a plain PUBLISH, so the workers change over to the script only when one of them first wants a prefix.
 *
 * That worker listens on the channel `wantsPrefixes`, and sends a notice. Each worker that has changed over listens on a
 * channel that says so. For as long as one has not, a worker with prefixes takes all messages, by one pattern.
 */

import { setTimeout as pause } from 'node:timers/promises';
import { type BackendOwner, realTime } from '@portwright/core';
import type { RedisConnection } from './connection.ts';
import { listenersOn, type SubscriberCounts } from './counts.ts';
import { isRefusal } from './faults.ts';
import { CHANGE_OVER_NOTICE, type Names, ROUTES } from './names.ts';
import type { RedisSubscriber } from './subscriber.ts';

/** A worker's first prefix waits this long for the others to change over, and looks this often. */
const CHANGE_OVER_MS = { most: 500, check: 5 };
const PLAIN_PUBLISHER =
  'a worker has joined that does not publish to prefixes, as those of version 0.1 do not';

export class PrefixRouting {
  /** Whether this worker publishes through the script. */
  routes = false;
  readonly #names: Names;
  readonly #subscriber: RedisSubscriber;
  readonly #counts: SubscriberCounts;
  readonly #gaps: BackendOwner['gaps'];
  /** It is set at this worker's first prefix, and settles when no message for a prefix can be missed. */
  #ready: Promise<void> | undefined;

  constructor(
    names: Names,
    subscriber: RedisSubscriber,
    counts: SubscriberCounts,
    gaps: BackendOwner['gaps'],
  ) {
    this.#names = names;
    this.#subscriber = subscriber;
    this.#counts = counts;
    this.#gaps = gaps;
  }

  /** Settles when the subscriptions to prefixes that have been asked for are in effect. */
  get ready(): Promise<void> | undefined {
    return this.#ready;
  }

  /** Call this before each subscription to a prefix. It never rejects. */
  prepare(commands: RedisConnection | undefined): Promise<void> {
    this.#ready ??= this.#prepare(commands);
    return this.#ready;
  }

  /** It never rejects. */
  async changeOver(commands: RedisConnection | undefined): Promise<void> {
    if (this.routes) return;
    this.routes = true;
    // Our plain messages must have been published before another worker stops taking all messages.
    await commands?.run((client) => client.ping()).catch(() => {});
    await this.#subscriber.keep(this.#names.worker + ROUTES);
  }

  /** Changes over if a worker wants prefixes. This is for a new link, and in case the notice was missed. */
  async follow(commands: RedisConnection): Promise<void> {
    if (this.routes) return;
    const [listeners] = await listenersOn(commands, [this.#names.wantsPrefixes]);
    if (listeners) await this.changeOver(commands);
  }

  /** Begins or stops taking all messages, as other workers come and go. */
  async check(commands: RedisConnection): Promise<void> {
    if (!this.#ready) return;
    await this.#ready;
    const needsAll = !(await this.#haveAllChanged(commands));
    if (needsAll === this.#subscriber.takesAll) return;
    await this.#subscriber.takeAll(needsAll);
    if (needsAll) this.#gaps.report(PLAIN_PUBLISHER);
  }

  async #prepare(commands: RedisConnection | undefined): Promise<void> {
    await Promise.all([this.#subscriber.keep(this.#names.wantsPrefixes), this.changeOver(commands)]);
    const haveChanged = commands && (await this.#askOthers(commands).catch(() => false));
    if (!haveChanged) await this.#subscriber.takeAll(true);
  }

  async #askOthers(commands: RedisConnection): Promise<boolean> {
    await commands.run((client) => client.publish(this.#names.gaps, CHANGE_OVER_NOTICE));
    for (
      const began = realTime();
      realTime() - began < CHANGE_OVER_MS.most;
      await pause(CHANGE_OVER_MS.check)
    )
      if (await this.#haveAllChanged(commands)) return true;
    return false;
  }

  async #haveAllChanged(commands: RedisConnection): Promise<boolean> {
    try {
      const workers = await this.#counts.liveWorkers(commands);
      return (
        await listenersOn(
          commands,
          workers.map((worker) => worker + ROUTES),
        )
      ).every(Boolean);
    } catch (error) {
      if (isRefusal(error)) return false;
      throw error;
    }
  }
}
