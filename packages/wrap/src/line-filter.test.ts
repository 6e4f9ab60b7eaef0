import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LineFilter } from './line-filter.ts';
import { splitCommand } from './pipe-backend.ts';

async function filter(input, sizes, rules, judge) {
  const seen = { forwarded: '', replies: '', actions: [] };
  const output = {
    forward: (bytes) => {
      seen.forwarded += Buffer.from(bytes).toString('latin1');
    },
    reply: (text) => {
      seen.replies += text;
    },
  };
  const allRules = { maxLineLength: 0, onLongLine: 'truncate', hardLimit: 30, ...rules };
  const lines = new LineFilter(allRules, judge, output, (action) => seen.actions.push(action));
  try {
    for (let at = 0, turn = 0; at < input.length && !lines.closed; turn++) {
      const piece = input.slice(at, at + sizes[turn % sizes.length]);
      at += piece.length;
      await lines.push(Buffer.from(piece, 'latin1'));
    }
    await lines.end();
  } catch {
    seen.actions.push('threw');
  }
  return seen;
}

const VERDICTS = { d: false, r: 'new', a: { reply: 'no' }, c: { close: true }, u: undefined };

function judge(line) {
  if (line.startsWith('t')) throw new Error('no');
  return line[0] in VERDICTS ? VERDICTS[line[0]] : true;
}

/** The rules, written the slow and obvious way. */
function model(input, { maxLineLength, onLongLine }, tested) {
  const seen = { forwarded: '', replies: '', actions: [] };
  if (!maxLineLength && !tested) return { ...seen, forwarded: input };
  for (const whole of input.match(/[^\n]*\n|[^\n]+/g) ?? []) {
    const end = /\r?\n$/.exec(whole)?.[0] ?? '';
    const line = whole.slice(0, whole.length - end.length).slice(0, maxLineLength || 30);
    if (line.length + end.length < whole.length) {
      const action = maxLineLength
        ? { truncate: 'truncated', drop: 'dropped', close: 'closed' }[onLongLine]
        : 'closed';
      seen.actions.push(action);
      if (action === 'closed') break;
      if (action === 'dropped') continue;
    }
    const action =
      tested && { d: 'dropped', r: 'replaced', a: 'answered', c: 'closed', u: 'threw', t: 'threw' }[line[0]];
    if (action) seen.actions.push(action);
    if (!action || action === 'replaced') seen.forwarded += (action ? 'new' : line) + end;
    if (action === 'answered') seen.replies += `no${end || '\r\n'}`;
    if (action === 'closed' || action === 'threw') break;
  }
  return seen;
}

test('the result follows the rules, however the stream is cut', async () => {
  const unit = fc.constantFrom(...'xxxxxxdractu\0\xff\r\n\n', '\r\n', '\r\n', '\xc3\xa9', 'x'.repeat(12));
  await fc.assert(
    fc.asyncProperty(
      fc.string({ unit, maxLength: 80, size: 'max' }),
      fc.array(fc.oneof(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 1, max: 300 })), { minLength: 1 }),
      fc.record({ maxLineLength: fc.nat(8), onLongLine: fc.constantFrom('truncate', 'drop', 'close') }),
      fc.constantFrom(
        undefined,
        judge,
        async (line) => judge(line),
        (line) => (line.length % 2 ? judge(line) : Promise.resolve(judge(line))),
      ),
      async (input, sizes, rules, check) => {
        expect(await filter(input, sizes, rules, check)).toEqual(model(input, rules, check !== undefined));
      },
    ),
    { numRuns: Math.max(fc.readConfigureGlobal().numRuns, 2000) },
  );
});

test("a reply that quotes the peer cannot carry the peer's bare CR", async () => {
  expect((await filter('a\r250 ok\r\n', [99], {}, (line) => ({ reply: `no ${line}\r\n` }))).replies).toBe(
    'no a 250 ok\r\n',
  );
});

test('a command is split into words, and nothing in it is special but quotes', () => {
  expect(splitCommand(` a  "b c" 'd"e'f $(x);* ''`)).toEqual(['a', 'b c', 'd"ef', '$(x);*', '']);
  for (const bad of ['', 'a "b', [], [1]]) expect(() => splitCommand(bad)).toThrow();
  const word = fc.string().filter((text) => !text.includes("'"));
  fc.assert(
    fc.property(fc.array(word), (words) => {
      expect(splitCommand(['x', ...words].map((one) => `'${one}'`).join(' '))).toEqual(['x', ...words]);
    }),
  );
});
