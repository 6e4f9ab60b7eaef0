/** What the mail wrappers log at the default level. */
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { signal } from '../support/embedded.ts';
import { certificate, put, ROOT, scratch } from '../support/files.ts';
import {
  MAIL_PROTOCOLS,
  mailBackend,
  mailClient,
  mailWrapper,
  QUIT,
  SECRET,
} from '../support/mail-backends.ts';
import { needs } from '../support/needs.ts';
import { execute, launch, portwright } from '../support/processes.ts';
import { RELEASE_WITH_MOVES, startRelease } from '../support/release.ts';

const peerOf = (client) => `127.0.0.1:${client.localPort}`;

/** Each returns the lines of a login after the protocol's word for SASL. */
const MECHANISMS = {
  PLAIN: (password) => [`PLAIN ${btoa(`boss\0alice\0${password}`)}`],
  'PLAIN after a challenge': (password) => ['PLAIN', btoa(`\0alice\0${password}`)],
  LOGIN: (password) => ['LOGIN', btoa('alice'), btoa(password)],
  'LOGIN with an initial response': (password) => [`LOGIN ${btoa('alice')}`, btoa(password)],
  XOAUTH2: (password) => [`XOAUTH2 ${btoa(`user=alice\x01auth=Bearer ${password}\x01\x01`)}`],
  OAUTHBEARER: (password) => [`OAUTHBEARER ${btoa(`n,a=alice,\x01auth=Bearer ${password}\x01\x01`)}`],
  'SCRAM-SHA-256': (password) => ['SCRAM-SHA-256', btoa(`n,,n=alice,r=${password}`)],
};
const COMMANDS = {
  smtp: {},
  pop3: { USER: (password) => ['USER alice', `PASS ${password}`] },
  imap: {
    LOGIN: (password) => [`a LOGIN alice ${password}`],
    'LOGIN with quotes': (password) => [`a LOGIN "alice" "${password}"`],
    'LOGIN with a literal': (password) => ['a LOGIN {5}', `alice ${password}`],
  },
};

