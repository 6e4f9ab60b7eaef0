import {
  type Entry,
  ERROR_FIELDS,
  ERROR_TYPES,
  LENGTH_BYTES,
  type Slot,
  type TaggedEntry,
  VIEW_TYPES,
} from './format.ts';

/** Reads what `encodeValue` wrote. The result shares no memory with `bytes`. Throws if they are malformed. */
export function decodeValue(bytes: Buffer, externals: readonly unknown[] = []): unknown {
  const jsonEnd = LENGTH_BYTES + bytes.readUInt32BE();
  const [root, ...entries]: [Slot, ...Entry[]] = JSON.parse(bytes.toString('utf8', LENGTH_BYTES, jsonEnd));
  const buffers = bytes.subarray(jsonEnd);
  // Every object is made before any is filled, because an entry may refer to a later one.
  const values = entries.map((entry) => (Array.isArray(entry) ? make(entry, buffers, externals) : entry));
  const valueAt = (slot: Slot | undefined): unknown => (Array.isArray(slot) ? values[slot[0]] : slot);
  for (const [index, entry] of entries.entries())
    if (Array.isArray(entry) && entry[0] === 'boxed') values[index] = Object(valueAt(entry[1]));
  entries.forEach((entry, index) => {
    if (Array.isArray(entry)) fill(values[index], entry, valueAt);
    else
      for (const key of Object.keys(entry))
        if (Array.isArray(entry[key])) Reflect.set(entry, key, valueAt(entry[key]));
  });
  return valueAt(root);
}

function make(entry: TaggedEntry, buffers: Buffer, externals: readonly unknown[]): unknown {
  switch (entry[0]) {
    case 'external':
      return externals[entry[1]];
    case 'undefined':
    case 'boxed':
      return undefined;
    case 'number':
      return Number(entry[1]);
    case 'bigint':
      return BigInt(entry[1]);
    case 'date':
      return new Date(Number(entry[1]));
    case 'regexp':
      return new RegExp(entry[1], entry[2]);
    case 'bytes':
      return copyAs(entry[1], buffers, entry[2], entry[3]);
    case 'array':
      return [];
    case 'sparse':
      return new Array(entry[1]);
    case 'set':
      return new Set();
    case 'map':
      return new Map();
    case 'object':
      return {};
    case 'dictionary':
      return Object.create(null);
    case 'error':
      return new ((Object.hasOwn(ERROR_TYPES, entry[1]) && ERROR_TYPES[entry[1]]) || Error)();
    default:
      throw new Error('a value has an unknown kind');
  }
}

function copyAs(type: string, buffers: Buffer, start: number, end: number): unknown {
  if (end > buffers.length) throw new Error('a value is cut short');
  const bytes = buffers.subarray(start, end);
  if (type === 'Buffer') return Buffer.from(bytes);
  const { buffer } = new Uint8Array(bytes);
  if (type === 'ArrayBuffer') return buffer;
  if (!VIEW_TYPES.includes(type)) throw new Error('a value has an unknown type of buffer');
  return Reflect.construct(Reflect.get(globalThis, type), [buffer]);
}

function fill(target: unknown, entry: TaggedEntry, valueAt: (slot: Slot | undefined) => unknown): void {
  const [kind] = entry;
  if (kind === 'array' && Array.isArray(target))
    for (let at = 1; at < entry.length; at++) target.push(valueAt(entry[at]));
  else if (target instanceof Set) for (let at = 1; at < entry.length; at++) target.add(valueAt(entry[at]));
  else if (target instanceof Map)
    for (let at = 1; at < entry.length; at += 2) target.set(valueAt(entry[at]), valueAt(entry[at + 1]));
  else if (kind === 'object' || kind === 'dictionary' || kind === 'sparse' || kind === 'error') {
    const object: Record<string, unknown> = Object(target);
    for (let at = kind === 'sparse' || kind === 'error' ? 2 : 1; at < entry.length; at += 2) {
      const [key, value] = [String(entry[at]), valueAt(entry[at + 1])];
      const hidden = kind === 'error' && ERROR_FIELDS.includes(key);
      // An assignment to an inherited name, such as `__proto__`, could run a setter.
      if (!hidden && !(key in object)) object[key] = value;
      else
        Object.defineProperty(object, key, {
          value,
          enumerable: !hidden,
          writable: true,
          configurable: true,
        });
    }
  }
}
