import { messageOf, PortwrightError, quote } from '../errors.ts';
import { v8 } from '../libraries.ts';
import { parseLifetime } from '../options/option.ts';
import type { ClusterBackend } from '../protocol/cluster-backend.ts';
import { checkClusterName, checkPayloadSize } from './limits.ts';

export interface ExpiryOptions {
  /** In seconds, or a time like `500ms`. */
  ttl?: number | string | undefined;
}

// A stored value is the decimal digits of a safe integer, or one of these letters followed by bytes. Values outlive
// releases, so this format never changes.
const [TEXT, BYTES, CLONE] = ['s', 'b', 'v'];

function encodeValue(value: unknown): Buffer {
  if (Number.isSafeInteger(value)) return Buffer.from(String(value));
  const [kind, bytes] =
    typeof value === 'string'
      ? [TEXT, Buffer.from(value)]
      : Buffer.isBuffer(value)
        ? [BYTES, value]
        : [CLONE, cloned(value)];
  checkPayloadSize('value', bytes.length);
  return Buffer.concat([Buffer.from(kind), bytes]);
}

function cloned(value: unknown): Buffer {
  try {
    if (value === undefined) throw new Error('undefined stands for no value');
    return v8().serialize(value);
  } catch (cause) {
    throw new PortwrightError(
      'ERR_INVALID_ARGUMENT',
      `The store cannot hold this value: ${quote(messageOf(cause))}.`,
      { cause },
    );
  }
}

function decodeValue(bytes: Buffer): unknown {
  const [kind, rest] = [bytes.toString('latin1', 0, 1), bytes.subarray(1)];
  if (kind === TEXT) return rest.toString();
  if (kind === BYTES) return Buffer.from(rest);
  return kind === CLONE ? v8().deserialize(Buffer.from(rest)) : Number(bytes.toString('latin1'));
}

function millisecondsOf(options: ExpiryOptions | undefined): number {
  if (options?.ttl === undefined) return 0;
  try {
    const milliseconds = Math.ceil(parseLifetime(options.ttl) * 1000);
    if (milliseconds > 0 && Number.isSafeInteger(milliseconds)) return milliseconds;
    throw new Error('it must be a time above 0, and below 285,000 years');
  } catch (error) {
    throw new PortwrightError(
      'ERR_INVALID_ARGUMENT',
      `A ttl cannot be ${quote(options.ttl)}: ${messageOf(error)}.`,
    );
  }
}

/** Makes a call to the hub in its turn. `bytes` is the size of the value that it carries. */
type CallBackend = <T>(bytes: number, call: (backend: ClusterBackend) => Promise<T>) => Promise<T>;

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
    return bytes && (decodeValue(bytes) as T);
  }

  /** Stores anything that `structuredClone` takes. Returns false if `ifAbsent` found the key. */
  async set(key: string, value: unknown, options?: ExpiryOptions & { ifAbsent?: boolean }): Promise<boolean> {
    checkClusterName('key', key);
    const [bytes, ttl, ifAbsent] = [encodeValue(value), millisecondsOf(options), options?.ifAbsent === true];
    return this.#call(bytes.length, (backend) => backend.set(key, bytes, ttl, ifAbsent));
  }

  /** Returns whether it deleted the key. With `ifValue`, only a key that has that text, number or Buffer. */
  async delete(key: string, options?: { ifValue?: string | number | Buffer }): Promise<boolean> {
    checkClusterName('key', key);
    const ifValue = options && 'ifValue' in options ? encodeValue(options.ifValue) : undefined;
    return this.#call(ifValue?.length ?? 0, (backend) => backend.delete(key, ifValue));
  }

  /** Adds to a whole number, which starts at 0, and returns the sum. The `ttl` applies if this call creates the key. */
  increment(key: string, by?: number, options?: ExpiryOptions): Promise<number>;
  increment(key: string, options: ExpiryOptions): Promise<number>;
  increment(key: string, by: number | ExpiryOptions = 1, options?: ExpiryOptions): Promise<number> {
    if (typeof by === 'object') return this.increment(key, 1, by);
    try {
      checkClusterName('key', key);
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
}
