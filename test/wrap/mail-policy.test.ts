/** The mail wrappers' tests, their limit on failed logins, `warnOnly`, and their manners toward the backend. */
import { join } from 'node:path';
import { ImapWrap, option, ProtoWrap, SmtpWrap } from 'portwright';
import { describe, expect, test } from 'vitest';
import { exchange, hold, plainServer } from '../support/clients.ts';
import { hubOptions, logOf } from '../support/cluster.ts';
import { Daemon } from '../support/daemon.ts';
import { serve, signal } from '../support/embedded.ts';
import { compiledExample } from '../support/examples.ts';
import { certificate, scratch } from '../support/files.ts';
import {
  MAIL_PROTOCOLS,
  mailBackend,
  mailClient,
  mailWrapper,
  QUIT,
  SECRET,
} from '../support/mail-backends.ts';
import { portwright } from '../support/processes.ts';
import { redisServer } from '../support/redis.ts';

const [FROM, TO] = ['MAIL FROM:<a@far.test>', 'RCPT TO:<u@ours.test>'];
const WELCOME = /Welcome$/;
const TOO_MANY = /too many failed logins/i;

describe('testEnvelope', () => {
  test('runs at MAIL and at each RCPT, on normalised addresses', async () => {
    const seen = [];
    const testEnvelope = (envelope, { peer }) => seen.push({ ...envelope, address: peer.address }) > 0;
    const client = await (await mailWrapper('smtp', { testEnvelope })).connect();
    await client.say('MAIL FROM:<>', 'RCPT TO:<U@Ours.test.>', 'RSET');
    await client.login('alice', SECRET);
    await client.say(Buffer.from('MAIL FROM:<a@bücher.test>').toString('latin1'));
    const common = { helo: 'Client.test', address: '127.0.0.1' };
    expect(seen).toStrictEqual([
      { from: '', to: undefined, user: undefined, ...common },
      { from: '', to: 'u@ours.test', user: undefined, ...common },
      { from: 'a@xn--bcher-kva.test', to: undefined, user: 'alice', ...common },
    ]);
  });

  test('a rule for one address holds however the client writes it', async () => {
    const { connect, backend } = await mailWrapper('smtp', {
      testEnvelope: ({ from }) => from !== 'a@evil.test',
    });
    const client = await connect();
    const forms = [
      '<a@evil.test>',
      'a@evil.test',
      '<a@evil.test.>',
      ' <A@EVIL.test>',
      '<"a"@evil.test>',
      '<"\\a"@evil.test>',
      '<@hop.test:a@evil.test>',
      '<Name <a@evil.test>>',
      '<a(x)@evil.test>',
    ];
    for (const form of forms)
      expect(await client.say(`MAIL FROM:${form}`), form).toBe('550 5.7.1 Sender refused');
    expect(backend.lines).toEqual(['HELO Client.test']);
  });

  test.each([
    [false, '550 5.7.1 Recipient refused', undefined, true],
    [{ reply: '451 4.7.1 Later' }, '451 4.7.1 Later', undefined, true],
    [{ reply: '421 Go', close: true }, '421 Go', undefined, false],
    ['v@ours.test', '250 ok', 'RCPT TO:<v@ours.test> NOTIFY=NEVER', true],
    ['RCPT TO:<w@ours.test>', '250 ok', 'RCPT TO:<w@ours.test>', true],
    ['v@far.test', '554 5.7.1 Relay access denied', undefined, true],
    ['v@ours.test>\r\nRCPT TO:<v@far.test', '501 5.5.4 Syntax error in arguments', undefined, true],
    [undefined, null, undefined, false],
  ])('the verdict %j has the reply %s', async (verdict, reply, forwarded, staysOpen) => {
    const { connect, backend } = await mailWrapper('smtp', {
      testEnvelope: async ({ to }) => !to || verdict,
    });
    const client = await connect();
    expect([await client.say(FROM, `${TO} NOTIFY=NEVER`), backend.lines[2]]).toEqual([reply, forwarded]);
    expect(await client.say('NOOP')).toBe(staysOpen ? '250 ok' : null);
  });

  test('cannot open a relay, and is not asked about what the policy has refused', async () => {
    const asked = [];
    const client = await (
      await mailWrapper('smtp', { testEnvelope: ({ to }) => asked.push(to) > 0 })
    ).connect();
    expect([await client.say(FROM, 'RCPT TO:<u@far.test>'), asked]).toEqual([
      expect.stringMatching(/^554/),
      [undefined],
    ]);
  });

  test('the greylisting example puts mail off once, on every worker and through a reload', async () => {
    const { destPort } = await mailBackend('smtp');
    const flags = `--listen-port 127.0.0.1:0 --dest-port ${destPort} --relay-domain-list ours.test --workers 2 --reload-probation 0`;
    const daemon = await Daemon.start(compiledExample('greylisting.ts'), {
      flags: flags.split(' '),
      env: { GREYLIST_SECONDS: '0.3' },
    });
    const offer = async (to, localAddress) =>
      (await mailClient('smtp', daemon.port, { localAddress })).say(FROM, to);
    expect(await offer(TO, '127.0.0.2')).toMatch(/^451 .*Greylisted/);
    await daemon.reload();
    await expect.poll(() => offer(TO, '127.0.0.3')).toBe('250 ok');
    for (const [to, address] of [
      [TO, '127.0.1.2'],
      ['RCPT TO:<v@ours.test>', '127.0.0.2'],
    ])
      expect(await offer(to, address)).toMatch(/^451/);
    const user = await mailClient('smtp', daemon.port);
    await user.login('alice', SECRET);
    expect(await user.say(FROM, 'RCPT TO:<new@ours.test>')).toBe('250 ok');
  });
});