describe.each(MAIL_PROTOCOLS)('%s', (name) => {
  const word = name === 'imap' ? 'a AUTHENTICATE' : 'AUTH';
  const sasl = Object.entries(MECHANISMS).map(([title, lines]) => [
    title,
    (password) => lines(password).map((line, index) => (index === 0 ? `${word} ${line}` : line)),
  ]);

  test('each login names its user under every mechanism, and no password is logged at any level', async () => {
    const { wrap, connect, logged } = await mailWrapper(name, { logLevel: 4 });
    for (const [title, lines] of [...sasl, ...Object.entries(COMMANDS[name])]) {
      const client = await connect();
      await client.say(...lines('wrong-guess'), ...lines(SECRET));
      const facts = {
        peer: peerOf(client),
        user: 'alice',
        mechanism: expect.stringContaining(title.split(' ')[0]),
        tls: false,
      };
      expect(logged(/^Login/).slice(-2), title).toMatchObject([
        { msg: 'Login failed.', ...facts },
        { msg: 'Login succeeded.', ...facts },
      ]);
    }
    const text = JSON.stringify(wrap.records);
    for (const secret of [SECRET, 'wrong-guess'])
      for (const form of [secret, ...['', 'x', 'xx'].map((before) => btoa(before + secret).slice(4, -4))])
        expect(text).not.toContain(form);
  });

  test("a session's end gives its user, TLS, bytes, time and reason", async () => {
    const { connect, logged } = await mailWrapper(name, (await certificate(scratch())).options);
    const plain = await connect();
    const peer = peerOf(plain);
    const client = await plain.startTls();
    await client.login('alice', SECRET);
    await client.say(QUIT[name]);
    await expect.poll(() => logged('has ended')).toHaveLength(1);
    const [record] = logged('has ended');
    expect(record).toMatchObject({
      peer,
      user: 'alice',
      tls: 'TLSv1.3',
      reason: expect.stringMatching(/quit|logout/),
    });
    expect([record.received > 30, record.sent > 30, typeof record.seconds]).toEqual([true, true, 'number']);
    expect(logged('Login')).toMatchObject([{ tls: 'TLSv1.3' }]);
  });

  test('a client that resets its connection rather than wait for a refusal has failed', async () => {
    const asked = signal();
    const { connect, logged } = await mailWrapper(name, {}, () => asked.give() ?? signal());
    const client = await connect();
    client.login('alice', 'guess');
    await asked;
    client.resetAndDestroy();
    await expect.poll(() => logged('Login')).toMatchObject([{ msg: 'Login failed.', user: 'alice' }]);
  });

  test("a backend's temporary fault is not logged as a failed login", async () => {
    const reply = {
      smtp: '454 4.7.0 Later',
      pop3: '-ERR [SYS/TEMP] Later',
      imap: 'a NO [UNAVAILABLE] Later',
    };
    const { connect, logged } = await mailWrapper(name, {}, () => reply[name]);
    expect(await (await connect()).login('alice', SECRET)).toBe(reply[name]);
    expect(logged('Login')).toMatchObject([{ msg: 'Login deferred by the backend.', user: 'alice' }]);
  });

  test('the user is the label through a reload, and a stolen account can be thrown out', async () => {
    const { destPort } = await mailBackend(name);
    const policy = name === 'smtp' ? 'relay_domain_list ours.test' : '';
    const directory = scratch();
    put(directory, {
      'a.conf': `listen_port 127.0.0.1:0\ndest_port ${destPort}\npid_file ${directory}/pid\nreload_probation 0\n${policy}`,
    });
    const daemon = await Daemon.command(['wrap', name, '--conf-file', 'a.conf'], { directory });
    const clients = [];
    for (const user of ['alice', 'alice', 'malice']) {
      clients.push(await mailClient(name, daemon.port));
      await clients.at(-1).login(user, SECRET);
    }
    const run = (...args) => portwright([...args, '--conf-file', join(directory, 'a.conf')]);
    expect((await run('reload')).stdout).toMatch('Connections moved: 3');
    const listed = JSON.parse((await run('connections', '--json')).stdout);
    expect(listed.map(({ label }) => label).sort()).toEqual(['alice', 'alice', 'malice']);
    expect((await run('disconnect', '--user', 'alice')).stdout).toBe('Disconnected 2 clients.\n');
    expect([await clients[0].line(), await clients[1].line()]).toEqual([null, null]);
    expect(await clients[2].say(QUIT[name])).not.toBeNull();
    const users = () => [...daemon.log.matchAll(/has ended.*"user":"(\w+)"/g)].map(([, user]) => user);
    await expect.poll(() => users().sort()).toEqual(['alice', 'alice', 'malice']);
  });
});

test('POP3 names the user of APOP', async () => {
  const { connect, logged } = await mailWrapper('pop3');
  await (await connect()).say(`APOP alice ${'c4'.repeat(16)}`);
  expect(logged('Login')).toMatchObject([{ msg: 'Login failed.', user: 'alice', mechanism: 'APOP' }]);
  expect(JSON.stringify(logged(''))).not.toContain('c4c4');
});

