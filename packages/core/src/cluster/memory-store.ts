import { PortwrightError, quote } from '../errors.ts';
import { type Expiring, ExpiryHeap } from './expiry-heap.ts';
import { CLUSTER_LIMITS } from './limits.ts';
import type { Names } from './listings.ts';

interface Entry extends Expiring {
  readonly key: string;
  /** The bytes as Latin-1 text, which is the smallest form that V8 has for them. A deleted key has undefined. */
  value: string | undefined;
  /** Whether it is among the entries that were deleted last. It may have a value again. */
  inRing: boolean;
}

/** Each call removes up to this many expired keys. A call adds one key at most, so the removal keeps up. */
const EXPIRED_PER_CALL = 4;
/**
 * This many deleted keys keep their entries. V8 leaves a hole in a Map's bucket at each deletion, so a lock that was set
 * and deleted over and over took 74 µs a round beside 140,000 other keys.
 */
const KEPT_DELETED = 1024;

function sizeOf(key: string, value: string | undefined): number {
  return value === undefined ? 0 : key.length * 2 + value.length + CLUSTER_LIMITS.overheadBytes;
}

const expiryOf = (ttl: number): number => (ttl > 0 ? performance.now() + ttl : Infinity);

/** The hub's store. It has no timer: each call removes a few keys that have expired. Times are in milliseconds. */
export class MemoryStore {
  maxBytes = 0;
  #bytes = 0;
  #keys = 0;
  readonly #entries = new Map<string, Entry>();
  readonly #expiring = new ExpiryHeap<Entry>();
  /** A ring of the entries that were deleted last. */
  readonly #deleted: Entry[] = [];
  #nextDeleted = 0;

  get size(): { keys: number; bytes: number } {
    const now = performance.now();
    while (this.#removeExpired(now));
    return { keys: this.#keys, bytes: this.#bytes };
  }

  get(key: string): string | undefined {
    return this.#find(key)?.value;
  }

  set(key: string, value: string, ttl: number, ifAbsent: boolean): boolean {
    if (this.#find(key) && ifAbsent) return false;
    this.#put(key, value, expiryOf(ttl));
    return true;
  }

  replace(key: string, value: string, ttl: number, ifValue: string): boolean {
    return this.get(key) === ifValue && this.set(key, value, ttl, false);
  }

  /** The iteration sees later changes. It includes some keys that are gone, so check each with `get`. */
  get candidates(): Names {
    return this.#entries;
  }

  delete(key: string, ifValue?: string): boolean {
    const entry = this.#find(key);
    if (!entry || (ifValue !== undefined && entry.value !== ifValue)) return false;
    this.#remove(entry);
    return true;
  }

  increment(key: string, by: number, ttl: number): number {
    const entry = this.#find(key);
    // A whole number that was stored as text counts too. Such a value begins with an `s`.
    const sum = Number(/^s?(-?\d{1,16})$/.exec(entry?.value ?? '0')?.[1]) + by;
    if (!Number.isSafeInteger(sum)) throw notACounter(key);
    const value = String(sum);
    if (entry?.value?.length === value.length) entry.value = value;
    else this.#put(key, value, entry?.expires ?? expiryOf(ttl));
    return sum;
  }

  /** Returns the key's entry, unless it has been deleted or has expired. */
  #find(key: string): Entry | undefined {
    const entry = this.#entries.get(key);
    if (this.#expiring.first) {
      const now = performance.now();
      if (entry && entry.expires <= now) this.#remove(entry);
      for (let count = 0; count < EXPIRED_PER_CALL && this.#removeExpired(now); count++);
    }
    return entry?.value === undefined ? undefined : entry;
  }

  #put(key: string, value: string, expires: number): void {
    const growth = (): number => sizeOf(key, value) - sizeOf(key, this.#entries.get(key)?.value);
    while (growth() > Math.max(this.maxBytes - this.#bytes, 0)) {
      if (this.#removeExpired(performance.now())) continue;
      throw new PortwrightError(
        'ERR_STORE_FULL',
        `The store has no room for ${quote(key)} in its ${this.maxBytes} bytes. Delete keys, give them a ttl, or raise maxStoreBytes.`,
      );
    }
    const entry = this.#entries.get(key) ?? { key, value: undefined, expires, index: -1, inRing: false };
    this.#entries.set(key, entry);
    this.#assign(entry, value, expires);
  }

  #remove(entry: Entry): void {
    this.#assign(entry, undefined, Infinity);
    if (entry.inRing) return;
    entry.inRing = true;
    const oldest = this.#deleted[this.#nextDeleted];
    if (oldest) oldest.inRing = false;
    if (oldest && oldest.value === undefined) this.#entries.delete(oldest.key);
    this.#deleted[this.#nextDeleted] = entry;
    this.#nextDeleted = (this.#nextDeleted + 1) % KEPT_DELETED;
  }

  #assign(entry: Entry, value: string | undefined, expires: number): void {
    this.#bytes += sizeOf(entry.key, value) - sizeOf(entry.key, entry.value);
    this.#keys += Number(value !== undefined) - Number(entry.value !== undefined);
    this.#expiring.remove(entry);
    entry.value = value;
    entry.expires = expires;
    if (expires < Infinity) this.#expiring.add(entry);
  }

  /** Removes the key that expired first. Returns false if none has expired. */
  #removeExpired(now: number): boolean {
    const { first } = this.#expiring;
    if (!first || first.expires > now) return false;
    this.#remove(first);
    return true;
  }
}

export function notACounter(key: string): PortwrightError {
  return new PortwrightError(
    'ERR_INVALID_ARGUMENT',
    `Cannot increment ${quote(key)}: its value, or the result, is not a safe integer.`,
  );
}
