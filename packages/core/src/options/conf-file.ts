import { messageOf, PortwrightError, quote } from '../errors.ts';
import { type ReadFile, readSmallFile } from '../small-file.ts';
import { parseConf } from './conf-syntax.ts';
import { type Layer, setValue } from './layer.ts';
import { findName, nearestName } from './names.ts';
import type { OptionTable } from './option.ts';

function read(file: string, readFile: ReadFile): Buffer {
  try {
    return readFile(file);
  } catch (cause) {
    const message = `Cannot read the conf file ${quote(file)}: ${messageOf(cause)}.`;
    throw new PortwrightError('ERR_CONF_FILE', message, { cause });
  }
}

export function confLayer(
  table: OptionTable,
  file: string,
  warn: (message: string) => void,
  readFile: ReadFile = readSmallFile,
): Layer {
  const layer: Layer = {};
  const unknownKeys = new Set<string>();
  for (const { line, key, value, quoted } of parseConf(read(file, readFile), file)) {
    const place = `${file}:${line}:`;
    const name = findName(table, key);
    const declared = name === undefined ? undefined : table[name];
    if (name === undefined || !declared) {
      if (unknownKeys.has(key)) continue;
      unknownKeys.add(key);
      const nearest = nearestName(Object.keys(table), key);
      if (nearest.isTypo) {
        const spelling = nearest.name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
        const message = `${place} there is no key ${key}. Did you mean ${spelling} (${nearest.name})? If the key is your own, declare it.`;
        throw new PortwrightError('ERR_UNKNOWN_OPTION', message);
      }
      warn(`${place} ${key} is not a declared option, and is ignored.`);
    } else if (declared.codeOnly || name === 'confFile') {
      throw new PortwrightError(
        'ERR_CONF_FILE',
        `${place} ${key} cannot be set in a conf file. Set it in code.`,
      );
    } else if (value === undefined && declared.placeholder === 'boolean') {
      layer[name] = true;
    } else if (value || quoted || declared.list) {
      // An empty list item is checked like any other: a blank `allow` must not open the server to all.
      setValue(table, layer, name, value ?? '', `${place} ${key}`);
    } else {
      delete layer[name];
    }
  }
  return layer;
}