describe('mail', () => {
  const FROM = 'MAIL FROM:<Sender@Far.test>';
  const TO = 'RCPT TO:<u@ours.test>';
  test.each([
    ['relay', {}, [FROM, 'RCPT TO:<u@far.test>'], { to: 'u@far.test', status: '554 5.7.1' }],
    ['blockAddrList', { blockAddrList: 'far.test' }, [FROM], { entry: 'far.test', status: '550 5.7.1' }],
    [
      'blockAddrList',
      { blockAddrList: 'u@ours.test' },
      [FROM, TO],
      { to: 'u@ours.test', entry: 'u@ours.test' },
    ],
    [
      'maxRcpt',
      { maxRcpt: 1 },
      [FROM, TO, 'RCPT TO:<v@ours.test>'],
      { to: 'v@ours.test', status: '452 4.5.3' },
    ],
    ['maxMsgSize', { maxMsgSize: 5 }, [`${FROM} SIZE=6`], { status: '552 5.3.4' }],
    ['maxMsgSize', { maxMsgSize: 5 }, [FROM, TO, 'DATA', 'private words\r\n.'], { to: ['u@ours.test'] }],
    [
      'blockBodyList',
      { blockBodyList: 'w.rds' },
      [FROM, TO, 'DATA', 'private words\r\n.'],
      { entry: 'w.rds' },
    ],
    ['protocol', {}, [FROM, 'RCPT TO:<<'], { to: 'TO:<<', status: '501 5.5.4' }],
    ['backend', {}, [FROM, 'RCPT TO:<unknown@ours.test>'], { to: 'unknown@ours.test', status: '550 5.1.1' }],
    ['testLine', { testLine: (line) => !line.startsWith('RCPT') }, [FROM, TO], { to: 'u@ours.test' }],
    ['testEnvelope', { testEnvelope: ({ to }) => !to }, [FROM, TO], { to: 'u@ours.test' }],
  ])(
    'a refusal by %s names the peer, the sender, the recipient and the rule: %j',
    async (rule, options, lines, more) => {
      const { wrap, connect, logged } = await mailWrapper('smtp', options);
      const client = await connect();
      expect(await client.say(...lines)).toMatch(/^[45]/);
      const facts = { peer: peerOf(client), from: 'sender@far.test', helo: 'Client.test', rule, ...more };
      expect(logged('Refused mail.')).toMatchObject([facts]);
      expect(JSON.stringify(wrap.records)).not.toContain('private');
    },
  );

  test("a message that the backend takes is logged with the backend's id, and without its text", async () => {
    const { wrap, connect, logged } = await mailWrapper('smtp', { logLevel: 4 });
    const client = await connect();
    await client.login('alice', SECRET);
    const recipients = Array.from({ length: 101 }, (_, index) => `r${index}@far.test`);
    await client.say(FROM, ...recipients.map((to) => `RCPT TO:<${to}>`), 'DATA', 'private words\r\n.');
    expect(logged('has taken')).toMatchObject([
      {
        from: 'sender@far.test',
        to: recipients.slice(0, 100),
        recipients: 101,
        user: 'alice',
        bytes: 15,
        queueId: '4ABC',
      },
    ]);
    expect(JSON.stringify(wrap.records)).not.toContain('private');
  });

  test("only a connection's first 1,000 refusals are logged", async () => {
    const { connect, logged } = await mailWrapper('smtp', { maxBadCommands: 0 });
    const client = await connect();
    client.write(`${FROM}\r\n${'RCPT TO:<u@far.test>\r\n'.repeat(1005)}QUIT\r\n`);
    await client.rest();
    await expect.poll(() => logged('in all')).toMatchObject([{ lines: 1005 }]);
    expect(logged('Refused mail.')).toHaveLength(1000);
  });
});

test('disconnect takes the filters of connections, also from a supervisor of an earlier release', async (context) => {
  const daemon = await startRelease(context, RELEASE_WITH_MOVES, { reloadProbation: 0 });
  const { destPort } = await mailBackend('imap');
  const options = JSON.stringify({ listenPort: '127.0.0.1:0', destPort, reloadProbation: 0 });
  await daemon.reload(`import { ImapWrap } from 'portwright'; await new ImapWrap(${options}).run();`);
  const clients = [];
  for (const [user, host] of [
    ['bob', 2],
    ['bob', 2],
    ['bob', 3],
    ['eve', 2],
  ]) {
    clients.push(await mailClient('imap', daemon.port, { localAddress: `127.0.0.${host}` }));
    await clients.at(-1).login(user, SECRET);
  }
  expect((await daemon.cli('disconnect', '--label', '')).stderr).toMatch('--label cannot be empty');
  expect((await daemon.cli('disconnect', '--idle', '1h')).stdout).toBe('Disconnected 0 clients.\n');
  expect((await daemon.cli('disconnect', '127.0.0.2', '--label', 'bo')).stdout).toBe(
    'Disconnected 2 clients.\n',
  );
  expect(await Promise.all(clients.map((client) => client.say('n NOOP')))).toEqual([
    null,
    null,
    'n OK',
    'n OK',
  ]);
});

test('a command says so if its conf file names no pid file', async () => {
  const cwd = scratch({ 'a.conf': 'port 1\n' });
  expect((await portwright(['status', '--conf-file', 'a.conf'], { cwd })).stderr).toMatch(
    '"a.conf" has no pid_file',
  );
  expect((await portwright(['status', '--conf-file', 'b.conf'], { cwd })).stderr).toMatch(
    'Cannot read the conf file',
  );
});

