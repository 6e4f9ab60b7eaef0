import { types } from 'node:util';
import {
  type Entry,
  ERROR_FIELDS,
  ERROR_TYPES,
  LENGTH_BYTES,
  type PlainEntry,
  type Slot,
  VIEW_TYPES,
} from './format.ts';

export interface EncodedValue {
  bytes: Buffer;
  /** Describes the first part that the copy lacks, such as the methods of a class. It is undefined for a whole copy. */
  lacks: string | undefined;
  /** It holds a RegExp or a Float16Array, which an older Node may be unable to make. */
  dependsOnNode: boolean;
  holdsErrorCause: boolean;
}

/**
 * Is asked once about each object. It returns a description, such as "a connection", for one that must not be copied. For
 * one that travels apart from the copy, it returns the index that `decodeValue` will find it under.
 */
export type Special = (value: object) => string | number | undefined;

/** A Map takes -0 for 0, so this stands for it as a key. */
const NEGATIVE_ZERO = Symbol('-0');
const MAX_PATH_STEPS = 6;

/** Throws for a value that holds a function, a symbol, a proxy or something that `special` refuses. */
export function encodeValue(value: unknown, special?: Special): EncodedValue {
  return new Encoder(special).encode(value);
}

/** A value that needs an entry, and where it was first found. */
interface Found {
  value: unknown;
  parent: Found | undefined;
  key: string | number;
}

