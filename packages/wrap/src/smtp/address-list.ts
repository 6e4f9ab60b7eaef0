/** The senders and recipients that `blockAddrList` and `blockAddrFile` name. */

import { existsSync } from 'node:fs';
import { messageOf, quote, readListFile } from '@portwright/core';
import { formsOf, normalDomain, type Path } from './path.ts';

/** Each of them is tried for each address, so a file may have only so many. */
const MAX_PATTERNS = 1000;
/** Only a list this short is searched for the names of files. */
const MAX_CHECKED_ENTRIES = 100;

const DOMAIN = String.raw`[\p{L}\p{M}\d_-]+(?:\.[\p{L}\p{M}\d_-]+)`;
const PLAIN_IN_OPTION = new RegExp(String.raw`^(?:([\w.+=-]*)@)?(${DOMAIN}+)$`, 'u');
const PLAIN_IN_FILE = new RegExp(
  String.raw`^(?:([\p{L}\p{M}\w.+=#%&'!~/-]*)@(${DOMAIN}*)|(${DOMAIN}+)|\.(${DOMAIN}*))\.?$`,
  'u',
);

/** What the options' entries were before they became regular expressions, which is the form that `options` shows. */
const origins = new WeakMap<RegExp, { text: string; key: string | undefined }>();

export function parsePattern(value: unknown): RegExp {
  if (value instanceof RegExp) return new RegExp(value.source, value.flags.replace(/[gy]/g, ''));
  if (typeof value !== 'string' || value === '') throw new Error('it must be a regular expression');
  try {
    const pattern = new RegExp(value, 'i');
    origins.set(pattern, { text: value, key: undefined });
    return pattern;
  } catch (error) {
    throw new Error(`it must be a regular expression (${messageOf(error)})`);
  }
}

/** A plain address matches itself alone, and a plain domain everyone at it. */
export function parseAddressPattern(value: unknown): RegExp {
  const [text, local = '', domain] = (typeof value === 'string' && PLAIN_IN_OPTION.exec(value)) || [];
  if (!text || !domain || local.includes('.+')) return parsePattern(value);
  const key = keyOf(local, domain);
  const pattern = new RegExp(`${local && '^'}${key}$`.replace(/[.+]/g, '\\$&'), 'i');
  origins.set(pattern, { text, key });
  return pattern;
}

/** The key of a whole domain is `@domain`, and that of the domains under it `.domain`. */
function keyOf(local: string, domain: string): string {
  const ascii = normalDomain(domain);
  if (!ascii) throw new Error('its domain is not valid');
  return `${local.normalize('NFKC').toLowerCase()}@${ascii}`;
}

export function textOf(pattern: RegExp): string {
  return origins.get(pattern)?.text ?? pattern.source;
}

/** Returns a warning for each entry that seems to be meant as the name of a file. */
export function warnOfPaths(
  option: 'blockAddrList' | 'blockBodyList',
  patterns: readonly RegExp[],
): string[] {
  const isAddresses = option === 'blockAddrList';
  const isPath = (text: string): boolean =>
    (isAddresses && /^(\w+:)?(\.{0,2}|~)\//.test(text)) ||
    (patterns.length <= MAX_CHECKED_ENTRIES &&
      (isAddresses || text.includes('/')) &&
      /\w/.test(text) &&
      existsSync(text));
  const advice = isAddresses
    ? 'For a file, use blockAddrFile. Write a regular expression without slashes.'
    : 'It cannot name a file.';
  return patterns
    .map(textOf)
    .filter(isPath)
    .map(
      (text) => `The ${option} entry ${quote(text)} looks like a file, but no file is read for it. ${advice}`,
    );
}

/** Returns a file's entries on a line each: keys, and regular expressions behind a tab. */
export function compileAddressFile(file: string): Buffer {
  const lines: string[] = [];
  let patterns = 0;
  readListFile(file, (entry) => {
    const [, between] = /^\/(.+)\/i?$/.exec(entry) ?? [];
    const [, local = '', domain = '', alone, under] = (!between && PLAIN_IN_FILE.exec(entry)) || [];
    if ((domain || alone) && !local.includes('.+')) lines.push(keyOf(local, alone ?? domain));
    else if (under) lines.push(keyOf('', under).replace('@', '.'));
    else if (!between && (/\s/.test(entry) || !/[\^$*()[\]\\|?{}]|\.\+/.test(entry)))
      throw new Error('it must be one address, domain, .domain or regular expression');
    else if (++patterns > MAX_PATTERNS)
      throw new Error(`a file may have ${MAX_PATTERNS} regular expressions`);
    else lines.push(`\t${parsePattern(between ?? entry).source}`);
  });
  return Buffer.from(lines.join('\n'));
}

/** Addresses and domains cost the same at any number. Only regular expressions are tried one by one. */
export class AddressList {
  readonly #keys = new Set<string>();
  readonly #patterns: RegExp[] = [];

  static fromOption(entries: readonly RegExp[]): AddressList {
    const list = new AddressList();
    for (const pattern of entries) {
      const key = origins.get(pattern)?.key;
      if (key === undefined) list.#patterns.push(pattern);
      else list.#keys.add(key);
    }
    return list;
  }

  /** Takes what `compileAddressFile` returned for each file. */
  static fromFiles(compiled: readonly Buffer[]): AddressList {
    const list = new AddressList();
    for (const line of compiled.flatMap((bytes) => String(bytes).split('\n'))) {
      if (line.startsWith('\t')) list.#patterns.push(new RegExp(line.slice(1), 'i'));
      else if (line !== '') list.#keys.add(line);
    }
    return list;
  }

  /** Returns the entry that matches, if one does. */
  find(path: Path): string | undefined {
    if (path.isNull) return undefined;
    const forms = formsOf(path);
    const key = this.#keys.size > 0 ? forms.flatMap(keysOf).find((one) => this.#keys.has(one)) : undefined;
    const pattern = key ? undefined : this.#patterns.find((one) => forms.some((form) => one.test(form)));
    return pattern ? textOf(pattern) : key?.replace(/^@/, '');
  }
}

/** Returns every key that would match the address. */
function keysOf(address: string): string[] {
  const at = address.lastIndexOf('@');
  if (at < 0) return [];
  const keys = [address, address.slice(at)];
  for (let dot = address.indexOf('.', at); dot >= 0; dot = address.indexOf('.', dot + 1))
    keys.push(address.slice(dot));
  return keys;
}
