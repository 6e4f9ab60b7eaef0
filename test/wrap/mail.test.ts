import { join } from 'node:path';
import { ImapWrap, Pop3Wrap, SmtpWrap } from 'portwright';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { freePort, hold, plainServer } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { certificate, ROOT, scratch } from '../support/files.ts';
import { MAIL_PROGRAMS, PASSWORD, startMailServers } from '../support/mail-servers.ts';
import { needs } from '../support/needs.ts';
import { execute, launch, residentMegabytes } from '../support/processes.ts';

const POLICY = { relayDomainList: 'ours.test' };
const PYTHON = join(ROOT, 'test/support/mail-clients.py');

test('an SMTP wrapper does not start as an open relay, unless told to', () => {
  expect(() => new SmtpWrap({ listenPort: 1, destPort: 2 })).toThrow(/open relay/);
  expect(new SmtpWrap({ listenPort: 1, destPort: 2, allowOpenRelay: true }).options.idleTimeout).toBe(300);
  expect(() => new ImapWrap({ listenPort: 1, destPort: 2, requireTls: true })).toThrow(/no certificate/);
});

describe.each(
  [
    [SmtpWrap, POLICY, '220 hi', /^421 /],
    [Pop3Wrap, {}, '+OK hi', /^-ERR /],
    [ImapWrap, {}, '* OK hi', /^\* BYE /],
  ].map(([Kind, policy, greeting, goodbye]) => ({ name: Kind.name, Kind, policy, greeting, goodbye })),
)('$name', ({ Kind, policy, greeting, goodbye }) => {
  async function greeted(options) {
    const sockets = [];
    const backend = await plainServer((socket) => sockets.push(socket) && socket.write(`${greeting}\r\n`));
    const wrap = await serve({ destPort: backend.port, ...policy, ...options }, {}, Kind);
    const client = await hold(wrap.port);
    expect(await client.line()).toBe(greeting);
    return { wrap, client, backend: sockets[0] };
  }

  test('says "try later" when the backend is down, or goes', async () => {
    const { port } = await serve({ destPort: await freePort(), ...policy }, {}, Kind);
    const { client, backend } = await greeted();
    backend.destroy();
    for (const text of [await (await hold(port)).rest(), await client.rest()]) {
      expect([goodbye.test(text), text]).toEqual([true, expect.stringMatching(/try again later\r\n$/)]);
    }
  });

  test('says goodbye to an idle client, and at a stop', async () => {
    // RFC 1939 has POP3 close in silence.
    expect(await (await greeted({ idleTimeout: 0.3 })).client.rest()).toMatch(
      Kind === Pop3Wrap ? /^$/ : goodbye,
    );
    const { wrap, client } = await greeted();
    const stopped = wrap.stop();
    expect(await client.rest()).toMatch(goodbye);
    await stopped;
  });

  test('says goodbye by the drain deadline, if its session cannot move', async () => {
    const command = `wrap ${Kind.name.slice(0, 4).toLowerCase()} --listen-port 127.0.0.1:0 --drain-timeout 2`;
    const daemon = await Daemon.command([
      ...command.split(' '),
      `--pipe-cmd=sh -c "echo '${greeting}\r'; cat"`,
      ...(Kind === SmtpWrap ? ['--allow-open-relay'] : []),
    ]);
    const client = await hold(daemon.port);
    await client.line();
    await daemon.reload();
    const text = await client.rest();
    expect([goodbye.test(text), text]).toEqual([true, expect.stringMatching(/shutting down/)]);
  });
});

test('behind a balancer, relay rules and the log go by the real client', async () => {
  const backend = await plainServer((socket) => {
    socket.write('220 hi\r\n');
    socket.on('data', () => socket.write('250 ok\r\n'));
  });
  const options = {
    proxyProtocol: true,
    proxyFrom: '127.0.0.1',
    relayIpList: ['127.0.0.1', '192.0.2.7'],
    ...POLICY,
  };
  const wrap = await serve({ destPort: backend.port, ...options }, {}, SmtpWrap);
  const relayFrom = async (address) => {
    const client = await hold(wrap.port);
    await client.ask(`PROXY TCP4 ${address} 192.0.2.1 1000 25`);
    for (const command of ['HELO c', 'MAIL FROM:<a@b.test>']) await client.ask(command);
    return (await client.ask('RCPT TO:<u@far.test>')).slice(0, 3);
  };
  expect([await relayFrom('192.0.2.7'), await relayFrom('192.0.2.8')]).toEqual(['250', '554']);
  expect(wrap.records.flatMap(({ peer }) => peer ?? [])).toEqual(['192.0.2.8:1000']);
});

