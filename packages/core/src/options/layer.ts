import { messageOf, PortwrightError, quote } from '../errors.ts';
import { toList } from '../ports/info.ts';
import { nearestName } from './names.ts';
import type { OptionTable } from './option.ts';
import { marksOf } from './option.ts';

/** Checked values from one source: flags, code or the conf file. */
export type Layer = Record<string, unknown>;

/** Checks a value and adds it to a layer. `where` names it as its author wrote it. */
export function setValue(
  table: OptionTable,
  layer: Layer,
  name: string,
  value: unknown,
  where: string,
): void {
  const declared = table[name];
  try {
    const parsed = declared?.parse(value);
    const earlier = layer[name];
    if (declared?.list && Array.isArray(earlier)) earlier.push(...toList(parsed));
    else if (marksOf(declared).repeatable && earlier !== undefined) layer[name] = [earlier, parsed].flat();
    else layer[name] = parsed;
  } catch (cause) {
    if (cause instanceof PortwrightError) throw new PortwrightError(cause.code, `${where}: ${cause.message}`);
    const shown = declared?.secret ? 'that value' : quote(value);
    throw new PortwrightError('ERR_INVALID_OPTION', `${where} cannot be ${shown}: ${messageOf(cause)}.`);
  }
}

export function codeLayer(table: OptionTable, given: object): Layer {
  const layer: Layer = {};
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(table, name)) {
      const nearest = nearestName(Object.keys(table), name).name;
      throw new PortwrightError(
        'ERR_UNKNOWN_OPTION',
        `There is no option ${quote(name)}. Did you mean ${nearest}?`,
      );
    }
    if (value !== undefined) setValue(table, layer, name, value, `The option ${name}`);
  }
  return layer;
}

export function defaultLayer(table: OptionTable): Layer {
  return codeLayer(
    table,
    Object.fromEntries(Object.entries(table).map(([name, one]) => [name, one.default])),
  );
}

/** One value from flags or a conf file. `where` names it as its author wrote it. */
export interface TextEntry {
  name: string;
  value: string | boolean;
  where: string;
}

/** Checks values from flags or a conf file, in the lenient way that Net::Server's conf files need. */
export function textLayer(
  table: OptionTable,
  entries: readonly TextEntry[],
  warn: (message: string) => void,
): Layer {
  const layer: Layer = {};
  const restricted = entries.some(({ name, value }) => marksOf(table[name]).opensIfEmpty && value !== '');
  const byName = new Map<string, TextEntry[]>();
  for (const entry of entries) {
    const { list } = table[entry.name] ?? {};
    const { opensIfEmpty } = marksOf(table[entry.name]);
    if (list && entry.value === '' && opensIfEmpty && !restricted) {
      const message = `${entry.where} cannot be "": with no allow rule, anyone could connect. Give it a value, or remove it.`;
      throw new PortwrightError('ERR_INVALID_OPTION', message);
    }
    if (list && entry.value === '') warn(`${entry.where} has no value, and is ignored.`);
    else if (!byName.get(entry.name)?.push(entry)) byName.set(entry.name, [entry]);
  }
  for (const [name, given] of byName) {
    const whereAt = (index: number): string => given[index]?.where ?? name;
    const values = given.map(({ value }) => value);
    const rewritten = marksOf(table[name]).fromText?.(values.map(String), (why) =>
      warn(`${whereAt(0)}: ${why}.`),
    );
    for (const [index, value] of (rewritten ?? values).entries())
      setValue(table, layer, name, value, whereAt(index));
  }
  return layer;
}
