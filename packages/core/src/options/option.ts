import * as v from 'valibot';
import { lazy } from '../lazy.ts';
import { type OneOrMany, toList } from '../ports/info.ts';

/** What only our own declarations say about an option. */
interface Marks {
  /** An empty list admits everyone, so a blank value is an error. */
  readonly opensIfEmpty?: boolean;
  /** Rewrites what flags or a conf file say, before it is parsed. It gets every value that was given, in order. */
  fromText?(values: string[], warn: (why: string) => void): string[];
  /** Not every release has the option, so a subclass may have one of its own by the same name. */
  readonly addedLater?: boolean;
  /** In the object form of a port, only its own protocol reads it. A user's protocol may mean something else by that key. */
  readonly ownProtocolOnly?: boolean;
  /** It is one value, unless it is given several times. Then it is the list of them. */
  readonly repeatable?: boolean;
  /** Only `default` counts. The rest is taken from the inherited declaration. */
  readonly onlyDefault?: boolean;
}

/** It is registered globally, because a plugin may declare its options with its own copy of this package. */
const MARKS: unique symbol = Symbol.for('portwright.optionMarks');

export function marksOf(declared: Option | undefined): Marks {
  return declared?.[MARKS] ?? {};
}

/** One option's declaration. Its type, check, flag, help line and reference row all come from this. */
export interface Option<In = unknown, Out = unknown> {
  readonly help: string;
  /** What stands for the value in help. `boolean` makes it a switch. */
  readonly placeholder: string;
  readonly default?: In | undefined;
  /** Repeated flags and conf keys add up, rather than the last one winning. */
  readonly list?: boolean;
  /** May also be set for one listener, in the object form of a port. */
  readonly perListener?: boolean;
  /** Has no flag or conf key. */
  readonly codeOnly?: boolean;
  /** The value is never repeated in a message. */
  readonly secret?: boolean;
  /**
   * A near miss of its name in a conf file is only a warning. Without this it is an error, as it may guard something.
   */
  readonly harmless?: boolean;
  /** @internal */
  readonly [MARKS]?: Marks;
  /** Turns code or text into the value. Throws an error that says what is wanted. */
  parse(value: unknown): Out;
}

/** Declarations of options, by name. */
export type OptionTable = Record<string, Option>;
export type OptionInput<T> = { [K in keyof T]?: (T[K] extends Option<infer In> ? In : never) | undefined };
export type OptionValues<T> = {
  readonly [K in keyof T]: T[K] extends Option<unknown, infer Out> ? Out : never;
};

type About<In> = Pick<Option<In>, 'help' | 'default' | 'perListener' | 'codeOnly' | 'secret' | 'harmless'> & {
  placeholder?: string;
};
type Declared<In, Out, A> = Option<In, A extends { default: unknown } ? Out : Out | undefined>;

const SWITCHES = new Map<string, boolean>([
  ...['1', 'yes', 'true', 'on'].map((word) => [word, true] as const),
  ...['0', 'no', 'false', 'off'].map((word) => [word, false] as const),
]);
const SECONDS = { '': 1, ms: 0.001, s: 1, m: 60, min: 60, h: 3600, d: 86_400 };
const BYTES = { '': 1, b: 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 };
/** Node's timers overflow at about 24.8 days. */
export const MAX_SECONDS: number = 24 * 86_400;

export function readSwitch(value: unknown): boolean | undefined {
  return SWITCHES.get(String(value).toLowerCase());
}

