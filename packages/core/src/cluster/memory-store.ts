import { PortwrightError, quote } from '../errors.ts';
import { CLUSTER_LIMITS } from './limits.ts';

interface Entry {
  /** The bytes as Latin-1 text, which is the smallest form that V8 has for them. */
  value: string;
  expires: number;
}

function sizeOf(key: string, value: string): number {
  return key.length * 2 + value.length + CLUSTER_LIMITS.overheadBytes;
}

const secondOf = (time: number): number => Math.floor(time / 1000);

/** The hub's store. It has no timer: each call removes what has expired. Times are in milliseconds. */
export class MemoryStore {
  maxBytes = 0;
  #bytes = 0;
  readonly #entries = new Map<string, Entry>();
  /** The keys that expire in each second. */
  readonly #expiring = new Map<number, Set<string>>();
  #sweptUntil = 0;

  get size(): { keys: number; bytes: number } {
    this.#sweep(performance.now(), true);
    return { keys: this.#entries.size, bytes: this.#bytes };
  }

  get(key: string): string | undefined {
    return this.#find(key)?.value;
  }

  set(key: string, value: string, ttl: number, ifAbsent: boolean): boolean {
    if (this.#find(key) && ifAbsent) return false;
    this.#put(key, value, ttl > 0 ? performance.now() + ttl : Infinity);
    return true;
  }

  delete(key: string, ifValue?: string): boolean {
    const entry = this.#find(key);
    if (!entry || (ifValue !== undefined && entry.value !== ifValue)) return false;
    this.#remove(key);
    return true;
  }

  increment(key: string, by: number, ttl: number): number {
    const entry = this.#find(key);
    // A whole number that was stored as text counts too. Such a value begins with an `s`.
    const sum = Number(/^s?(-?\d{1,16})$/.exec(entry?.value ?? '0')?.[1]) + by;
    if (!Number.isSafeInteger(sum)) throw notACounter(key);
    const value = String(sum);
    if (entry?.value.length === value.length) entry.value = value;
    else this.#put(key, value, entry?.expires ?? (ttl > 0 ? performance.now() + ttl : Infinity));
    return sum;
  }

  #find(key: string): Entry | undefined {
    if (this.#expiring.size > 0) {
      const now = performance.now();
      this.#sweep(now, false);
      if ((this.#entries.get(key)?.expires ?? Infinity) <= now) this.#remove(key);
    }
    return this.#entries.get(key);
  }

  #put(key: string, value: string, expires: number): void {
    const fits = (): boolean => {
      const old = this.#entries.get(key);
      const growth = sizeOf(key, value) - (old ? sizeOf(key, old.value) : 0);
      return growth <= 0 || this.#bytes + growth <= this.maxBytes;
    };
    if (!fits()) this.#sweep(performance.now(), true);
    if (!fits())
      throw new PortwrightError(
        'ERR_STORE_FULL',
        `The store has no room for ${quote(key)} in its ${this.maxBytes} bytes. Delete keys, give them a ttl, or raise maxStoreBytes.`,
      );
    this.#remove(key);
    this.#entries.set(key, { value, expires });
    this.#bytes += sizeOf(key, value);
    if (expires < Infinity)
      this.#expiring.set(
        secondOf(expires),
        (this.#expiring.get(secondOf(expires)) ?? new Set<string>()).add(key),
      );
  }

  #remove(key: string): void {
    const entry = this.#entries.get(key);
    if (!entry) return;
    this.#entries.delete(key);
    this.#bytes -= sizeOf(key, entry.value);
    const others = this.#expiring.get(secondOf(entry.expires));
    if (others?.delete(key) && others.size === 0) this.#expiring.delete(secondOf(entry.expires));
  }

  /**
   * Removes the keys that expired in earlier seconds. With `exactly`, it also removes those that have expired in this
   * second.
   */
  #sweep(now: number, exactly: boolean): void {
    const [from, current] = [this.#sweptUntil, secondOf(now)];
    if (from === current && !exactly) return;
    this.#sweptUntil = current;
    const gap = current - from + 1;
    const seconds =
      gap > 0 && gap < this.#expiring.size
        ? Array.from({ length: gap }, (_, index) => from + index)
        : this.#expiring.keys();
    for (const second of seconds) {
      if (second > current) continue;
      for (const key of this.#expiring.get(second) ?? [])
        if ((this.#entries.get(key)?.expires ?? 0) <= now) this.#remove(key);
    }
  }
}

export function notACounter(key: string): PortwrightError {
  return new PortwrightError(
    'ERR_INVALID_ARGUMENT',
    `Cannot increment ${quote(key)}: its value, or the result, is not a safe integer.`,
  );
}