describe('the tests module', () => {
  const module = (source) => ({ tests: join(scratch({ 'rules.mjs': source }), 'rules.mjs') });

  test('gives testEnvelope and onLogin', async () => {
    const source = `export const onLogin = ({ user }, { state }) => { state.user = user; };
      export const testEnvelope = (_, { state }) => ({ reply: '550 ' + state.user });`;
    const { wrap, connect } = await mailWrapper('smtp', module(source));
    const client = await connect();
    await client.login('alice', SECRET);
    expect([await client.say(FROM), logOf(wrap)]).toEqual([
      '550 alice',
      expect.not.stringMatching('never uses'),
    ]);
  });

  test.each([
    ['imap', 'testEnvelope'],
    ['smtp', 'testEnvelop'],
    ['pop3', 'testReply'],
  ])('the %s wrapper warns of an export %s', async (name, unused) => {
    const { wrap } = await mailWrapper(
      name,
      module(`export const onLogin = () => {}, ${unused} = () => true;`),
    );
    expect(logOf(wrap)).toMatch(`exports "${unused}", which this wrapper never uses`);
  });

  test('one with nothing to use, or a test that is given twice, is an error', async () => {
    const source = 'export const testEnvelope = () => true;';
    await expect(mailWrapper('imap', module(source))).rejects.toThrow('exports neither testLine nor onLogin');
    await expect(mailWrapper('smtp', { ...module(source), testEnvelope: () => true })).rejects.toThrow(
      'Keep one',
    );
    await expect(mailWrapper('smtp', module('export const onLogin = 1;'))).rejects.toThrow(
      /onLogin.*function/,
    );
  });
});

test('an option that a wrapper would never use is refused or warned of', async () => {
  const ports = { listenPort: 1, destPort: 2 };
  expect(() => new ImapWrap({ ...ports, testEnvelope: () => true })).toThrow('testEnvelope');
  expect(() => new ProtoWrap({ ...ports, onLogin: () => {} })).toThrow('onLogin');
  const { wrap } = await mailWrapper('pop3', { onLongLine: 'close', halfCloseTimeout: 5 });
  expect(logOf(wrap)).toMatch(/onLongLine is not used.*halfCloseTimeout is not used/s);
});

