import { setTimeout as pause } from 'node:timers/promises';
import {
  addressBytes,
  parseDuration,
  parseInteger,
  realTime,
  type Store,
  withoutZone,
} from '@portwright/core';

export type LoginRate = { failures: number; seconds: number };

/** A worker that dies cannot take its attempts off the count, so that count lasts only this long. */
const PENDING_SECONDS = 60;
/** How an attempt waits for those of the same address that the backend has not answered yet. */
const WAIT = { everyMs: 100, mostMs: 30_000 };

/** Reads `10/10m`. Returns undefined for 0, which is no limit. */
export function parseLoginRate(value: unknown): LoginRate | undefined {
  if (/^\s*0\s*$/.test(String(value))) return undefined;
  const [, count, time = ''] = /^\s*(\d+)\s*\/\s*(\S.*?)\s*$/.exec(String(value)) ?? [];
  if (count === undefined)
    throw new Error('it must be a number of failures and a time, like 10/10m, or 0 for no limit');
  const rate = {
    failures: parseInteger(count, 1),
    seconds: parseDuration(/^[a-z]+$/i.test(time) ? `1${time}` : time),
  };
  if (rate.seconds < 0.001) throw new Error('its time must be above 0');
  return rate;
}

/** Anyone with one IPv6 address has the whole /64 around it. */
function networkOf(address: string): string {
  return address.includes(':') ? addressBytes(withoutZone(address)).toString('hex', 0, 8) : address;
}

/**
 * One address's failed logins, counted in the store. An attempt that the backend has not answered yet counts as a failure
 * to come. Otherwise many connections could each try a password before the first had failed.
 */
export class LoginLimit {
  readonly #store: Store;
  readonly #rate: LoginRate;
  readonly #failuresKey: string;
  readonly #pendingKey: string;
  #state: 'idle' | 'waiting' | 'holding' = 'idle';

  constructor(store: Store, rate: LoginRate, address: string) {
    this.#store = store;
    this.#rate = rate;
    this.#failuresKey = `portwright/login-failures/${networkOf(address)}`;
    this.#pendingKey = `portwright/pending-logins/${networkOf(address)}`;
  }

  /** Takes one of the attempts that the address has left. It is `busy` if others have held them all for too long. */
  async acquire(): Promise<'acquired' | 'exceeded' | 'busy'> {
    const [store, { failures: limit }] = [this.#store, this.#rate];
    this.#state = 'waiting';
    for (const deadline = realTime() + WAIT.mostMs; this.#state === 'waiting' && realTime() < deadline; ) {
      // The order is the reverse of that in `release`, so that a failure can be seen twice, but never missed.
      const pending = await this.#addPending(1);
      const failures = Number((await store.get(this.#failuresKey)) ?? 0);
      if (failures + Math.max(pending, 1) <= limit && this.#state === 'waiting') {
        this.#state = 'holding';
        return 'acquired';
      }
      await this.#addPending(-1);
      if (failures >= limit) return 'exceeded';
      await pause(WAIT.everyMs * (0.5 + Math.random()));
    }
    return 'busy';
  }

  /** Ends the attempt, or the wait for one. */
  async release(hasFailed: boolean): Promise<void> {
    const wasHolding = this.#state === 'holding';
    this.#state = 'idle';
    if (!wasHolding) return;
    if (hasFailed) await this.#store.increment(this.#failuresKey, { ttl: this.#rate.seconds });
    await this.#addPending(-1);
  }

  async #addPending(change: 1 | -1): Promise<number> {
    const count = await this.#store.increment(this.#pendingKey, change, { ttl: PENDING_SECONDS });
    // Below 0, the count has expired with attempts under way. At 0, its time starts afresh with the next attempt.
    if (count <= 0 && change < 0) await this.#store.delete(this.#pendingKey, { ifValue: count });
    return count;
  }
}