test('a message of 500 MB streams through in flat memory', async () => {
  const backend = await plainServer((socket) => {
    let tail = '';
    socket.write('220 hi\r\n');
    socket.on('data', (chunk) => {
      tail = (tail + chunk.toString('latin1', Math.max(chunk.length - 20, 0))).slice(-20);
      if (/DATA\r\n$/.test(tail)) socket.write('354 go\r\n');
      else if (/(>|HELO c|\r\n\.)\r\n$/.test(tail)) socket.write('250 ok\r\n');
    });
  });
  const daemon = await Daemon.command([
    'wrap',
    'smtp',
    '--listen-port',
    '127.0.0.1:0',
    '--dest-port',
    `${backend.port}`,
    '--allow-open-relay',
  ]);
  const [worker] = await daemon.workers();
  const before = residentMegabytes(worker);
  const client = await hold(daemon.port);
  await client.line();
  for (const command of ['HELO c', 'MAIL FROM:<>', 'RCPT TO:<a@b>', 'DATA']) await client.ask(command);
  const block = Buffer.alloc(1_000_000, 'x');
  for (let count = 0; count < 500; count++) await new Promise((resolve) => client.write(block, resolve));
  expect(await client.ask('\r\n.')).toBe('250 ok');
  expect(residentMegabytes(worker) - before).toBeLessThan(200);
});

