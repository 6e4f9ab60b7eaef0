/** A file with one entry on each line, such as a block list. */

import { messageOf, PortwrightError, quote } from '../errors.ts';
import { readFileUpTo } from '../small-file.ts';
import { linesOf } from './conf-syntax.ts';

const MEBIBYTE = 1024 * 1024;
export const LIST_LIMITS = {
  entries: 1_000_000,
  entryCharacters: 64 * MEBIBYTE,
  fileMebibytes: 256,
} as const;

/** As in a conf file, and also behind a semicolon that begins a word, which published lists of networks use. */
const COMMENT = /(?<!\\)#|(?<!\S);/;

/** Calls `take` with each entry. If that throws, the error names the file and the line. */
export function readListFile(file: string, take: (entry: string) => void): void {
  let [entries, characters] = [0, 0];
  for (const [index, line] of linesOf(read(file)).entries()) {
    const comment = line.search(COMMENT);
    const entry = (comment < 0 ? line : line.slice(0, comment)).trim().replaceAll('\\#', '#');
    if (entry === '') continue;
    try {
      characters += entry.length;
      if (++entries > LIST_LIMITS.entries || characters > LIST_LIMITS.entryCharacters)
        throw new Error('a list may have a million entries, of 64 MiB in all');
      if (/[^\P{Cc}\t]/u.test(entry))
        throw new Error('it holds a control character. Save the file as UTF-8 text');
      take(entry);
    } catch (cause) {
      const message = `${file}:${index + 1}: ${quote(entry)} cannot be an entry: ${messageOf(cause)}.`;
      throw new PortwrightError('ERR_CONF_FILE', message, { cause });
    }
  }
}

function read(file: string): Buffer {
  try {
    return readFileUpTo(file, LIST_LIMITS.fileMebibytes);
  } catch (cause) {
    throw new PortwrightError('ERR_CONF_FILE', `Cannot read the list ${quote(file)}: ${messageOf(cause)}.`, {
      cause,
    });
  }
}