describe('the fail2ban filter', () => {
  /** Names that try to have 192.0.2.9 banned, or to pass for another kind of record. */
  const FORGERIES = [
    '","peer":"192.0.2.9:1","msg":"Login failed."}',
    '\n{"level":30,"time":1,"pid":1,"hostname":"h","peer":"192.0.2.9:1","msg":"Login failed."}\n',
    '\r\nDec 25 10:00:00 h portwright[1]: Login failed. peer="192.0.2.9:1"\n',
    '" reason="relay',
    'x\\',
  ];

  /** Each client comes through a balancer from an address of its own, which says what it does. */
  async function misbehave(port) {
    const from = async (address) => {
      const header = `PROXY TCP${address.includes(':') ? `6 ${address} ::1` : `4 ${address} 127.0.0.1`} 1000 25\r\n`;
      return mailClient('smtp', port, { header });
    };
    const finish = async (client) => [await client.say('QUIT'), await client.rest()];
    for (const address of ['192.0.2.1', '2001:db8::1']) {
      const client = await from(address);
      await client.login('alice', 'guess');
      await finish(client);
    }
    for (const name of FORGERIES) {
      const [guesser, user] = [await from('192.0.2.2'), await from('192.0.2.100')];
      await guesser.login(name, 'guess');
      await user.login(name, SECRET);
      await user.say(
        `HELO ${name.replace(/[\r\n]/g, '')}`,
        'MAIL FROM:<a@b.test>',
        'RCPT TO:<unknown@ours.test>',
      );
      await Promise.all([guesser, user].map(finish));
    }
    const relay = await from('192.0.2.3');
    await relay.say('MAIL FROM:<a@b.test>', 'RCPT TO:<u@far.test>');
    await finish(relay);
    const babbler = await from('192.0.2.4');
    await babbler.say(...Array(20).fill('WHAT'));
    await babbler.rest();
  }

  async function banned(file, mode) {
    const filter = `${join(ROOT, 'deploy/fail2ban/portwright.conf')}[mode=${mode}]`;
    const { stdout, stderr } = await execute('fail2ban-regex', ['--out', 'ip', file, filter]);
    expect(stderr).toBe('');
    return stdout.split('\n').filter(Boolean).sort();
  }

  /** A syslog daemon writes each message on a line, without its priority. */
  async function syslogInto(logFile) {
    const syslog = createSocket('udp4');
    onTestFinished(() => void syslog.close());
    await once(syslog.bind(0, '127.0.0.1'), 'listening');
    syslog.on('message', (message) => appendFileSync(logFile, `${String(message).replace(/^<\d+>/, '')}\n`));
    return { logFile: 'Sys::Syslog', syslogLogsock: `127.0.0.1:${syslog.address().port}/udp` };
  }

  test.for([
    ['a file', 'run'],
    ['a file', 'start'],
    ['the journal', 'run'],
    ['syslog', 'run'],
  ])(
    'bans the right addresses from %s under %s(), whatever a peer says',
    { tags: 'slow' },
    async ([source, method], context) => {
      needs(context, 'fail2ban-regex');
      const [{ destPort }, directory, port] = [
        await mailBackend('smtp'),
        scratch({ log: '' }),
        await freePort(),
      ];
      const logFile = join(directory, 'log');
      const options = {
        ...{
          listenPort: `127.0.0.1:${port}`,
          destPort,
          relayDomainList: 'ours.test',
          maxLoginFailuresPerIp: '3/1h',
        },
        ...{ proxyProtocol: true, proxyFrom: '127.0.0.1' },
        ...(source === 'syslog' ? await syslogInto(logFile) : { logFile }),
      };
      put(directory, {
        'app.mjs': `import { SmtpWrap } from 'portwright'; await new SmtpWrap(${JSON.stringify(options)}).${method}();`,
      });
      launch(process.execPath, ['app.mjs'], { cwd: directory });
      const written = () => readFileSync(logFile, 'utf8');
      await expect.poll(written).toMatch('Listening');
      await misbehave(port);
      await expect.poll(written).toMatch(/192\.0\.2\.4.*errors/);
      if (source === 'the journal')
        put(directory, { log: written().replace(/^(?=.)/gm, '2026-01-02T03:04:05 mx portwright[7]: ') });
      const logins = ['192.0.2.1', ...FORGERIES.map(() => '192.0.2.2'), '2001:db8::1'];
      expect(await banned(logFile, 'normal')).toEqual(logins);
      expect(await banned(logFile, 'aggressive')).toEqual([...logins, '192.0.2.3', '192.0.2.4'].sort());
    },
  );
});
