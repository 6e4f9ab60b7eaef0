import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pemBlocks } from './key-file.ts';

test('PEM blocks come out the same however they are laid out', () => {
  const layout = fc.record({
    indent: fc.constantFrom('', ' ', '\t\t'),
    end: fc.constantFrom('\n', '\r\n', ' ', '\\n', '\\r\\n'),
    width: fc.integer({ min: 1, max: 200 }),
  });
  fc.assert(
    fc.property(fc.array(fc.uint8Array({ minLength: 1 })), layout, (bodies, { indent, end, width }) => {
      const lines = bodies.flatMap((body) => [
        'note',
        '-----BEGIN X-----',
        ...Buffer.from(body)
          .toString('base64')
          .match(new RegExp(`.{1,${width}}`, 'g')),
        '-----END X-----',
      ]);
      const blocks = pemBlocks(Buffer.from(lines.map((line) => indent + line + end).join('')));
      expect(blocks.map(({ text }) => Buffer.from(text.replace(/-----.*-----/g, ''), 'base64'))).toEqual(
        bodies.map((body) => Buffer.from(body)),
      );
    }),
  );
});
