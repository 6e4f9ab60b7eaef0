/**
 * The format in which values cross to another worker. V8's own format changes between releases of Node, and this one
 * does not. Kinds of entry may be added only along with a new version of the parcel that carries them.
 *
 * ```text
 * | length of the JSON: 4 bytes, big-endian | JSON: [root, ...entries] | the bytes of every buffer |
 * ```
 *
 * Each object is one entry, and is referred to by its index. So shared and circular references are kept, and neither
 * writing nor reading is recursive.
 */

/** A value that JSON has, or `[index]` for an entry. The first entry has the index 0. */
export type Slot = string | number | boolean | null | [index: number];

export type Entry = PlainEntry | TaggedEntry;

/** A plain object is a JSON object, which is the fastest to write and to read. */
export type PlainEntry = { [key: string]: Slot };

export type TaggedEntry =
  | ['undefined']
  /** An object that has travelled apart. Only a state that comes with `dialled` parcels has one. */
  | ['external', index: number]
  | ['number' | 'bigint', text: string]
  | ['boxed', value: Slot]
  | ['date', time: string]
  | ['regexp', source: string, flags: string]
  /** `start` and `end` are offsets in the bytes that follow the JSON. */
  | ['bytes', type: string, start: number, end: number]
  | ['array' | 'set', ...items: Slot[]]
  /** The rest have keys and values in turn. A `dictionary` has no prototype. */
  | ['object' | 'dictionary' | 'map', ...pairs: Slot[]]
  /** An array with holes, or with named properties. */
  | ['sparse', length: number, ...pairs: Slot[]]
  | ['error', type: string, ...pairs: Slot[]];

export const LENGTH_BYTES = 4;

export const ERROR_TYPES: Readonly<Record<string, ErrorConstructor>> = {
  Error,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
};

/** The properties of an error that are copied though they are not enumerable. */
export const ERROR_FIELDS: readonly string[] = ['name', 'message', 'stack', 'cause', 'errors'];

export const VIEW_TYPES: readonly string[] = [
  'DataView',
  ...['Int8', 'Uint8', 'Uint8Clamped', 'Int16', 'Uint16', 'Int32', 'Uint32', 'BigInt64', 'BigUint64']
    .concat('Float16', 'Float32', 'Float64')
    .map((element) => `${element}Array`),
];
