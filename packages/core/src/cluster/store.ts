import { checkWriteOptions } from '../call-options.ts';
import { PortwrightError, quote } from '../errors.ts';
import type { ClusterBackend } from '../protocol/cluster-backend.ts';
import { checkClusterName, wholeMilliseconds } from './limits.ts';
import { eachOnce } from './listings.ts';
import { decodeStored, encodeStored } from './stored-value.ts';

export interface ExpiryOptions {
  /** In seconds, or a time like `500ms`. */
  ttl?: number | string | undefined;
}

/** The options of `store.set`. */
export interface SetOptions extends ExpiryOptions {
  /** Sets the key only if it has no value. */
  ifAbsent?: boolean | undefined;
  /** Sets the key only if it has this value. As with `get`, undefined stands for no value. */
  ifValue?: string | number | bigint | boolean | Buffer | null | undefined;
}

function millisecondsOf(options: ExpiryOptions | undefined): number {
  return options?.ttl === undefined ? 0 : wholeMilliseconds('A ttl', options.ttl);
}

/** Two equal objects need not have the same bytes, so a comparison of them could fail for ever. */
function comparable(value: unknown): Buffer {
  if (Object(value) !== value || Buffer.isBuffer(value)) return encodeStored(value);
  throw new PortwrightError(
    'ERR_INVALID_ARGUMENT',
    'ifValue is a primitive value or a Buffer. To compare an object, store it as JSON text.',
  );
}

/** Makes a call to the hub in its turn. `bytes` is the size of the value that it carries. */
export type CallBackend = <T>(bytes: number, call: (backend: ClusterBackend) => Promise<T>) => Promise<T>;

/**
 * Keys and values that every worker shares. Each call is atomic.
 *
 * @example
 * if ((await store.increment(`logins:${client.peerAddr}`, 1, { ttl: 60 })) > 5) return;
 */
export class Store {
  readonly #call: CallBackend;

  /** @internal */
  constructor(call: CallBackend) {
    this.#call = call;
  }

  /** The value as it was set, or undefined. */
  async get<T = unknown>(key: string): Promise<T | undefined> {
    checkClusterName('key', key);
    const bytes = await this.#call(0, (backend) => backend.get(key));
    // The caller says what it has stored.
    return bytes && (decodeStored(bytes) as T);
  }

  /** Stores anything that `structuredClone` takes. Returns false, and changes nothing, if a condition does not hold. */
  async set(key: string, value: unknown, options?: SetOptions): Promise<boolean> {
    checkClusterName('key', key);
    checkWriteOptions('set', options, ['ttl', 'ifAbsent', 'ifValue']);
    const [bytes, ttl] = [encodeStored(value), millisecondsOf(options)];
    if (options?.ifValue === undefined) {
      const ifAbsent = Boolean(options?.ifAbsent) || 'ifValue' in Object(options);
      return this.#call(bytes.length, (backend) => backend.set(key, bytes, ttl, ifAbsent));
    }
    if (options.ifAbsent)
      throw new PortwrightError('ERR_INVALID_ARGUMENT', 'set() takes ifAbsent or ifValue, and not both.');
    const ifValue = comparable(options.ifValue);
    return this.#call(bytes.length + ifValue.length, (backend) => backend.replace(key, bytes, ttl, ifValue));
  }

  /** Returns whether it deleted the key. With `ifValue`, only a key that has that text, number or Buffer. */
  async delete(key: string, options?: { ifValue?: string | number | Buffer }): Promise<boolean> {
    checkClusterName('key', key);
    checkWriteOptions('delete', options, ['ifValue']);
    const ifValue = options && 'ifValue' in options ? encodeStored(options.ifValue) : undefined;
    return this.#call(ifValue?.length ?? 0, (backend) => backend.delete(key, ifValue));
  }

  /** Adds to a whole number, which starts at 0, and returns the sum. The `ttl` applies if this call creates the key. */
  increment(key: string, by?: number, options?: ExpiryOptions): Promise<number>;
  increment(key: string, options: ExpiryOptions): Promise<number>;
  increment(key: string, by: number | ExpiryOptions = 1, options?: ExpiryOptions): Promise<number> {
    if (typeof by === 'object') return this.increment(key, 1, by);
    try {
      checkClusterName('key', key);
      checkWriteOptions('increment', options, ['ttl']);
      if (!Number.isSafeInteger(by))
        throw new PortwrightError(
          'ERR_INVALID_ARGUMENT',
          `increment() takes a whole number, not ${quote(by)}.`,
        );
      const ttl = millisecondsOf(options);
      return this.#call(0, (backend) => backend.increment(key, by, ttl));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * Yields each key that begins with the prefix, in no special order. It is not atomic: a key that is set or deleted
   * meanwhile may or may not come.
   */
  async *keys(prefix = ''): AsyncIterableIterator<string> {
    checkClusterName('prefix', prefix);
    yield* eachOnce(await this.#call(0, async (backend) => backend.keys(prefix)), (key) => key);
  }
}
