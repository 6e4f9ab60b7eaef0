import { CLUSTER_LIMITS, failSoon, PortwrightError, unavailable } from '@portwright/core';
import { describeFault, replyCodeOf } from './faults.ts';
import type { RedisLink } from './link.ts';
import type { Primary } from './primary.ts';

/** Makes calls over a link, within the limits, and turns their failures into errors with our codes. */
export class RedisCalls {
  readonly #link: RedisLink;
  /** The calls that have no answer yet, and the size of their values. */
  readonly #waiting = { count: 0, bytes: 0 };

  constructor(link: RedisLink) {
    this.#link = link;
  }

  /** The command is sent at once, so calls reach Redis in the order in which they were made. */
  async make<T>(bytes: number, call: (primary: Primary) => Promise<T>): Promise<T> {
    const [{ primary, name }, waiting] = [this.#link, this.#waiting];
    if (!primary) return failSoon(unavailable(`${name} is not usable: ${this.#link.whyDown}`));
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

/**
 * Calls that must reach Redis in the end, such as the end of a claim. Each does no harm if it is carried out twice. There is
 * one at most for each claim or run that this worker had.
 */
export class Outbox {
  readonly #failed = new Set<() => Promise<unknown>>();

  /** Rejects if this attempt fails. */
  async send(call: () => Promise<unknown>): Promise<void> {
    try {
      await call();
    } catch (error) {
      this.#failed.add(call);
      throw error;
    }
  }

  /** It never rejects. */
  async retry(): Promise<void> {
    const calls = [...this.#failed];
    this.#failed.clear();
    await Promise.allSettled(calls.map((call) => this.send(call)));
  }
}