test('a subclass keeps its own members and options of the names that the wrappers have gained', async () => {
  const calls = [];
  class Own extends SmtpWrap {
    static options = {
      warnOnly: option.boolean({ help: 'Mine.', default: true }),
      maxLoginFailuresPerIp: option.integer({ help: 'Mine.', default: 1 }),
      blockAddrFile: option.string({ help: 'Mine.', default: 'missing' }),
      cidrDenyFile: option.string({ help: 'Mine.', default: 'missing' }),
    };
    testEnvelope = () => calls.push('testEnvelope');
    onLogin = () => calls.push('onLogin');
  }
  const { destPort } = await mailBackend('smtp');
  const wrap = await serve({ destPort, allowOpenRelay: true, blockAddrList: 'far.test' }, {}, Own);
  const client = await mailClient('smtp', wrap.port);
  await client.login('alice', 'guess');
  expect([
    await client.login('alice', SECRET),
    await client.say(FROM),
    await client.say('MAIL FROM:<>'),
    calls,
  ]).toEqual([expect.stringMatching(WELCOME), expect.stringMatching(/^550/), '250 ok', []]);
});

describe.each(MAIL_PROTOCOLS)('%s', (name) => {
  test('onLogin hears each result before the client does, and one that throws ends the session', async () => {
    const heard = [];
    const onLogin = async (login, { peer }) => {
      await new Promise((resolve) => setTimeout(resolve, 10));
      if (login.user === 'mallory') throw new Error('No.');
      heard.push({ ...login, address: peer.address });
    };
    const { connect } = await mailWrapper(name, { onLogin });
    const client = await connect();
    await client.login('alice', 'guess');
    await client.login('bob', SECRET);
    expect(heard).toEqual([
      { user: 'alice', ok: false, address: '127.0.0.1' },
      { user: 'bob', ok: true, address: '127.0.0.1' },
    ]);
    expect(await (await connect()).login('mallory', SECRET)).toBeNull();
  });

  test('maxLoginFailuresPerIp counts over connections, and then no password reaches the backend', async () => {
    const { connect, backend, logged } = await mailWrapper(name, { maxLoginFailuresPerIp: '2/1h' });
    const login = async (password, localAddress) =>
      (await connect({ localAddress })).login('alice', password);
    for (const password of [SECRET, SECRET, 'one', SECRET]) await login(password);
    expect(await login('two')).toMatch(/No$/);
    const before = backend.lines.length;
    expect(await login(SECRET)).toMatch(TOO_MANY);
    expect(backend.lines.slice(before).filter((line) => /^(AUTH|PASS|a LOGIN)/.test(line))).toEqual([]);
    expect(logged('maxLoginFailuresPerIp')).toMatchObject([{ user: 'alice' }]);
    expect(await login(SECRET, '127.0.0.2')).toMatch(WELCOME);
  });

  test('guesses made all at once get no more tries, and right passwords all get in', async () => {
    let judged = 0;
    const judging = () => new Promise((resolve) => setTimeout(resolve, 20, void judged++));
    const { connect } = await mailWrapper(name, { maxLoginFailuresPerIp: '3/1h' }, judging);
    const crowd = async (password) => {
      const clients = await Promise.all(Array.from({ length: 8 }, () => connect()));
      return Promise.all(clients.map((client) => client.login('alice', password)));
    };
    expect(await crowd(SECRET)).toEqual(Array(8).fill(expect.stringMatching(WELCOME)));
    expect([(await crowd('guess')).filter((reply) => TOO_MANY.test(reply)).length, judged]).toEqual([5, 11]);
  });

  test('a client over maxConnectionsPerIp gets a goodbye, also inside TLS', async () => {
    const { options } = await certificate(scratch());
    const listenPort = ['127.0.0.1:0', '127.0.0.2:0/tls'];
    const { wrap, connect, logged } = await mailWrapper(name, {
      ...options,
      listenPort,
      maxConnectionsPerIp: 1,
    });
    await connect();
    const secure = { host: '127.0.0.2', localAddress: '127.0.0.1', tls: { rejectUnauthorized: false } };
    for (const client of [await hold(wrap.port), await hold(wrap.listeners[1].port, secure)])
      expect(await client.rest()).toMatch(/^(421|-ERR|\* BYE) .*Too many connections.*\r\n$/);
    expect(logged('Refused a client.')).toMatchObject(Array(2).fill({ rule: 'maxConnectionsPerIp' }));
  });

  test.each([
    ['v1', 1],
    ['v2', 2],
  ])('with sendProxy %s, STARTTLS never abandons a backend connection', async (sendProxy, count) => {
    const { options } = await certificate(scratch());
    const { connect, backend } = await mailWrapper(name, { ...options, sendProxy });
    const client = await (await connect()).startTls();
    await client.login('alice', SECRET);
    await client.say(QUIT[name]);
    await expect.poll(() => backend.sockets.filter((socket) => !socket.readableEnded)).toEqual([]);
    expect([
      backend.sockets.length,
      backend.lines.filter((line) => /(QUIT|LOGOUT)$/.test(line)).length,
    ]).toEqual([count, count]);
  });
});