/** A number, or text such as `1.5h` with one of the given units. */
function quantity(units: Record<string, number>): v.GenericSchema<number | string, number> {
  const scale = (text: string): number => {
    const [, digits, unit = ''] = /^(-?\d+(?:\.\d+)?) ?([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
    return Number(digits) * Number(units[unit.replace(/(?<=[kmg])i?b$/, '')]);
  };
  return v.union([v.number(), v.pipe(v.string(), v.transform(scale), v.number())]);
}

function checker<Out>(wanted: string, schema: v.GenericSchema<unknown, Out>): (value: unknown) => Out {
  return (value) => {
    const result = v.safeParse(schema, value);
    if (!result.success) throw new Error(`it must be ${wanted}`);
    return result.output;
  };
}

function declare<In, Out, A extends About<In>>(
  about: A,
  placeholder: string,
  parse: (value: unknown) => Out,
): Declared<In, Out, A> {
  return { placeholder, ...about, parse };
}

export const parseText: (value: unknown) => string = checker('text', v.string());

export function parseInteger(value: unknown, min = 0, max: number = Number.MAX_SAFE_INTEGER): number {
  const range = max === Number.MAX_SAFE_INTEGER ? `${min} or more` : `from ${min} to ${max}`;
  const schema = v.pipe(quantity({ '': 1 }), v.integer(), v.minValue(min), v.maxValue(max));
  return checker(`a whole number, ${range}`, schema)(value);
}

const duration = lazy(() =>
  checker(
    'seconds, or a time like 500ms, 30s, 5m or 1h, up to 24d',
    v.pipe(quantity(SECONDS), v.minValue(0), v.maxValue(MAX_SECONDS)),
  ),
);

const lifetime = lazy(() => checker('seconds, or a time like 500ms, 30s, 5m, 1h or 35d', quantity(SECONDS)));

/** As `parseDuration`, for a time that no timer has to wait for. It has no upper limit, and the caller checks the lower. */
export function parseLifetime(value: unknown): number {
  return typeof value === 'number' ? value : lifetime()(value);
}

export function parseDuration(value: unknown): number {
  return typeof value === 'number' && value >= 0 && value <= MAX_SECONDS ? value : duration()(value);
}

export function parseChoice<T extends string>(choices: readonly T[], value: unknown): T {
  const choice = choices.find((one) => one.toLowerCase() === String(value).toLowerCase());
  if (choice === undefined) throw new Error(`it must be one of ${choices.join(', ')}`);
  return choice;
}

export function parseSwitch(value: unknown): boolean {
  // Perl takes any number but 0 for true.
  const on = readSwitch(value) ?? (/^\d+$/.test(String(value)) ? Number(value) !== 0 : undefined);
  if (on === undefined) throw new Error('it must be true or false (or 1/0, yes/no, on/off)');
  return on;
}

/**
 * Declares options for a subclass.
 *
 * @example
 * const options = { greeting: option.string({ help: 'First line sent.', default: 'hello' }) };
 * class Greeter extends Server<typeof options> {
 *   static override options = options;
 * }
 */
export const option = {
  /** Any text. */
  string<A extends About<string>>(about: A): Declared<string, string, A> {
    return declare(about, 'text', parseText);
  },

  /** A switch, which is on or off. */
  boolean<A extends About<boolean | 0 | 1>>(about: A): Declared<boolean | 0 | 1, boolean, A> {
    return declare(about, 'boolean', parseSwitch);
  },

  /** A whole number, within `min` and `max` if they are given. */
  integer<A extends About<number> & { min?: number; max?: number }>(about: A): Declared<number, number, A> {
    return declare(about, 'n', (value) => parseInteger(value, about.min, about.max));
  },

  /** The value is in seconds. */
  duration<A extends About<number | string>>(about: A): Declared<number | string, number, A> {
    return declare(about, 'duration', parseDuration);
  },

  /** The value is in bytes. */
  size<A extends About<number | string> & { min?: number; max?: number }>(
    about: A,
  ): Declared<number | string, number, A> {
    const min = about.min ?? 0;
    const schema = v.pipe(
      quantity(BYTES),
      v.transform(Math.floor),
      v.safeInteger(),
      v.minValue(min),
      v.maxValue(about.max ?? Infinity),
    );
    const range = about.max ? `${min} to ${about.max}` : `${min} or more`;
    return declare(about, 'size', checker(`${range} bytes, or a size like 64k or 10M`, schema));
  },

  /** One of a list of words. */
  choice<const T extends string, A extends About<NoInfer<T>>>(
    choices: readonly T[],
    about: A,
  ): Declared<T, T, A> {
    return declare(about, choices.join('|'), (value) => parseChoice(choices, value));
  },

  /** One value or many, each passed through `parse`. Returns an empty list unless it has a default. */
  list<In = string, Out = string>(
    about: About<OneOrMany<In>>,
    // Without a parser of their own, items are text, which is what the type defaults say.
    parse = parseText as (item: unknown) => Out,
  ): Option<OneOrMany<In>, readonly Out[]> {
    const parseAll = (value: unknown): Out[] => toList(value).map((item) => parse(item));
    return { placeholder: 'text', default: [], ...about, list: true, parse: parseAll };
  },

  /** Any other type. Include `undefined` in `Out` if there is no default. */
  custom<In, Out>(about: About<In>, parse: (value: unknown) => Out): Option<In, Out> {
    return { placeholder: 'value', ...about, parse };
  },

  /**
   * Changes the default of an inherited option. Code, flags and the conf file still override it.
   *
   * @example
   * static override options = { port: option.withDefault(4949), idleTimeout: option.withDefault('5m') };
   */
  withDefault(value: unknown): Option {
    return {
      help: '',
      placeholder: '',
      default: value,
      [MARKS]: { onlyDefault: true },
      parse: (given) => given,
    };
  },

  /** A function, which only code can give. */
  callback<F extends (...args: never[]) => unknown>(help: string): Option<F, F | undefined> {
    const parse = checker(
      'a function',
      v.custom<F>((value) => typeof value === 'function'),
    );
    return { help, placeholder: 'function', codeOnly: true, parse };
  },
};

function harmlessWith<T extends OptionTable>(table: T, marks: Marks): T {
  const entries = Object.entries(table).map(([name, one]) => [
    name,
    refined({ ...one, harmless: true }, marks),
  ]);
  // It has the same keys, with the same types.
  return Object.fromEntries(entries) as T;
}

/** Marks every option of a table as `harmless`. */
export function harmless<T extends OptionTable>(table: T): T {
  return harmlessWith(table, {});
}

/**
 * Marks options that not every release has. They are `harmless` too, because a conf file for an older release may
 * hold a near miss of one.
 */
export function addedLater<T extends OptionTable>(table: T): T {
  return harmlessWith(table, { addedLater: true });
}

/** Adds what only our own declarations can say. */
export function refined<T extends Option>(
  declared: T,
  { codeOnly, ...marks }: Marks & Pick<Option, 'codeOnly'>,
): T {
  return { ...declared, ...(codeOnly && { codeOnly }), [MARKS]: { ...marksOf(declared), ...marks } };
}

/** For `fromText`: brings a whole number into its range, as Net::Server or the kernel would. */
export function clampTo(min: number, max: number): NonNullable<Marks['fromText']> {
  return (values, warn) =>
    values.map((text) => {
      const clamped = /^\d+$/.test(text) ? Math.min(Math.max(Number(text), min), max) : undefined;
      if (clamped === undefined) return text;
      if (clamped !== Number(text)) warn(`${text} is out of range, so ${clamped} is used`);
      return String(clamped);
    });
}
