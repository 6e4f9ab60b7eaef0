/** Parses a conf file's bytes into entries. What the keys mean is not known here. */

import { isUtf8 } from 'node:buffer';
import { PortwrightError, quote } from '../errors.ts';

export interface ConfEntry {
  line: number;
  key: string;
  /** `undefined` where the key stands alone. */
  value: string | undefined;
  quoted: boolean;
}

function decode(bytes: Buffer): string {
  const mark = bytes.length >= 2 && bytes.length % 2 === 0 ? bytes.readUInt16BE(0) : undefined;
  // UTF-16 with no byte-order mark is recognized by the zero byte in its first character.
  if (mark === 0xfffe || (mark && bytes[1] === 0)) return bytes.toString('utf16le');
  if (mark === 0xfeff || (mark && bytes[0] === 0)) return Buffer.from(bytes).swap16().toString('utf16le');
  if (isUtf8(bytes)) return bytes.toString();
  // Each piece is decoded by itself, so that one Latin-1 comment does not spoil the UTF-8 values around it.
  return bytes.toString('latin1').replace(/[^\r\n#]+/g, (run) => {
    const raw = Buffer.from(run, 'latin1');
    return isUtf8(raw) ? raw.toString() : run;
  });
}

/** Returns a text file's lines, whatever its encoding and its line endings are. */
export function linesOf(bytes: Buffer): string[] {
  return decode(bytes)
    .replace(/\cZ$/, '')
    .split(/\r?\n|\r/);
}

export function parseConf(bytes: Buffer, file: string): ConfEntry[] {
  return linesOf(bytes).flatMap((untrimmed, index): ConfEntry[] => {
    const line = index + 1;
    const refuse = (why: string): never => {
      throw new PortwrightError('ERR_CONF_FILE', `${file}:${line}: ${why}.`);
    };
    const text = untrimmed.trim();
    if (text === '' || text.startsWith('#')) return [];
    if (/[^\P{Cc}\t]/u.test(text)) refuse('it holds a control character. Save the file as UTF-8 text');
    // A colon separates key and value only where it cannot begin the value. So `host ::1` and `port :80` keep
    // their colons.
    const head = /^(?:--)?([a-z_][\w.-]*)(?:\s*=|:(?!:)|\s+:(?=\s|$)|(?=[\s#]|$))/i.exec(text);
    if (!head?.[1]) return refuse(`${quote(text)} is not a setting. Write it as "key value"`);
    const { value, quoted } = readValue(text.slice(head[0].length).trim(), refuse);
    const alone = value === '' && !quoted && head[0].endsWith(head[1]);
    return [{ line, key: head[1], value: alone ? undefined : value, quoted }];
  });
}

function readValue(text: string, refuse: (why: string) => never): { value: string; quoted: boolean } {
  const mark = text[0];
  if (mark === '"' || mark === "'") {
    const end = text.indexOf(mark, 1);
    if (end < 0) refuse(`the opening ${mark} is never closed`);
    // If more text follows the closing quote, the quotes are part of the value, as in a command line.
    if (/^\s*(#|$)/.test(text.slice(end + 1))) return { value: text.slice(1, end), quoted: true };
  }
  const comment = text.search(/(?<!\\)#/);
  return {
    value: (comment < 0 ? text : text.slice(0, comment)).trimEnd().replaceAll('\\#', '#'),
    quoted: false,
  };
}
