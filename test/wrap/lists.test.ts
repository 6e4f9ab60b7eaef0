/** Lists in files: `cidrAllowFile` and `cidrDenyFile` for every server, and `blockAddrFile`. */
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ask, askUdp, exchange, hold } from '../support/clients.ts';
import { logOf } from '../support/cluster.ts';
import { app, Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { put, scratch } from '../support/files.ts';
import { mailBackend, mailClient, mailWrapper } from '../support/mail-backends.ts';
import { portwright } from '../support/processes.ts';
import { RELEASES, startRelease } from '../support/release.ts';

const fileWith = (content) => join(scratch({ list: content }), 'list');
const greet = (client) => client.end('hi');
const isAdmitted = async (port, localAddress) => (await exchange(port, 'x\n', { localAddress })) !== '';
const admitted = (port, ...hosts) => Promise.all(hosts.map((host) => isAdmitted(port, `127.0.0.${host}`)));
const refusals = ({ records }) => records.filter(({ msg }) => msg === 'Refused a client.');

describe('networks', () => {
  test('deny wins, and each refusal is logged with its rule', async () => {
    const files = {
      cidrAllowFile: [fileWith('127.0.0.0/29'), fileWith('127.0.0.20')],
      cidrDenyFile: fileWith('127.0.0.3 ; SBL1'),
    };
    const server = await serve(
      { ...files, cidrDeny: '127.0.0.4', deny: '127.0.0.5', cidrAllow: '127.0.0.30' },
      greet,
    );
    expect(await admitted(server.port, 2, 20, 30, 3, 4, 5, 8)).toEqual([
      true,
      true,
      true,
      false,
      false,
      false,
      false,
    ]);
    expect(
      refusals(server)
        .map(({ peer, rule }) => `${peer.split(':')[0]} ${rule}`)
        .sort(),
    ).toEqual([
      '127.0.0.3 cidrDenyFile',
      '127.0.0.4 cidrDeny',
      '127.0.0.5 deny',
      '127.0.0.8 no allow rule matches',
    ]);
  });

  test('they apply to datagrams too', async () => {
    const server = await serve({ port: '127.0.0.1:0/udp', cidrAllowFile: fileWith('127.0.0.2') });
    askUdp(server.port, 'x').catch(() => {});
    expect((await askUdp(server.port, 'x', { from: '127.0.0.2' })).text).toBe('x');
    await expect.poll(() => refusals(server)).toMatchObject([{ rule: 'no allow rule matches' }]);
  });

  test.each([
    ['cidrAllowFile', '# nobody', 'admits nobody'],
    ['cidrDenyFile', '192.0.2.1', /refuse.* everyone|everyone is refused|every client/i],
  ])('%s with %j alone admits nobody, and the start says so', async (name, text, warning) => {
    const server = await serve({ [name]: fileWith(text) }, greet);
    expect([await admitted(server.port, 1), logOf(server)]).toEqual([
      [false],
      expect.stringMatching(warning),
    ]);
  });

  test('a reload reads the file again, and a bad line fails it and leaves the old list to later workers too', async () => {
    const directory = scratch({ list: '127.0.0.2\n' });
    const daemon = await Daemon.start(app('v1', { cidrAllowFile: 'list' }), { directory });
    expect(await daemon.reload({ list: '127.0.0.3\n' })).toMatch('Reloaded');
    expect(await daemon.reload({ list: '127.0.0.2\n\n127.0.0.300\n' })).toMatch(
      /Reload failed.*list:3: "127.0.0.300"/,
    );
    const [worker] = await daemon.workers();
    process.kill(worker, 'SIGKILL');
    await expect.poll(async () => (await daemon.workers()).filter((pid) => pid !== worker)).toHaveLength(1);
    expect(await admitted(daemon.port, 2, 3)).toEqual([false, true]);
  });

  test.for(RELEASES)('a supervisor of %s reloads into workers that have a list', async (release, context) => {
    const daemon = await startRelease(context, release);
    expect(
      await daemon.reload({ list: '127.0.0.2', 'app.mjs': app('v2', { cidrAllowFile: 'list', workers: 2 }) }),
    ).toMatch('Reloaded');
    await expect.poll(() => admitted(daemon.port, 2, 3)).toEqual([true, false]);
  });

  test('refusals are logged at a bounded rate, and the rest are counted', async () => {
    const server = await serve({ cidrAllow: '192.0.2.1' }, greet);
    for (let count = 0; count < 130; count++) await (await hold(server.port)).rest();
    await server.stop();
    expect([refusals(server).length, logOf(server)]).toEqual([
      100,
      expect.stringMatching('30 more clients were refused'),
    ]);
  });
});

describe('blockAddrFile', () => {
  const TEXT = '# spam\nspam.test\n\n  Bad@Far.test   # why\n.under.test\nbücher.test\n/^list-\\d+@/\n';
  const utf16 = Buffer.from(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`, 'utf16le');
  test.each([
    ['UTF-8', TEXT],
    ['UTF-8 with a mark and CRLF', `\ufeff${TEXT.replaceAll('\n', '\r\n')}`],
    ['CR alone', TEXT.replaceAll('\n', '\r')],
    ['Latin-1', Buffer.from(TEXT, 'latin1')],
    ['UTF-16', utf16],
    ['big-endian UTF-16', Buffer.from(utf16).swap16()],
  ])('in %s, it blocks what it lists and no more', async (_name, content) => {
    const { connect, logged } = await mailWrapper('smtp', { blockAddrFile: fileWith(content) });
    const client = await connect();
    const blocked = [
      'a@SPAM.test.',
      '"bad"@far.test',
      'a@b.under.test',
      'a@xn--bcher-kva.test',
      'list-1@far.test',
    ];
    const others = [
      'a@nospam.test',
      'a@spam.test.org',
      'a@x.spam.test',
      'notbad@far.test',
      'a@under.test',
      '',
    ];
    const refused = [];
    for (const from of [...blocked, ...others])
      if ((await client.say('RSET', `MAIL FROM:<${from}>`)).startsWith('550')) refused.push(from);
    expect(refused).toEqual(blocked);
    expect(logged('Refused mail.')[0]).toMatchObject({ rule: 'blockAddrFile', entry: 'spam.test' });
  });

  test.each([
    [{ list: 'a.test\r\ntwo words\r\n' }, 'list:2: "two words" cannot be an entry'],
    [{ list: '/(/' }, 'list:1: "/(/" cannot be an entry'],
    [{}, /Cannot read the list ".*list"/],
  ])('check names the file and the line of a fault in %j', async (files, message) => {
    const flags = '--listen-port 2525 --dest-port 25 --allow-open-relay --block-addr-file list';
    const { status, stderr } = await portwright(['check', 'wrap', 'smtp', ...flags.split(' ')], {
      cwd: scratch(files),
    });
    expect([status, stderr]).toEqual([
      2,
      expect.stringMatching(message instanceof RegExp ? message : message.replace('(', '\\(')),
    ]);
  });

  test('a path in blockAddrList is warned of', async () => {
    const { wrap } = await mailWrapper('smtp', { blockAddrList: '/etc/postfix/blocked' });
    expect(logOf(wrap)).toMatch(/looks like a file.*use blockAddrFile/);
  });
});

test('lists of a million entries serve through a reload, and one more entry is an error', {
  tags: 'slow',
}, async () => {
  const million = (entry) => Array.from({ length: 1e6 }, (_, index) => `${entry(index)}\n`).join('');
  const network = (index) => `127.${1 + (index >> 15)}.${(index >> 7) & 255}.${(index & 127) * 2}`;
  const domains = million((index) => `d${index}.example.test`);
  const directory = scratch({ domains, networks: million(network) });
  const { destPort } = await mailBackend('smtp');
  const flags = `--listen-port 127.0.0.1:0 --dest-port ${destPort} --allow-open-relay --workers 2 --block-addr-file domains --cidr-deny-file networks --cidr-allow 127.0.0.0/8`;
  const daemon = await Daemon.command(['wrap', 'smtp', ...flags.split(' ')], { directory });
  const client = await mailClient('smtp', daemon.port);
  expect((await daemon.cli('reload')).stdout).toMatch('Connections moved: 1');
  expect([
    await client.say('MAIL FROM:<a@d999999.example.test>'),
    await client.say('MAIL FROM:<a@d1000000.example.test>'),
  ]).toEqual(['550 5.7.1 Sender refused', '250 ok']);
  const last = network(999_999);
  const next = last.replace(/\d+$/, (host) => Number(host) + 1);
  expect([
    await ask(daemon.port, '', { localAddress: last }),
    await ask(daemon.port, '', { localAddress: next }),
  ]).toEqual([null, '220 hi']);
  put(directory, { domains: `${domains}one.more.test` });
  expect((await daemon.cli('reload')).stderr).toMatch(/domains:1000001:.*a million entries/);
});
