import { PortwrightError } from '../errors.ts';
import { type Layer, type TextEntry, textLayer } from './layer.ts';
import { findName, flagOf, nearestName } from './names.ts';
import { absentOptionWarning } from './net-server.ts';
import { type Option, type OptionTable, readSwitch } from './option.ts';

export function asksForHelp(args: readonly string[]): boolean {
  return ownArguments(args).some((argument) => argument === '--help' || argument === '-h');
}

function ownArguments(args: readonly string[]): string[] {
  return args.slice(0, args.includes('--') ? args.indexOf('--') : undefined);
}

/**
 * Net::Server also takes `port 80` for `--port 80`. We allow that only for keys that are unlikely to be a script's own
 * arguments.
 */
const BARE_KEY = /^(port|host|proto|ipv|[a-z]+(_[a-z]+)+)$/i;

function accepts(declared: Option | undefined, word: string): boolean {
  try {
    declared?.parse(word);
    return true;
  } catch {
    return false;
  }
}

/** Whether the word after a flag is its value. A switch takes only a word that it understands. */
function takesWord(declared: Option | undefined, word: string | undefined): boolean {
  if (word === undefined || word.startsWith('--')) return false;
  return declared?.placeholder !== 'boolean' || readSwitch(word) !== undefined || accepts(declared, word);
}

/** The flag that a word stands for, with any value that it holds. */
function flagIn(
  table: OptionTable,
  word: string,
  next: string | undefined,
): { spelling: string; inline: string | undefined } | undefined {
  const [, dashes, spelling, inline] = /^(-{0,2})([a-z][^= ]*)(?:[= ](.*))?$/is.exec(word) ?? [];
  if (spelling === undefined) return undefined;
  if (dashes) return { spelling, inline };
  const declared = table[findName(table, spelling) ?? ''];
  if (!declared || declared.codeOnly) return undefined;
  if (word[spelling.length] === '=') return { spelling, inline };
  const value = inline ?? next;
  return BARE_KEY.test(spelling) && value !== undefined && accepts(declared, value)
    ? { spelling, inline }
    : undefined;
}

/**
 * Reads `--name value`, `--name=value`, `name=value`, `--switch` and `--no-switch`. Other words and everything after
 * `--` are the application's. `util.parseArgs` cannot match names loosely or take `--switch 0`.
 */
export function flagLayer(
  table: OptionTable,
  args: readonly string[],
  warn: (message: string) => void = () => {},
): Layer {
  const entries: TextEntry[] = [];
  const queue = ownArguments(args);
  for (let word = queue.shift(); word !== undefined; word = queue.shift()) {
    const flag = flagIn(table, word, queue[0]);
    if (!flag) {
      const name = /^[a-z_]+$/i.test(word) ? findName(table, word) : undefined;
      if (name) warn(`The word ${word} is left to the script. To set the option, write ${flagOf(name)}.`);
      continue;
    }
    const { spelling, inline } = flag;
    const absent = findName(table, spelling) ? undefined : absentOptionWarning(spelling);
    if (absent) {
      if (inline === undefined && takesWord(undefined, queue[0])) queue.shift();
      warn(absent);
      continue;
    }
    const { name, negated } = optionFor(table, spelling);
    const declared = table[name];
    const given = inline ?? (!negated && takesWord(declared, queue[0]) ? queue.shift() : undefined);
    const value = given ?? (declared?.placeholder === 'boolean' ? !negated : undefined);
    if (value === undefined || (negated && inline !== undefined)) {
      const fault = negated ? 'takes no value' : `needs a value: ${flagOf(name)} <${declared?.placeholder}>`;
      throw new PortwrightError('ERR_USAGE', `The flag --${spelling} ${fault}.`);
    }
    entries.push({ name, value, where: `The flag --${spelling}` });
  }
  return textLayer(table, entries, warn);
}

/** The words that are neither flags nor their values. A flag that the table lacks is taken to have a value. */
export function plainWords(table: OptionTable, args: readonly string[]): string[] {
  const words: string[] = [];
  const queue = ownArguments(args);
  for (let word = queue.shift(); word !== undefined; word = queue.shift()) {
    const flag = flagIn(table, word, queue[0]);
    if (!flag && !word.startsWith('-') && !/^\w+=/.test(word)) words.push(word);
    if (!flag || flag.inline !== undefined) continue;
    const declared = table[findName(table, flag.spelling) ?? ''];
    if ((declared || !word.startsWith('--no-')) && takesWord(declared, queue[0])) queue.shift();
  }
  return words;
}

function optionFor(table: OptionTable, spelling: string): { name: string; negated: boolean } {
  const name = findName(table, spelling);
  if (name && !table[name]?.codeOnly) return { name, negated: false };
  const opposite = findName(table, spelling.replace(/^no/i, ''));
  if (opposite && table[opposite]?.placeholder === 'boolean') return { name: opposite, negated: true };
  const names = Object.keys(table).filter((one) => !table[one]?.codeOnly);
  throw new PortwrightError(
    'ERR_UNKNOWN_OPTION',
    `There is no flag --${spelling}. Did you mean ${flagOf(nearestName(names, spelling).name)}? --help lists them.`,
  );
}
