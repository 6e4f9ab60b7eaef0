import fc from 'fast-check';
import { expect, test } from 'vitest';
import { converse, crlf, cuts } from '../../../../test/support/dialogues.ts';
import { ImapDialogue } from './imap-dialogue.ts';

const LOGIN = 'l LOGIN u good\r\n';
const BODY = crlf('a OK not really', '* CAPABILITY STARTTLS', 'x {3}', '\0\xff');
const FETCHED = `* 1 FETCH (BODY[] {${BODY.length}}\r\n${BODY} X ~{0}\r\n)\r\n* OK text {5}\r\n* SEARCH${' 1'.repeat(400)}\r\n`;

function imap(input, more) {
  const commands = [];
  // It refuses some commands before their literal, and would then read an eager one as commands.
  function* backend() {
    yield '* OK [CAPABILITY IMAP4rev1 STARTTLS COMPRESS=DEFLATE LITERAL+ AUTH=PLAIN AUTH=GSSAPI] hello\r\n';
    for (;;) {
      let command = yield { line: true };
      const [tag, verb] = command.trimEnd().split(' ');
      for (let line = command; !command.includes('early') && /\{\d+\+?\}\r\n$/.test(line); ) {
        const size = Number.parseInt(line.slice(line.lastIndexOf('{') + 1), 10);
        if (!line.endsWith('+}\r\n')) yield '+ go\r\n';
        command += yield { bytes: size };
        line = yield { line: true };
        command += line;
      }
      if (verb === 'IDLE' || verb === 'AUTHENTICATE') {
        yield verb === 'IDLE' ? '+ idling\r\n* 2 EXISTS\r\n' : '+ \r\n';
        command += yield { line: true };
      }
      commands.push(command);
      if (verb === 'FETCH') yield FETCHED;
      if (verb === 'CAPABILITY') yield '* CAPABILITY IMAP4rev1 COMPRESS=DEFLATE AUTH=PLAIN\r\n';
      yield `${tag} ${/bad|early/.test(command) ? 'NO' : 'OK'} done\r\n`;
    }
  }
  const result = converse((context) => new ImapDialogue(context, 10_000), input, backend, more);
  return {
    ...result,
    commands,
    results: result.lines
      .slice(1)
      .map((line) => line.split(' ', 2).join(' '))
      .join(', '),
  };
}

test('hides what it cannot follow', () => {
  expect(imap('').lines).toEqual(['* OK [CAPABILITY IMAP4rev1 LITERAL+ AUTH=PLAIN] hello']);
  const strict = imap(`a CAPABILITY\r\n${LOGIN}`, { tls: 'offered', requireTls: true });
  expect(strict.lines.slice(1)).toEqual([
    '* CAPABILITY IMAP4rev1 STARTTLS LOGINDISABLED',
    'a OK done',
    expect.stringMatching(/^l NO/),
  ]);
  expect(imap(`a STARTTLS\r\n${LOGIN}b COMPRESS DEFLATE\r\n`)).toMatchObject({
    results: 'a BAD, l OK, b BAD',
    commands: [LOGIN],
  });
});

test('only login commands pass until the backend has said OK', () => {
  const input = crlf(
    'a SELECT x',
    'b LOGIN u bad',
    'c SELECT x',
    '* NOOP',
    '',
    'd ID ("x-originating-ip" "1.1.1.1")',
    'e AUTHENTICATE PLAIN',
    'good',
    'f SELECT x',
    'g LOGIN u p',
  );
  const { results, backend } = imap(input);
  expect(results).toBe('a BAD, b NO, c BAD, * BAD, * BAD, * ID, d OK, + , e OK, f OK, g BAD');
  expect(backend).toBe(crlf('b LOGIN u bad', 'e AUTHENTICATE PLAIN', 'good', 'f SELECT x'));
});

test('literals are exempt from line rules, and only a waiting client sees the go-ahead', () => {
  const text = `\0${'x'.repeat(99)}\r\nb LOGOUT`;
  const { results, commands } = imap(
    `l LOGIN {1}\r\nu {4+}\r\ngood\r\na APPEND x {${text.length}+}\r\n${text}\r\n`,
    { maxLineLength: 30 },
  );
  expect([results, commands.at(-1)]).toEqual([
    '+ go, l OK, a OK',
    `a APPEND x {${text.length}}\r\n${text}\r\n`,
  ]);
});

test.each([
  ['out of order', 'a SELECT', ''],
  ['too long', `a LOGIN ${'x'.repeat(70_000)}`, ''],
  ['malformed', 'a LOGIN \0', ''],
  ['refused by the backend', 'a APPEND early', LOGIN],
  ['refused by a test', 'a LOGIN vetoed', ''],
])('the literals of a command that is %s are never read as commands', (_, head, before) => {
  const input = `${before}${head} {8+}\r\nx NOOP\r\n {8+}\r\ny NOOP\r\n\r\nz NOOP\r\n`;
  const { backend, results } = imap(input, { sizes: [100], test: (line) => !line.includes('vetoed') });
  expect(backend).not.toMatch(/[xy] NOOP/);
  expect(results).toMatch(/a (BAD|NO), z OK$/);
});

test('a literal has a small limit before login and the set one after', () => {
  expect(
    imap(`a LOGIN {4097}\r\n${LOGIN}b APPEND x {10001}\r\nc APPEND x {10001+}\r\nd NOOP\r\n`),
  ).toMatchObject({
    results: 'a NO, l OK, b NO, c NO, * BYE',
    backend: LOGIN,
  });
  expect(imap(`a LOGIN {4000+}\r\n${'x'.repeat(4000)} {4000+}\r\n`)).toMatchObject({
    results: 'a NO, * BYE',
    commands: [],
  });
});

test('IDLE passes updates until DONE, and nothing else', () => {
  expect(imap(`${LOGIN}a IDLE\r\ndone\r\nb IDLE\r\nc COMPRESS DEFLATE\r\n`).results).toBe(
    'l OK, + idling, * 2, a OK, + idling, * 2, b BAD',
  );
});

test('STARTTLS drops queued plaintext', () => {
  expect(imap(`a STARTTLS\r\nb NOOP\r\n\fc STARTTLS\r\n${LOGIN}`, { tls: 'offered' }).results).toBe(
    'a OK, c BAD, l OK',
  );
});

test("the backend's literals pass untouched, and any dialogue goes the same way however it is cut", () => {
  const piece = fc.oneof(
    fc.constantFrom(
      LOGIN,
      'a FETCH 1\r\n',
      'a IDLE\r\n',
      'DONE\r\n',
      'a APPEND x {3+}\r\n',
      'a APPEND early {3+}\r\n',
      'a LOGIN {2}\r\n',
      'a COMPRESS x\r\n',
    ),
    fc.string({ unit: fc.constantFrom('a', ' ', 'NOOP', '{', '1', '+', '}', '"', '\0', '\r', '\n', '\r\n') }),
  );
  fc.assert(
    fc.property(fc.array(piece), cuts, (pieces, sizes) => {
      expect(imap(`${LOGIN}a FETCH 1\r\n`, { sizes }).client.split('l OK done\r\n')[1]).toBe(
        `${FETCHED}a OK done\r\n`,
      );
      const whole = imap(pieces.join(''));
      // An update and the client's next line are on separate streams, and either may come first.
      const ordered = ({ client, backend }) => [client.replaceAll('* 2 EXISTS\r\n', ''), backend];
      expect(ordered(imap(pieces.join(''), { sizes }))).toEqual(ordered(whole));
      expect(whole.commands.filter((command) => /^\w+ COMPRESS/.test(command))).toEqual([]);
    }),
  );
});
