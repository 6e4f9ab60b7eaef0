import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { converse, crlf, cuts } from '../../../../test/support/dialogues.ts';
import { SmtpDialogue } from './smtp-dialogue.ts';
import { SmtpWrap } from './smtp-wrap.ts';

const OPENING = crlf('EHLO c', 'MAIL FROM:<a@b.test>', 'RCPT TO:<u@ours.test>', 'DATA');
const policies = new Map();

function smtp(input, options = {}, more = {}) {
  const key = JSON.stringify(options);
  if (!policies.has(key))
    policies.set(
      key,
      new SmtpWrap({ listenPort: 1, destPort: 2, relayDomainList: 'Ours.test', ...options }).options,
    );
  const delivered = [];
  const commands = [];
  // As lax as any server in the wild: a lone dot after any line break ends a message.
  function* backend() {
    yield '220 hello\r\n';
    for (;;) {
      const line = yield { line: true };
      commands.push(line.trimEnd());
      if (/^EHLO/.test(line))
        yield crlf(
          '250-b',
          '250-SIZE 1000',
          '250-CHUNKING',
          '250-STARTTLS',
          '250-XCLIENT NAME',
          '250-AUTH PLAIN GSSAPI',
          '250 PIPELINING',
        );
      else if (line === 'DATA\r\n' && !commands.includes('RCPT TO:<nodata@ours.test>')) {
        yield '354 go\r\n';
        let message = '\n';
        while (!/[\r\n]\0*\.\0*\r*[\r\n]$/.test(message.slice(-50))) message += yield { line: true };
        delivered.push(message.slice(1, -3));
        yield '250 queued\r\n';
      } else if (/^AUTH PLAIN\r/.test(line)) {
        yield '334 \r\n';
        yield (yield { line: true }).startsWith('good') ? '235 in\r\n' : '535 no\r\n';
      } else
        yield /^AUTH \w+ good/.test(line)
          ? '235 in\r\n'
          : /^(AUTH|DATA)|nobody/.test(line)
            ? '550 no\r\n'
            : '250 ok\r\n';
    }
  }
  const result = converse((context) => new SmtpDialogue(context, policies.get(key)), input, backend, more);
  const codes = result.lines
    .filter((line) => line[3] !== '-')
    .map((line) => line.slice(0, 3))
    .slice(1)
    .join(' ');
  return { ...result, codes, delivered, commands };
}

const recipient = (address, options, more) =>
  smtp(crlf('HELO c', 'MAIL FROM:<>', `RCPT TO:${address}`), options, more).codes.slice(-3);

test('offers only what it can follow', () => {
  expect(smtp('EHLO c\r\n', { maxMsgSize: 500 }).lines.slice(1)).toEqual([
    '250-b',
    '250-SIZE 500',
    '250-AUTH PLAIN',
    '250 PIPELINING',
  ]);
  expect(smtp('EHLO c\r\n', {}, { tls: 'offered', requireTls: true }).lines.slice(2)).toEqual([
    '250-SIZE 1000',
    '250-PIPELINING',
    '250 STARTTLS',
  ]);
});

test('its refusals take their place among pipelined replies, and never reach the backend', () => {
  const input = crlf(
    'MAIL FROM:<a@b>',
    'EHLO c',
    'RCPT TO:<u@ours.test>',
    'VRFY root',
    'XCLIENT ADDR=1.1.1.1',
    'XFORWARD A=b',
    'STARTTLS',
    'ETRN x',
    `NOOP ${'x'.repeat(600)}`,
    `NOOP ${'x'.repeat(20_000)}`,
    'NOOP a\rRSET',
    'NOOP \0',
    'MAIL FROM:<a@b>',
    'RCPT TO:<nobody@ours.test>',
    'DATA',
    'BDAT 6',
    'RSET',
    'NOOP',
  );
  const { codes, commands } = smtp(`${input}QUIT`);
  expect(codes).toBe('503 250 503 252 550 550 502 500 500 500 500 500 250 550 554 502 250');
  expect(commands).toEqual(['EHLO c', 'MAIL FROM:<a@b>', 'RCPT TO:<nobody@ours.test>', 'NOOP']);
});

