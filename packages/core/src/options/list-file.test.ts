import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { put, scratch } from '../../../../test/support/files.ts';
import { readListFile } from './list-file.ts';

function entriesOf(directory, content) {
  put(directory, { list: content });
  const entries = [];
  readListFile(join(directory, 'list'), (entry) => entries.push(entry));
  return entries;
}

test('blanks, comments, line endings and encodings leave the entries as they are', () => {
  const directory = scratch();
  const entry = fc.stringMatching(/^([a-zé][a-z#;.]{0,6})?$/);
  const line = fc.tuple(
    fc.constantFrom('', ' ', '\t'),
    entry,
    fc.constantFrom('', '  ', '#x', ' # x', ' ; x'),
  );
  const encoded = fc.constantFrom(['', 'utf8'], ['\ufeff', 'utf8'], ['', 'latin1'], ['\ufeff', 'utf16le']);
  fc.assert(
    fc.property(
      fc.array(line),
      fc.constantFrom('\n', '\r\n', '\r'),
      encoded,
      (lines, end, [mark, encoding]) => {
        const text = lines
          .map(([before, one, after]) => before + one.replaceAll('#', '\\#') + after)
          .join(end);
        expect(entriesOf(directory, Buffer.from(mark + text, encoding))).toEqual(
          lines.map(([, one]) => one).filter(Boolean),
        );
      },
    ),
  );
});

test('a file that is not text is refused', () => {
  expect(() => entriesOf(scratch(), 'a\nb\x01\n')).toThrow(/list:2: .*control character/);
});
