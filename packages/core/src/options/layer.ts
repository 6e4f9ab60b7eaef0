import { messageOf, PortwrightError, quote } from '../errors.ts';
import { toList } from '../ports/info.ts';
import { nearestName } from './names.ts';
import type { OptionTable } from './option.ts';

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