test('STARTTLS undoes an SMTP login, and its label', async () => {
  const { options } = await certificate(scratch());
  const labels = [];
  const testEnvelope = ({ user }, { client }) => labels.push([user, client.label]) > 0;
  const client = await (await mailWrapper('smtp', { ...options, testEnvelope })).connect();
  await client.login('alice', SECRET);
  await client.say(FROM);
  await (await client.startTls()).say(FROM);
  expect(labels).toEqual([
    ['alice', 'alice'],
    [undefined, undefined],
  ]);
});

test('only 64 clients over their limit at a time get a handshake for their goodbye', async () => {
  const { options } = await certificate(scratch());
  const listenPort = '127.0.0.1:0/tls';
  const { wrap } = await mailWrapper('imap', { ...options, listenPort, maxConnectionsPerIp: 1 });
  const secure = () => hold(wrap.port, { tls: { rejectUnauthorized: false } });
  await (await secure()).line();
  const silent = await Promise.all(Array.from({ length: 64 }, () => hold(wrap.port)));
  await expect(secure()).rejects.toMatchObject({ code: 'ECONNRESET' });
  silent[0].destroy();
  await expect.poll(async () => (await secure()).rest()).toMatch('Too many connections');
});

describe('maxLoginFailuresPerIp', () => {
  const limited = (destPort, more) => `import { ImapWrap } from 'portwright';
    await new ImapWrap(${JSON.stringify({ listenPort: '127.0.0.1:0', destPort, reloadProbation: 0, maxLoginFailuresPerIp: '6/1h', ...more })}).run();`;
  const guess = async ({ port }) => (await mailClient('imap', port)).login('alice', 'guess');

  test('counts over workers and through a reload', async () => {
    const daemon = await Daemon.start(limited((await mailBackend('imap')).destPort, { workers: 2 }));
    for (let count = 0; count < 3; count++) await guess(daemon);
    await daemon.reload();
    const replies = await Promise.all(Array.from({ length: 20 }, () => guess(daemon)));
    expect(replies.filter((reply) => !TOO_MANY.test(reply))).toEqual(Array(3).fill('a NO No'));
  });

  test('counts over machines and protocols with Redis', async (context) => {
    const options = { ...(await hubOptions(context, 'redis')), maxLoginFailuresPerIp: '1/1h' };
    const [one, other] = [await mailWrapper('imap', options), await mailWrapper('smtp', options)];
    expect(await guess(one.wrap)).toBe('a NO No');
    expect(await (await other.connect()).login('alice', SECRET)).toMatch(TOO_MANY);
  });

  test('refuses logins for now while the store is down', async (context) => {
    const redis = await redisServer(context);
    const { connect, backend, logged } = await mailWrapper('imap', {
      clusterUrl: redis.url,
      maxLoginFailuresPerIp: '9/1h',
    });
    process.kill(redis.pid, 'SIGKILL');
    await redis.exited;
    expect([await (await connect()).login('alice', SECRET), backend.lines]).toEqual([
      expect.stringMatching(/try again later/),
      [],
    ]);
    expect(logged('count of failed logins is not available')).toHaveLength(1);
  });

  test('is refused where each client has a process of its own, and so no shared store', async () => {
    const flags = '--dest-port 2 --standalone no --max-login-failures-per-ip 1/h'.split(' ');
    const { status, stderr } = await portwright(['check', 'wrap', 'imap', ...flags]);
    expect([status, stderr]).toEqual([2, expect.stringContaining('maxLoginFailuresPerIp cannot count')]);
  });

  test('forgets after its time', async () => {
    const { wrap } = await mailWrapper('imap', { maxLoginFailuresPerIp: '1/0.2s' });
    await guess(wrap);
    await expect.poll(() => guess(wrap)).toBe('a NO No');
  });

  test('counts the real client behind a balancer, and an IPv6 /64 as one', async () => {
    const { connect } = await mailWrapper('imap', {
      proxyProtocol: true,
      proxyFrom: '127.0.0.1',
      maxLoginFailuresPerIp: '1/h',
    });
    const from = async (address) =>
      (await connect({ header: `PROXY TCP6 ${address} ::1 1 2\r\n` })).login('alice', 'guess');
    expect([
      await from('2001:db8::1'),
      await from('2001:db8::ffff:2'),
      await from('2001:db8:0:1::1'),
    ]).toEqual(['a NO No', expect.stringMatching(TOO_MANY), 'a NO No']);
  });

  test("does not count a backend's temporary fault, nor hold an attempt for a client that has gone", async () => {
    const replies = ['a NO [UNAVAILABLE] Later'];
    const { connect } = await mailWrapper('imap', { maxLoginFailuresPerIp: '1/h' }, () => replies.shift());
    await (await connect()).login('alice', SECRET);
    expect(await (await connect()).say('a AUTHENTICATE PLAIN')).toBe('+ ');
    expect(await (await connect()).login('alice', SECRET)).toMatch(WELCOME);
  });
});

