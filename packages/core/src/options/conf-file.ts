import { messageOf, PortwrightError, quote } from '../errors.ts';
import { type ReadFile, readSmallFile } from '../small-file.ts';
import { parseConf } from './conf-syntax.ts';
import { type Layer, type TextEntry, textLayer } from './layer.ts';
import { findName, nearestName } from './names.ts';
import { absentOptionWarning } from './net-server.ts';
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
  const entries: TextEntry[] = [];
  const unknownKeys = new Set<string>();
  for (const { line, key, value, quoted } of parseConf(read(file, readFile), file)) {
    const place = `${file}:${line}:`;
    const name = findName(table, key);
    const declared = name === undefined ? undefined : table[name];
    if (name === undefined || !declared) {
      if (!unknownKeys.has(key))
        warn(`${place} ${absentOptionWarning(key) ?? unknownKeyWarning(table, key, place)}`);
      unknownKeys.add(key);
    } else if (declared.codeOnly || name === 'confFile') {
      throw new PortwrightError(
        'ERR_CONF_FILE',
        `${place} ${key} cannot be set in a conf file. Set it in code.`,
      );
    } else if (value === undefined && declared.placeholder === 'boolean') {
      entries.push({ name, value: true, where: `${place} ${key}` });
    } else if (value || quoted || declared.list) {
      entries.push({ name, value: value ?? '', where: `${place} ${key}` });
    }
  }
  if (entries.length + unknownKeys.size === 0) warn(`${file} sets nothing, so the defaults apply.`);
  return textLayer(table, entries, warn);
}

/**
 * Returns the warning for an unknown key. It throws instead if the key is a near miss of one that may guard something.
 */
function unknownKeyWarning(table: OptionTable, key: string, place: string): string {
  const names = Object.keys(table);
  const guard = nearestName(
    names.filter((name) => !table[name]?.harmless),
    key,
  );
  const nearest = guard.isTypo ? guard : nearestName(names, key);
  const spelling = nearest.name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  const question = `Did you mean ${spelling} (${nearest.name})?`;
  if (!guard.isTypo)
    return `${key} is not a declared option, and is ignored.${nearest.isTypo ? ` ${question}` : ''}`;
  throw new PortwrightError(
    'ERR_UNKNOWN_OPTION',
    `${place} there is no key ${key}. ${question} If the key is your own, declare it.`,
  );
}