class Encoder {
  readonly #special: Special | undefined;
  readonly #found: Found[] = [];
  readonly #indexes = new Map<unknown, number>();
  readonly #buffers: Uint8Array[] = [];
  readonly #notes: Omit<EncodedValue, 'bytes'> = {
    lacks: undefined,
    dependsOnNode: false,
    holdsErrorCause: false,
  };
  #bufferBytes = 0;
  /** The value whose entry is being made. */
  #current: Found | undefined;

  constructor(special: Special | undefined) {
    this.#special = special;
  }

  encode(root: unknown): EncodedValue {
    const table: (Slot | Entry)[] = [this.#slot(root, '')];
    // Making an entry adds to the list that this loop runs over.
    for (const found of this.#found) {
      this.#current = found;
      table.push(this.#entry(found.value));
    }
    const json = Buffer.from(JSON.stringify(table));
    const length = Buffer.allocUnsafe(LENGTH_BYTES);
    length.writeUInt32BE(json.length);
    return { bytes: Buffer.concat([length, json, ...this.#buffers]), ...this.#notes };
  }

  #slot(value: unknown, key: string | number): Slot {
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
    const identity = Object.is(value, -0) ? NEGATIVE_ZERO : value;
    if (typeof identity === 'number' && Number.isFinite(identity)) return identity;
    let index = this.#indexes.get(identity);
    if (index === undefined) {
      index = this.#found.push({ value, parent: this.#current, key }) - 1;
      this.#indexes.set(identity, index);
    }
    return [index];
  }

  #entry(value: unknown): Entry {
    if (value === undefined) return ['undefined'];
    if (typeof value === 'number') return ['number', value === 0 ? '-0' : String(value)];
    if (typeof value === 'bigint') return ['bigint', String(value)];
    if (typeof value !== 'object' || value === null) throw this.#uncopyable(`a ${typeof value}`);
    const special = types.isProxy(value) ? 'a proxy' : this.#special?.(value);
    if (typeof special === 'number') return ['external', special];
    if (special) throw this.#uncopyable(special);
    const prototype = Object.getPrototypeOf(value);
    if (prototype !== Object.prototype && prototype !== null)
      return Array.isArray(value) ? this.#array(value) : this.#instance(value);
    this.#checkSymbols(value);
    if (!prototype || Object.hasOwn(value, '__proto__'))
      return [prototype ? 'object' : 'dictionary', ...this.#pairs(value)];
    const entry: PlainEntry = {};
    for (const key of Object.keys(value)) entry[key] = this.#slot(Reflect.get(value, key), key);
    return entry;
  }

  #array(array: unknown[]): Entry {
    this.#checkClass(array, 'Array');
    const keys = Object.keys(array);
    // Indexes come first among the keys. So if the last key is the last index, there are no holes and no other keys.
    const dense = keys.length === array.length && (keys.at(-1) ?? '-1') === String(array.length - 1);
    return dense
      ? ['array', ...Array.from(array, (item, index) => this.#slot(item, index))]
      : ['sparse', array.length, ...this.#pairs(array)];
  }

  #instance(value: object): Entry {
    if (ArrayBuffer.isView(value) || types.isArrayBuffer(value)) return this.#bytes(value);
    if (types.isNativeError(value)) return this.#error(value);
    const builtIn = this.#builtIn(value);
    this.#checkClass(value, builtIn?.type ?? 'Object');
    if (!builtIn) return ['object', ...this.#pairs(value)];
    if (builtIn.type !== 'String' && Object.keys(value).length > 0)
      this.#lack(`the properties of a ${builtIn.type}`);
    return builtIn.entry;
  }

  #builtIn(value: object): { type: string; entry: Entry } | undefined {
    if (types.isMap(value)) {
      const pairs = [...value].flatMap((pair, index) => pair.map((part) => this.#slot(part, index)));
      return { type: 'Map', entry: ['map', ...pairs] };
    }
    if (types.isSet(value))
      return { type: 'Set', entry: ['set', ...Array.from(value, (item, index) => this.#slot(item, index))] };
    if (types.isDate(value)) return { type: 'Date', entry: ['date', String(value.getTime())] };
    if (types.isRegExp(value)) {
      this.#notes.dependsOnNode = true;
      return { type: 'RegExp', entry: ['regexp', value.source, value.flags] };
    }
    if (!types.isBoxedPrimitive(value)) return undefined;
    return { type: tagOf(value), entry: ['boxed', this.#slot(value.valueOf(), 'value')] };
  }

  #bytes(value: ArrayBufferView | ArrayBuffer): Entry {
    const type = Buffer.isBuffer(value) ? 'Buffer' : tagOf(value);
    if (type !== 'Buffer' && type !== 'ArrayBuffer' && !VIEW_TYPES.includes(type))
      throw this.#uncopyable(`a ${type}`);
    if (type === 'Float16Array') this.#notes.dependsOnNode = true;
    if (type !== 'Buffer') this.#checkClass(value, type);
    const start = this.#bufferBytes;
    this.#bufferBytes += value.byteLength;
    if (value.byteLength > 0)
      this.#buffers.push(
        ArrayBuffer.isView(value)
          ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
          : new Uint8Array(value),
      );
    return ['bytes', type, start, this.#bufferBytes];
  }

  /** An error is kept for what it says, so its class does not count as a part of it. */
  #error(error: Error): Entry {
    const type = Object.hasOwn(ERROR_TYPES, error.name) ? error.name : 'Error';
    const fields = ERROR_FIELDS.filter((key) => (key === 'name' ? error.name !== type : key in error));
    const others = Object.keys(error).filter((key) => !ERROR_FIELDS.includes(key));
    // Libraries hang sockets and whole requests on their errors.
    const simple = others.filter(
      (key) => !/object|function|symbol/.test(typeof (Reflect.get(error, key) ?? 0)),
    );
    if (simple.length < others.length) this.#lack('the objects that are properties of an Error');
    if ('cause' in error) this.#notes.holdsErrorCause = true;
    return ['error', type, ...this.#pairs(error, [...fields, ...simple])];
  }

  #pairs(object: object, keys = Object.keys(object)): Slot[] {
    const pairs: Slot[] = [];
    for (const key of keys) pairs.push(key, this.#slot(Reflect.get(object, key), key));
    return pairs;
  }

  /** Notes what an object has beyond the built-in type that it will be copied as. */
  #checkClass(value: object, type: string): void {
    // Types are compared by name, because an object from another `vm` context has other prototypes.
    for (let above = Object.getPrototypeOf(value); above; above = Object.getPrototypeOf(above)) {
      const name = Object.hasOwn(above, 'constructor') ? above.constructor?.name : undefined;
      if (name === type) break;
      if (Reflect.ownKeys(above).some((key) => key !== 'constructor'))
        this.#lack(name ? `the methods of the class ${name}` : 'inherited properties');
    }
    this.#checkSymbols(value);
  }

  #checkSymbols(value: object): void {
    if (
      Object.getOwnPropertySymbols(value).some((key) =>
        Object.prototype.propertyIsEnumerable.call(value, key),
      )
    )
      this.#lack('properties whose keys are symbols');
  }

  #lack(what: string): void {
    this.#notes.lacks ??= `${what}${this.#where()}`;
  }

  #uncopyable(what: string): Error {
    return new Error(`${what}${this.#where()} could not be cloned`);
  }

  #where(): string {
    const keys: (string | number)[] = [];
    for (let at = this.#current; at?.parent; at = at.parent) keys.push(at.key);
    return keys.length > 0 ? ` at .${keys.reverse().slice(0, MAX_PATH_STEPS).join('.')}` : '';
  }
}

/** Returns the name that `Object.prototype.toString` shows, such as `Uint8Array`. */
function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}