describe('warnOnly', () => {
  test('logs what the block lists and the tests would refuse, and lets it pass as it was', async () => {
    const { connect, backend, logged } = await mailWrapper('smtp', {
      warnOnly: true,
      blockAddrList: 'far.test',
      blockBodyList: 'spam',
      maxLineLength: 30,
      testEnvelope: ({ to }) => !to || { reply: '451 Later', close: true },
      testLine: (line) => (line === 'NOOP' ? 'RSET' : line !== 'HELP' || undefined),
    });
    const lines = [FROM, TO, 'DATA', 'spam\r\n.', 'NOOP', 'HELP', `NOOP ${'x'.repeat(40)}`];
    const client = await connect();
    for (const line of lines) expect(await client.say(line), line).toMatch(/^[23]/);
    expect(backend.lines.slice(1)).toEqual(lines.join('\r\n').split('\r\n'));
    expect(logged('Would have refused').map(({ rule }) => rule)).toEqual([
      'blockAddrList',
      'testEnvelope',
      'blockBodyList',
    ]);
    expect([
      logged('Would have filtered').length,
      logged('A test threw').length,
      logged(/^(Refused|Filtered)/),
    ]).toEqual([2, 1, []]);
  });

  test('never opens a relay, nor loosens a protocol check or a limit', async () => {
    const { options } = await certificate(scratch());
    const strict = {
      ...options,
      warnOnly: true,
      requireTls: true,
      maxRcpt: 1,
      maxMsgSize: 100,
      blockBodyList: 'spam',
    };
    const client = await (await mailWrapper('smtp', strict)).connect();
    const steps = [
      [`AUTH PLAIN ${btoa(`\0a\0${SECRET}`)}`, 530],
      ['XCLIENT ADDR=1.2.3.4', 550],
      [`NOOP ${'x'.repeat(600)}`, 500],
      ['NOOP\0', 500],
      [TO, 503],
      [`${FROM} SIZE=101`, 552],
      [FROM, 250],
      ['RCPT TO:<u@far.test>', 554],
      [TO, 250],
      [TO, 452],
      ['DATA', 354],
      ['spam\r\na\n.\nb\r\n.', 550],
    ];
    for (const [line, code] of steps) expect(Number.parseInt(await client.say(line), 10), line).toBe(code);
  });

  test('warns if only a test would keep the relay closed', async () => {
    const { destPort } = await mailBackend('smtp');
    expect(logOf(await serve({ destPort, allowOpenRelay: true, warnOnly: true }, {}, SmtpWrap))).toMatch(
      'no test of the wrapper can stop relaying',
    );
  });

  test('the line filter passes every byte, and logs what it would have done', async () => {
    const backend = await plainServer((socket) => socket.pipe(socket));
    const testLine = (line) => ({ drop: false, swap: 'x', bye: { close: true } })[line] ?? true;
    const wrap = await serve(
      { destPort: backend.port, warnOnly: true, maxLineLength: 5, testLine },
      {},
      ProtoWrap,
    );
    const text = 'ok\r\ntoo long\ndrop\nswap\nbye\nafter';
    expect(await exchange(wrap.port, text)).toBe(text);
    const actions = wrap.records
      .filter(({ msg }) => msg === 'Would have filtered a line.')
      .map(({ action }) => action);
    expect(actions).toEqual(['truncated', 'dropped', 'replaced', 'closed']);
  });
});