describe('with Postfix and Dovecot', () => {
  let mail;
  beforeEach(async (context) => {
    needs(context, ...MAIL_PROGRAMS, 'swaks', 'curl', 'python3');
    if (mail) return;
    const ports = {};
    for (const name of ['smtp', 'smtpProxy', 'imap', 'imapProxy', 'pop3', 'pop3Proxy'])
      ports[name] = await freePort();
    mail = await startMailServers(ports);
  });
  afterAll(() => mail?.stop());

  const smtp = (options) => serve({ destPort: mail.ports.smtp, ...POLICY, ...options }, {}, SmtpWrap);
  const pop3 = (options) => serve({ destPort: mail.ports.pop3, ...options }, {}, Pop3Wrap);
  const imap = (options) => serve({ destPort: mail.ports.imap, ...options }, {}, ImapWrap);
  const swaks = ({ port }, to, ...more) =>
    execute('swaks', [
      '--server',
      `127.0.0.1:${port}`,
      '--ehlo',
      'c.test',
      '--from',
      'me@far.test',
      '--to',
      to,
      ...more,
    ]);

  test("Python's clients carry a 25 MB attachment through all three, over TLS, and no password is logged", {
    tags: 'slow',
  }, async () => {
    const { options } = await certificate(scratch());
    const wraps = await Promise.all(
      [smtp, pop3, imap].map((start) => start({ ...options, requireTls: true, logLevel: 4 })),
    );
    const { stdout, stderr } = await execute('python3', [
      PYTHON,
      'attachment',
      options.sslCertFile,
      PASSWORD,
      ...wraps.map(({ port }) => port),
    ]);
    expect([stderr, stdout]).toEqual(['', expect.stringMatching(/^(\w{64}\n)\1\1$/)]);
    const client = await hold(wraps[1].port);
    await client.line();
    expect(await client.ask(`PASS ${PASSWORD}`)).toMatch(/^-ERR/);
    const logged = JSON.stringify(wraps.map(({ records }) => records));
    // Inside a longer message, base64 comes out in one of three ways. Their edges depend on the neighbours.
    const encoded = ['', 'x', 'xx'].map((before) => btoa(before + PASSWORD).slice(4, -4));
    for (const secret of [PASSWORD, ...encoded]) expect(logged).not.toContain(secret);
  });

  test('swaks can relay only after a login, though Postfix trusts the wrapper', async () => {
    const wrap = await smtp();
    const login = (password) => ['--auth', 'LOGIN', '--auth-user', 'alice', '--auth-password', password];
    expect((await swaks({ port: mail.ports.smtp }, 'u@far.test')).status).toBe(0);
    expect((await swaks(wrap, 'u@far.test', '--pipeline')).stdout).toMatch(/554 5.7.1 Relay access denied/);
    expect((await swaks(wrap, 'u@far.test', ...login('wrong'))).stdout).toMatch(/535 /);
    expect((await swaks(wrap, 'u@far.test', '--pipeline', ...login(PASSWORD))).status).toBe(0);
  });

  test('a refused or smuggled message is not delivered, and the next one in the session is', async () => {
    const client = await hold((await smtp({ blockBodyList: 'forbidden' })).port);
    await client.line();
    await client.ask('HELO c');
    const envelope = ['MAIL FROM:<me@far.test>', 'RCPT TO:<dave@ours.test>', 'DATA'];
    const send = async (body) => {
      for (const command of envelope) await client.ask(command);
      return (await client.ask(`${body}\r\n.`)).slice(0, 3);
    };
    const long = `Subject: good\r\n\r\n\xe9${'x'.repeat(100_000)}`;
    expect(await send(`${'filler\r\n'.repeat(50_000)}forbidden`)).toBe('550');
    expect(await send(`a\n.\n${envelope.join('\r\n')}\r\nsmuggled`)).toBe('550');
    expect(await send(long)).toBe('250');
    await expect.poll(() => mail.mailbox('dave')).toHaveLength(1);
    expect(mail.mailbox('dave')[0].endsWith(`${long.slice(17)}\n`)).toBe(true);
  });

  test('curl and smtp-source never notice, IDLE works, and a dropped POP3 session deletes nothing', async () => {
    const [sender, reader, idler] = [await smtp(), await pop3(), await imap()];
    const curl = (...args) =>
      execute('curl', ['-sS', '--noproxy', '*', '-u', `alice:${PASSWORD}`, ...args], {
        input: 'Subject: by curl\n\nhello\n',
      });
    const watcher = await hold(idler.port);
    watcher.write(`a LOGIN alice {${PASSWORD.length}+}\r\n${PASSWORD}\r\nb SELECT INBOX\r\nc IDLE\r\n`);
    const until = async (pattern, seen = '') =>
      pattern.test(seen) ? seen : until(pattern, `${seen}${(await watcher.line()) ?? expect.fail(seen)}\n`);
    expect(await until(/^\+ /m)).not.toMatch(/COMPRESS/);
    const upload = await curl(
      `smtp://127.0.0.1:${sender.port}`,
      '--mail-from',
      'me@far.test',
      '--mail-rcpt',
      'alice@ours.test',
      '-T',
      '-',
    );
    expect(upload.status).toBe(0);
    await until(/1 EXISTS/);
    watcher.write('DONE\r\n');
    await until(/^c OK/m);

    const deleter = await hold(reader.port);
    await deleter.line();
    for (const command of ['USER alice', `PASS ${PASSWORD}`, 'DELE 1'])
      expect(await deleter.ask(command)).toMatch(/^\+OK/);
    deleter.end('QUIT');
    await expect.poll(() => mail.log()).toMatch(/pop3\(alice\).*Connection closed/);
    expect((await curl(`pop3://127.0.0.1:${reader.port}/1`)).stdout).toMatch('Subject: by curl');
    expect((await curl(`imap://127.0.0.1:${idler.port}/INBOX;UID=1`)).stdout).toMatch('Subject: by curl');
    const source = await execute('smtp-source', [
      '-s',
      '4',
      '-m',
      '20',
      '-f',
      'me@far.test',
      '-t',
      'alice@ours.test',
      `127.0.0.1:${sender.port}`,
    ]);
    expect(source).toMatchObject({ status: 0, stderr: '' });
    await expect.poll(() => mail.mailbox('alice').length).toBe(21);
  });

  test('1,000 messages through 10 reloads are each delivered exactly once', { tags: 'slow' }, async () => {
    const flags = [
      '--listen-port',
      '127.0.0.1:0',
      '--dest-port',
      `${mail.ports.smtp}`,
      '--relay-domain-list',
      'ours.test',
    ];
    const daemon = await Daemon.command(['wrap', 'smtp', ...flags]);
    const { options } = await certificate(daemon.directory);
    const python = launch('python3', [PYTHON, 'thousand', options.sslCertFile, '', daemon.port, '', '']);
    for (let round = 0; round < 10; round++) {
      await expect.poll(() => python.stdout.split('\n').length).toBe(round + 2);
      // Half of them finish under an open session, and half run while messages flow.
      const reloaded = daemon.reload();
      if (round % 2 === 0) await reloaded;
      python.child.stdin.write('\n');
      expect(await reloaded).toBe('Reloaded.');
    }
    expect([await python.exited, python.stderr]).toEqual([0, '']);
    await expect.poll(() => mail.mailbox('carol').length, { interval: 300 }).toBe(1000);
    expect(new Set(mail.mailbox('carol').map((message) => /^Subject: (n\d+)/m.exec(message)[1])).size).toBe(
      1000,
    );
  });

  test.each(['v1', 'v2'])('with sendProxy %s, both see the real client', async (sendProxy) => {
    const localAddress = `127.0.0.2${sendProxy[1]}`;
    const sender = await smtp({ destPort: mail.ports.smtpProxy, sendProxy });
    expect((await swaks(sender, 'erin@ours.test', '--local-interface', localAddress)).status).toBe(0);
    await expect.poll(() => mail.mailbox('erin').join()).toMatch(`[${localAddress}]`);
    const client = await hold((await imap({ destPort: mail.ports.imapProxy, sendProxy })).port, {
      localAddress,
    });
    await client.line();
    client.write(`a LOGIN erin ${PASSWORD}\r\n`);
    await expect.poll(() => mail.log()).toMatch(`rip=${localAddress}`);
  });
});
