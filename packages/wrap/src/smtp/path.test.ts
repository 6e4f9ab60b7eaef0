import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatCommand, parsePath } from './path.ts';

const latin1 = (text) => Buffer.from(text).toString('latin1');
const sent = (text) =>
  Buffer.from(parsePath(latin1(`TO:${text}`), 'TO:')?.canonical ?? 'refused', 'latin1').toString();

test.each([
  ['<b@home。example>', '<b@home.example>'],
  ['<b@ｈome．example>', '<b@home.example>'],
  ['<b@ho\u00adme.example>', '<b@home.example>'],
  ['<b@BÜCHER.example>', '<b@bücher.example>'],
  ['<b@bu\u0308cher.example>', '<b@bücher.example>'],
  ['<B@Home.Example.>', '<B@Home.Example>'],
  ['<b@evil.test，home.example>', 'refused'],
  ['<b@evil.test＠home.example>', 'refused'],
  ['<b@\u00ad>', 'refused'],
])('%s goes to the backend as %s', (given, expected) => expect(sent(given)).toBe(expected));

test('what is forwarded is strict, and reads back as what was judged', () => {
  const unit = fc.constantFrom(...'<<>>@@.,:;()"\\ \tab%', 'home.example', 'a@b.c', '[1.2.3.4]', '。', 'ü');
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 9 }), fc.boolean(), (text, bracketed) => {
      const path = parsePath(latin1(bracketed ? `TO:<${text}>` : `TO:${text}`), 'TO:');
      if (!path) return;
      expect(path.canonical).toMatch(
        /^<(@[^:]+:)?(([^ "<>@(),;:\\]+|"([^"\\]|\\.)*")(@[^ "<>@(),;\\]+)?)?>$/,
      );
      expect(parsePath(formatCommand('RCPT TO:', path).slice('RCPT '.length), 'TO:')).toEqual(path);
    }),
    { numRuns: fc.readConfigureGlobal().numRuns * 25 },
  );
});
