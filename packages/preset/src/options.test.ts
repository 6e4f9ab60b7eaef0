import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mergeSettings, parseConf } from '@portwright/core';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serverOptions } from './options.ts';

const merge = (code, args = [], warn = () => {}) => mergeSettings(serverOptions, { code, args, warn });

function conf(content) {
  const directory = mkdtempSync(join(tmpdir(), 'pw-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  writeFileSync(join(directory, 'a.conf'), content);
  return { confFile: join(directory, 'a.conf') };
}

describe('options', () => {
  test('flags beat code, which beats the file, which beats defaults', () => {
    const file = conf('workers 2\nlisten 2\nstop_timeout 2\nport 2');
    expect(
      merge({ ...file, workers: 3, listen: 3 }, ['--workers', '4', '--port=5', '--PORT', '6']),
    ).toMatchObject({
      workers: 4,
      listen: 3,
      stopTimeout: 2,
      readyTimeout: 60,
      port: ['5', '6'],
    });
  });

  test.each([
    [['--SSL_cert_file', 'x'], { sslCertFile: 'x' }],
    [['--no-delay=off'], { noDelay: false }],
    [['--no-allow-half-open'], { allowHalfOpen: false }],
    [['--background', '0', 'word', '--setsid'], { background: false, setsid: true }],
    [['--drain-timeout', '1.5m', '--idle-timeout', '250ms'], { drainTimeout: 90, idleTimeout: 0.25 }],
    [['--max-line-bytes', '2KiB', '--unix-mode', '660'], { maxLineBytes: 2048, unixMode: 0o660 }],
    [
      ['--server-type', 'prefork', '--log-level', '4', '--', '--mine'],
      { serverType: 'PreFork', logLevel: 'trace' },
    ],
  ])('reads the flags %j', (args, expected) => {
    expect(merge({}, args)).toMatchObject(expected);
  });

  test.each([
    [{ prot: 1 }, [], /no option "prot". Did you mean port\?/],
    [{ cidr_allow: 1 }, [], /Did you mean cidrAllow/],
    [{ constructor: 1 }, [], /no option "constructor"/],
    [{}, ['--wokers', '2'], /Did you mean --workers/],
    [{}, ['--workers'], /needs a value/],
    [{ workers: 0 }, [], /workers cannot be 0: it must be a whole number, from 1/],
    [{ listen: '' }, [], /listen cannot be ""/],
    [{ stopTimeout: '5 fortnights' }, [], /stopTimeout cannot be "5 fortnights"/],
    [{ drainTimeout: '30d' }, [], /up to 24d/],
    [{ sslVerifyMode: '' }, [], /one of none/],
    [{ logLevel: 5 }, [], /0 to 4/],
    [{ sslPassphrase: 1234 }, [], /cannot be that value/],
    [{ allow: 'a)|(b' }, [], /regular expression/],
    [{ deny: '\\p{L}evil' }, [], /Perl's syntax/],
    [{ cidrAllow: '10.0.0.0/33' }, [], /address or a network/],
    [{ cidrDeny: '10.1' }, [], /address or a network/],
  ])('refuses %j %j', (code, args, message) => {
    expect(() => merge(code, args)).toThrow(message);
  });
});

describe('conf files', () => {
  const clean =
    '# café\nhost ::1\nport :80\nport = 81\nport: 82 # why\nsyslog_ident "a # b"  \nlog_file /x\\#y\nbackground yes\nuser\n';
  const meaning = {
    host: ['::1'],
    port: [':80', '81', '82'],
    syslogIdent: 'a # b',
    logFile: '/x#y',
    background: true,
  };

  test.each(
    Object.entries({
      clean: Buffer.from(clean),
      'a BOM': Buffer.from(`\ufeff${clean}`),
      CRLF: Buffer.from(clean.replaceAll('\n', '\r\n')),
      CR: Buffer.from(clean.replaceAll('\n', '\r')),
      'UTF-16LE': Buffer.from(`\ufeff${clean}`, 'utf16le'),
      'UTF-16BE': Buffer.from(`\ufeff${clean}`, 'utf16le').swap16(),
      'UTF-16 unmarked': Buffer.from(clean, 'utf16le'),
      'Latin-1': Buffer.from(clean, 'latin1'),
      'tabs and capitals': Buffer.from(clean.replace(/^(\w+) /gm, (_, key) => `\t${key.toUpperCase()}\t`)),
    }),
  )('means the same with %s', (_, bytes) => {
    const settings = merge(conf(bytes));
    expect(settings).toMatchObject(meaning);
    expect(settings.user).toBeUndefined();
  });

  test('warns once of a key that is not ours, with file and line', () => {
    const warnings = [];
    merge(conf('port 1\nignore_file a\nignore_file b'), [], (text) => warnings.push(text));
    expect(warnings).toEqual([expect.stringMatching(/a\.conf:2: ignore_file/)]);
  });

  test.each([
    ['\ncidr_alow 10.0.0.0/8', /a\.conf:2: .*Did you mean cidr_allow/],
    ['dney x', /a\.conf:1: .*Did you mean deny/],
    ['\n\nworkers many', /a\.conf:3: workers cannot be "many"/],
    ['port 70000', /a\.conf:1: port: .*out of range/],
    ['allow', /a\.conf:1: allow cannot be ""/],
    ['user "root', /a\.conf:1: the opening " is never closed/],
    ['[section]', /a\.conf:1: .* is not a setting/],
    ['protocols ./evil.js', /cannot be set in a conf file/],
    ['#'.repeat(2 ** 20 + 1), /limit of 1 MiB/],
  ])('refuses bad file %#', (content, message) => {
    expect(() => merge(conf(content))).toThrow(message);
  });

  test('refuses a missing file', () => {
    expect(() => merge({ confFile: '/no/such.conf' })).toThrow(/conf file "\/no\/such.conf": ENOENT/);
  });

  test('reads back whatever is written', () => {
    const entry = fc.record({
      key: fc.stringMatching(/^[a-z_]\w{0,12}$/),
      separator: fc.constantFrom(' ', '\t', ' = ', '=', ': ', ' : '),
      value: fc.stringMatching(/^[\w/.*é][\w/.*é:=#' ]{0,20}\w$/),
      tail: fc.constantFrom('', '  ', ' # note', '\r'),
    });
    fc.assert(
      fc.property(fc.array(entry), (entries) => {
        const lines = entries.map(
          (one) => one.key + one.separator + one.value.replaceAll('#', '\\#') + one.tail,
        );
        const parsed = parseConf(Buffer.from(lines.join('\n')), 'f');
        expect(parsed).toMatchObject(
          entries.map(({ key, value }, index) => ({ key, value, line: index + 1 })),
        );
      }),
    );
  });

  test('gives entries or a placed error for any bytes', () => {
    const text = fc.string({ unit: fc.constantFrom(...'a =:#"\'\\\r\n\0é') }).map((one) => Buffer.from(one));
    fc.assert(
      fc.property(fc.oneof(text, fc.uint8Array().map(Buffer.from)), (bytes) => {
        try {
          return parseConf(bytes, 'f').every(({ key }) => key !== '');
        } catch (error) {
          return /^f:\d+: /.test(error.message);
        }
      }),
    );
  });
});