describe('relaying', () => {
  test.each([
    '<u@ours.test>',
    '<U@OURS.TEST>',
    ' <u+tag@ours.test> NOTIFY=NEVER',
    '<"a b"@ours.test>',
    '<Postmaster>',
    'u@ours.test',
    '<\xc3\xa9@ours.test>',
  ])('takes %s', (address) => expect(recipient(address)).toBe('250'));

  test.each([
    ...[
      'u@far.test',
      'u@sub.ours.test',
      'u@xours.test',
      'u%far.test@ours.test',
      'far.test!u@ours.test',
      '"u@far.test"@ours.test',
      '"u\\@far.test"@ours.test',
      '@ours.test:u@far.test',
      '@far.test:u@ours.test',
      'u@far.test@ours.test',
      'postmaster@far.test',
      'u',
      'u@[127.0.0.1]',
      'u@ours.test> <u@far.test',
      'u@ours.test(x',
      '',
    ].map((one) => `<${one}>`),
    '<u@ours.test>u@far.test',
    '<u@ours.test',
  ])('refuses %s', (address) => expect(recipient(address)).toMatch(/554|501/));

  test('trusts listed networks, and a login only once the backend has', () => {
    expect(recipient('<u@far.test>', { relayIpList: '192.0.2.0/24' })).toBe('250');
    expect(recipient('<u@a.ours.test>', { relayDomainList: '.ours.test' })).toBe('250');
    const after = (...login) => smtp(crlf('EHLO c', ...login, 'MAIL FROM:<>', 'RCPT TO:<u@far.test>')).codes;
    expect(after('AUTH PLAIN', `good${'A'.repeat(5000)}`)).toBe('250 334 235 250 250');
    expect(after('AUTH PLAIN bad')).toBe('250 550 250 554');
  });

  test('blockAddrList takes addresses, domains and patterns, but spares the postmaster', () => {
    const options = { blockAddrList: ['a+b@ours.test', 'bad.test', '^post'], relayIpList: '192.0.2.1' };
    const addresses = [
      'A+b@ours.test',
      '"a+b"@ours.test',
      'xa+b@ours.test',
      'u@bad.test',
      'u@notbad.test',
      'post@x',
      'postmaster@ours.test',
    ];
    expect(addresses.map((address) => recipient(`<${address}>`, options)).join(' ')).toBe(
      '550 550 250 550 250 550 250',
    );
    expect(smtp(crlf('HELO c', 'MAIL FROM:<u@BAD.test>'), options).codes).toBe('250 550');
  });
});

test('maxRcpt, SIZE and the limits on errors and logins', () => {
  const to = 'RCPT TO:<u@ours.test>';
  expect(
    smtp(crlf('EHLO c', 'MAIL FROM:<> SIZE=11', 'MAIL FROM:<> SIZE=10', to, to), {
      maxRcpt: 1,
      maxMsgSize: 10,
    }).codes,
  ).toBe('250 552 250 250 452');
  expect(smtp(crlf('a', 'b', 'NOOP'), {}, { maxBadCommands: 2 }).codes).toBe('500 500 421');
  expect(smtp(crlf('EHLO c', 'AUTH X y', 'AUTH X y', 'NOOP'), {}, { maxLoginAttempts: 2 }).codes).toBe(
    '250 550 550 421',
  );
});

test('STARTTLS drops queued plaintext, the login and the state on both legs', () => {
  const input = `${crlf('EHLO c', 'AUTH PLAIN good', 'STARTTLS', 'NOOP injected')}\f${crlf('MAIL FROM:<>', 'EHLO d', 'MAIL FROM:<>', 'RCPT TO:<u@far.test>', 'STARTTLS')}`;
  const { codes, backends } = smtp(input, {}, { tls: 'offered' });
  expect(codes).toBe('250 235 220 503 250 250 554 503');
  expect(backends).toEqual([crlf('EHLO c', 'AUTH PLAIN good', 'QUIT'), crlf('EHLO d', 'MAIL FROM:<>')]);
  expect(smtp(crlf('EHLO c', 'AUTH PLAIN good'), {}, { tls: 'offered', requireTls: true }).codes).toBe(
    '250 530',
  );
});

