import { PortwrightError } from '../errors.ts';
import { type Layer, setValue } from './layer.ts';
import { findName, flagOf, nearestName } from './names.ts';
import { type OptionTable, readSwitch } from './option.ts';

export function asksForHelp(args: readonly string[]): boolean {
  return ownArguments(args).some((argument) => argument === '--help' || argument === '-h');
}

function ownArguments(args: readonly string[]): string[] {
  return args.slice(0, args.includes('--') ? args.indexOf('--') : undefined);
}

/**
 * Reads `--name value`, `--name=value`, `--switch` and `--no-switch`. Plain words and everything after `--`
 * are the application's. `util.parseArgs` cannot match names loosely or take `--switch 0`.
 */
export function flagLayer(table: OptionTable, args: readonly string[]): Layer {
  const layer: Layer = {};
  const queue = ownArguments(args);
  for (let argument = queue.shift(); argument !== undefined; argument = queue.shift()) {
    const [, spelling, inline] = /^--?([a-z][^=]*)(?:=(.*))?$/is.exec(argument) ?? [];
    if (spelling === undefined) continue;
    const { name, negated } = optionFor(table, spelling);
    const next = queue[0];
    let value: unknown = inline;
    if (table[name]?.placeholder === 'boolean') {
      value ??= !negated && readSwitch(next) !== undefined ? queue.shift() : !negated;
    } else if (next !== undefined && !next.startsWith('--')) {
      value ??= queue.shift();
    }
    if (value === undefined || (negated && inline !== undefined)) {
      const fault = negated
        ? 'takes no value'
        : `needs a value: ${flagOf(name)} <${table[name]?.placeholder}>`;
      throw new PortwrightError('ERR_USAGE', `The flag --${spelling} ${fault}.`);
    }
    setValue(table, layer, name, value, `The flag --${spelling}`);
  }
  return layer;
}

/** The words that are neither flags nor their values. A flag that the table lacks is taken to have a value. */
export function plainWords(table: OptionTable, args: readonly string[]): string[] {
  const takes = (flag: string, word: string): boolean => {
    if (!/^-[^=]*$/.test(flag)) return false;
    const declared = table[findName(table, flag) ?? ''];
    return declared
      ? declared.placeholder !== 'boolean' || readSwitch(word) !== undefined
      : !flag.startsWith('--no-');
  };
  return ownArguments(args).filter(
    (word, index) => !word.startsWith('-') && !takes(args[index - 1] ?? '', word),
  );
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

export function helpText(table: OptionTable, usage: string): string {
  const lines = Object.entries(table)
    .filter(([, declared]) => !declared.codeOnly)
    .map(([name, { placeholder, help, list, default: fallback }]) => {
      const value = placeholder === 'boolean' ? '' : ` <${placeholder}>${list ? '...' : ''}`;
      const note = String(fallback ?? '') === '' ? '' : ` Default: ${fallback}.`;
      return `  ${flagOf(name)}${value}\n        ${help.replaceAll('`', '')}${note}\n`;
    });
  return `Usage: ${usage} [flags]\n\n${lines.join('')}`;
}