describe('refuseEarlyTalkers', () => {
  /** As postscreen, the backend sends its greeting's first line, and the last one only later. */
  async function teased(options) {
    const [rest, received] = [signal(), []];
    const backend = await plainServer((socket) => {
      socket.write('220-wait\r\n');
      socket.on('data', (data) => received.push(String(data)) && socket.write('250 ok\r\n'));
      rest.then(() => socket.write('220 hi\r\n'));
    });
    const wrap = await serve(
      { destPort: backend.port, relayDomainList: 'ours.test', ...options },
      {},
      SmtpWrap,
    );
    return { wrap, client: await hold(wrap.port), finishGreeting: rest.give, received };
  }

  test('refuses a client that talks before the end of the greeting', async () => {
    const { wrap, client, received } = await teased({ refuseEarlyTalkers: true });
    expect([await client.line(), await client.ask('EHLO c'), await client.line(), received]).toEqual([
      '220-wait',
      expect.stringMatching(/^521 /),
      null,
      [],
    ]);
    await expect
      .poll(() => wrap.records.at(-1))
      .toMatchObject({ msg: 'A session has ended.', reason: 'early talker' });
  });

  test('serves one that waits', async () => {
    const { client, finishGreeting } = await teased({ refuseEarlyTalkers: true });
    expect([await client.line(), finishGreeting(), await client.line(), await client.ask('HELO c')]).toEqual([
      '220-wait',
      undefined,
      '220 hi',
      '250 ok',
    ]);
  });

  test('is off by default', async () => {
    const { client, finishGreeting } = await teased({});
    client.end('HELO c\r\n', finishGreeting);
    expect(await client.rest()).toMatch(/^220-wait\r\n220 hi\r\n250 ok\r\n/);
  });
});

test('an SMTP wrapper that stops says QUIT to its backend', async () => {
  const { wrap, connect, backend } = await mailWrapper('smtp');
  await connect();
  await wrap.stop();
  await expect.poll(() => backend.lines).toEqual(['HELO Client.test', 'QUIT']);
});
