import fc from 'fast-check';
import { expect, test } from 'vitest';
import { converse, crlf, cuts } from '../../../../test/support/dialogues.ts';
import { Pop3Dialogue } from './pop3-dialogue.ts';

const LOGIN = crlf('USER u', 'PASS good');
const MESSAGE = `${crlf('', '..', '.. x', '+OK', 'STLS', `\xff\0${'x'.repeat(900)}`, 'a\rb')}.\r\n`;

function* backend() {
  yield '+OK hello\r\n';
  for (;;) {
    const line = yield { line: true };
    if (/^CAPA/i.test(line)) yield crlf('+OK', 'TOP', 'USER', 'STLS', 'UTF8', 'SASL PLAIN GSSAPI', '.');
    else if (/^(RETR 1|TOP 1 0)\r/.test(line)) yield `+OK\r\n${MESSAGE}`;
    else if (/^LIST\r/.test(line)) yield crlf('+OK', '.');
    else if (/^AUTH PLAIN\r/.test(line)) {
      yield '+ \r\n';
      yield (yield { line: true }).startsWith('good') ? '+OK\r\n' : '-ERR\r\n';
    } else yield /bad|^RETR/.test(line) ? '-ERR\r\n' : '+OK\r\n';
  }
}

const pop3 = (input, more) => converse((context) => new Pop3Dialogue(context), input, backend, more);
const marks = ({ lines }) =>
  lines
    .slice(1)
    .map((line) => line[0])
    .join('');

test("the state follows the backend's replies", () => {
  const result = pop3(
    crlf(
      'STAT',
      'PASS good',
      'USER u',
      'PASS bad',
      'DELE 1',
      'AUTH PLAIN',
      `good${'A'.repeat(999)}`,
      'USER u',
      'stat',
    ),
  );
  expect(marks(result)).toBe('--+--++-+');
  expect(result.backend).not.toMatch(/DELE|STAT|PASS good/);
});

test.each([
  'DELE',
  'DELE x',
  'DELE 1 2',
  'DELE -1',
  'TOP 1',
  'STAT 1',
  'XSENDER 1',
  'STLS',
  'DELE 1\rQUIT',
  `DELE 1${' '.repeat(300)}`,
])('refuses %j whole', (command) =>
  expect(pop3(LOGIN + crlf(command))).toMatchObject({
    backend: LOGIN,
    client: expect.stringMatching(/-ERR .*\r\n$/),
  }),
);

test('maxLineLength refuses rather than cuts', () => {
  expect(pop3(`${LOGIN}DELE 123456\r\n`, { maxLineLength: 9 }).backend).toBe(LOGIN);
});

test('half a QUIT, or none, is no QUIT', () => {
  expect(pop3(`${LOGIN}DELE 1\r\nQUIT`).backend).toBe(`${LOGIN}DELE 1\r\n`);
});

test('capabilities show what can be followed, and STLS resets the state', () => {
  expect(pop3('CAPA\r\n').lines.slice(2)).toEqual(['TOP', 'USER', 'SASL PLAIN', '.']);
  const strict = pop3(`${crlf('CAPA', 'USER u', 'STLS', 'USER injected')}\f${LOGIN}`, {
    tls: 'offered',
    requireTls: true,
  });
  expect([strict.lines.slice(2, 5), strict.backend]).toEqual([['TOP', 'STLS', '.'], `CAPA\r\n${LOGIN}`]);
  expect(marks(pop3(`${crlf('USER u', 'STLS')}\fPASS good\r\n`, { tls: 'offered' }))).toBe('++-');
});

test('too many failed logins end it', () => {
  expect(pop3(crlf('USER u', 'PASS bad', 'USER u'), { maxLoginAttempts: 1 }).lines.at(-1)).toMatch(
    /Too many failed logins/,
  );
});

test('multi-line replies pass untouched, and any dialogue goes the same way however it is cut', () => {
  const commands = ['RETR 1', 'RETR 2', 'TOP 1 0', 'LIST', 'LIST 1', 'CAPA', 'AUTH PLAIN', 'QUIT'].map(
    (one) => crlf(one),
  );
  const piece = fc.oneof(
    fc.constantFrom(LOGIN, ...commands),
    fc.string({ unit: fc.constantFrom('DELE', ' ', '1', '\0', '\r', '\n') }),
  );
  fc.assert(
    fc.property(fc.array(piece), cuts, (pieces, sizes) => {
      expect(pop3(`${LOGIN}RETR 1\r\nNOOP\r\n`, { sizes }).client).toBe(
        `${crlf('+OK hello', '+OK', '+OK', '+OK')}${MESSAGE}+OK\r\n`,
      );
      expect(pop3(pieces.join(''), { sizes })).toEqual(pop3(pieces.join('')));
    }),
  );
});