test('testLine judges commands, and a replacement is checked like any other', () => {
  const verdicts = {
    A: false,
    B: { reply: '555 mine' },
    C: 'NOOP',
    D: 'NOOP\r\nXCLIENT x',
    E: { close: true },
  };
  expect(smtp(crlf(...'ABCDEC'), {}, { test: (line) => verdicts[line] }).codes).toBe('550 555 250 500');
});

describe('messages', () => {
  test('begin only on a 354', () => {
    const input = crlf(
      'EHLO c',
      'MAIL FROM:<>',
      'RCPT TO:<nodata@ours.test>',
      'DATA',
      'RCPT TO:<u@far.test>',
    );
    expect(smtp(input).codes).toBe('250 250 250 550 554');
  });

  test.each([
    [{ maxMsgSize: 20 }, 'x'.repeat(19), '552'],
    [{ blockBodyList: '^\\.bad$' }, 'fine\r\n..BAD', '550'],
    [{ blockBodyList: 'needle' }, `${'x'.repeat(65_533)}needle`, '550'],
    ...['\n.\n', '\n.\r\n', '\r\n.\n', '\r.\r', '\r\n.\r', '\r\n\0.\r\n', '\r\n.\0\r\n'].map((end) => [
      {},
      `a${end}MAIL FROM:<evil@x>`,
      '550',
    ]),
  ])('refused one %# is never delivered, and the session goes on', (options, body, code) => {
    const { codes, delivered } = smtp(
      `${OPENING}${crlf(body, '.')}${OPENING.slice(8)}..ok\r\n.\r\n`,
      options,
      { sizes: [7] },
    );
    expect([codes, delivered]).toEqual([`250 250 250 354 ${code} 250 250 354 250`, ['..ok\r\n']]);
  });

  test('arrive byte for byte or not at all, and nothing in one runs as a command', () => {
    const body = fc.string({
      unit: fc.constantFrom('\r', '\n', '\r\n', '.', '..', '\0', '\xff', 'text', 'EVIL\r\n'),
    });
    fc.assert(
      fc.property(body, cuts, (text, sizes) => {
        const message = `${text}\r\n`.replace(/(^|\r\n)\./g, '$1..');
        const { codes, delivered, commands } = smtp(`${OPENING}${message}.\r\n`, {}, { sizes });
        expect(delivered).toEqual(codes.endsWith('354 250') ? [message] : []);
        expect(commands).toHaveLength(4);
        if (!/\r(?!\n)|(?<!\r)\n|\0/.test(message)) expect(delivered).toHaveLength(1);
      }),
    );
  });
});

test('any dialogue goes the same way however it is cut, and relays for nobody', () => {
  const piece = fc.oneof(
    fc.constantFrom(
      OPENING,
      ...crlf(
        'EHLO c',
        'MAIL FROM:<>',
        'RCPT TO:<u@far.test>',
        'DATA',
        '.',
        'RSET',
        'AUTH PLAIN',
        'BDAT 3',
        'QUIT',
      ).split(/(?<=\n)/),
    ),
    fc.string({
      unit: fc.constantFrom(
        'RCPT TO:<',
        'u',
        '@',
        'far.test',
        'ours.test',
        '"',
        '>',
        '\\',
        ' ',
        '.',
        '\r',
        '\n',
        '\r\n',
      ),
    }),
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 20 }), cuts, (pieces, sizes) => {
      const { client, commands, delivered } = smtp(pieces.join(''));
      expect(smtp(pieces.join(''), {}, { sizes })).toMatchObject({ client, commands, delivered });
      expect(commands.filter((command) => /^RCPT.*@far\.test/.test(command))).toEqual([]);
    }),
  );
});
