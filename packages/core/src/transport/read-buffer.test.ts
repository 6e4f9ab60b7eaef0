import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ReadBuffer } from './read-buffer.ts';

const text = fc.string({
  unit: fc.constantFrom('a', 'bc', '\n', '\r', '\r\n', 'é', '\0', '😀', 'x'.repeat(3000)),
  maxLength: 40,
});
const cuts = fc.array(
  fc.integer({ min: 1, max: 5000 }).map((size) => (size % 2 ? size : (size % 7) + 1)),
  { minLength: 1 },
);

/** Runs reads against a buffer that is fed in pieces only when it asks for more. */
function readAll(bytes, sizes, reads) {
  const shared = Buffer.alloc(5000);
  const buffer = new ReadBuffer();
  let fed = 0;
  let turn = 0;
  let lent = false;
  return reads.map((read) => {
    for (;;) {
      const ended = fed === bytes.length;
      const value = read(buffer, ended);
      if (lent) buffer.releaseBorrowed();
      shared.fill('?');
      lent = false;
      if (value !== undefined || ended) return value;
      const piece = Buffer.from(bytes.subarray(fed, fed + sizes[turn++ % sizes.length]));
      fed += piece.length;
      lent = buffer.length === 0 && turn % 3 > 0;
      buffer.adopt(lent ? shared.subarray(0, piece.copy(shared)) : piece);
    }
  });
}

test('lines, counts and delimiters mix, however the input is cut', () => {
  fc.assert(
    fc.property(
      text,
      cuts,
      fc.array(fc.constantFrom('line', 'line', 3, 'bc'), { maxLength: 30 }),
      (input, sizes, kinds) => {
        let rest = Buffer.from(input);
        const before = (delimiter) => {
          if (rest.length === 0) return undefined;
          const at = rest.indexOf(delimiter);
          const cut = at < 0 ? rest : rest.subarray(0, at);
          rest = rest.subarray(at < 0 ? rest.length : at + delimiter.length);
          return delimiter === '\n' ? String(cut).replace(at < 0 ? /$^/ : /\r$/, '') : cut.toString('hex');
        };
        const expected = kinds.map((kind) => {
          if (kind !== 3) return before(kind === 'line' ? '\n' : kind);
          if (rest.length < 3) return undefined;
          const cut = rest.toString('hex', 0, 3);
          rest = rest.subarray(3);
          return cut;
        });
        const delimiter = Buffer.from('bc');
        const reads = {
          line: (buffer, ended) => buffer.takeLine(1e6, 'utf8', ended),
          3: (buffer) => (buffer.length >= 3 ? buffer.take(3).toString('hex') : undefined),
          bc: (buffer, ended) => buffer.takeUntil(delimiter, 1e6, ended)?.toString('hex'),
        };
        expect(
          readAll(
            Buffer.from(input),
            sizes,
            kinds.map((kind) => reads[kind]),
          ),
        ).toEqual(expected);
      },
    ),
  );
});

test.each([1, 2, 100])('the limit counts bytes without the terminator, in pieces of %i', (size) => {
  const line = (input) =>
    readAll(Buffer.from(input), [size], [(buffer, ended) => buffer.takeLine(4, 'utf8', ended)])[0];
  expect([line('abcd\r\n'), line('éé\n'), line('abcd')]).toEqual(['abcd', 'éé', 'abcd']);
  for (const input of ['abcde\n', 'ééa\n', 'abcd\r', 'abcd\rx'])
    expect(() => line(input)).toThrow(/more than 4 bytes/);
});
