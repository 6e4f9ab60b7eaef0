/** A wrapper's sessions at a reload. The backends are scripted, and `test/move/real-peers.test.ts` has real ones. */
import { once } from 'node:events';
import { connect as tlsConnect } from 'node:tls';
import { Dialogue, DialogueWrap, ImapWrap, Pop3Wrap, ProtoWrap, SmtpWrap } from 'portwright';
import { testServer } from 'portwright/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { hold, talker } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { signal } from '../support/embedded.ts';
import { certificate, put, scratch } from '../support/files.ts';
import { scripted } from '../support/mail-backends.ts';
import { childrenOf } from '../support/processes.ts';

/** Serves a wrapper in this process. `reload` takes the options, and perhaps the class, of the new code. */
async function wrapper(Kind, backend, first = {}) {
  const records = [];
  const given = { listenPort: 1, destPort: backend.destPort, logFunction: (record) => records.push(record) };
  const classFor = (options, Base = Kind) =>
    class extends Base {
      constructor() {
        super({ ...given, ...options });
      }
    };
  const server = await testServer(classFor(first));
  onTestFinished(() => server.stop());
  const connect = async () => {
    const client = await server.connect();
    return Object.assign(client, {
      ask: (text) => client.write(`${text}\r\n`).then(() => client.readLine()),
    });
  };
  return { records, connect, reload: (options = first, Base) => server.reload(classFor(options, Base)) };
}

const echo = () => scripted('', (line) => line);
const tagging = (tag) => ({ testLine: (line) => `${tag} ${line}` });
const delivered = () => new Promise((resolve) => setTimeout(resolve, 20));

describe('ProtoWrap', () => {
  test.each([
    [
      'a held line is judged whole by the new test',
      tagging('old'),
      tagging('new'),
      ['new abcdef', 'new ghi'],
    ],
    ['a line that has begun to pass is left alone', {}, tagging('new'), ['abcdef', 'new ghi']],
    ['a held line is released if no rule is left', tagging('old'), {}, ['abcdef', 'ghi']],
    ['nothing is joined to a line that was cut', { maxLineLength: 2 }, {}, ['ab', 'ghi']],
    ['a lower limit cuts a held line', tagging('old'), { maxLineLength: 2 }, ['ab', 'gh']],
  ])('in the middle of a line, %s', async (_name, before, after, expected) => {
    const backend = await echo();
    const wrap = await wrapper(ProtoWrap, backend, before);
    const client = await wrap.connect();
    await client.ask('x');
    await client.write('abc').then(delivered);
    for (let count = 0; count < 2; count++) await wrap.reload(after);
    expect([await client.ask('def'), await client.ask('ghi'), backend.sockets.length]).toEqual([
      ...expected,
      1,
    ]);
  });

  test("half of a reply goes along too, and a session waits for its test's verdict", async () => {
    const [backend, asked, verdict] = [await echo(), signal(), signal()];
    const wrap = await wrapper(ProtoWrap, backend, {
      testReply: () => true,
      testLine: () => asked.give() ?? verdict,
    });
    const client = await wrap.connect();
    client.write('one\ntwo\n');
    await asked;
    await wrap.reload(tagging('new'));
    verdict.give('old');
    expect([await client.readLine(), await client.readLine()]).toEqual(['old', 'old']);
    backend.sockets[0].write('half ');
    await delivered();
    await wrap.reload(tagging('new'));
    expect(await client.ask('three')).toBe('half new three');
  });

  test('context.state goes along, and a session stays if it cannot be copied whole', async () => {
    const testLine =
      (tag) =>
      (line, { state }) => {
        state.count = (state.count ?? 0) + 1;
        if (line === 'class')
          state.url = new (class Own {
            method() {}
          })();
        return `${tag} ${state.count}`;
      };
    const wrap = await wrapper(ProtoWrap, await echo(), { testLine: testLine('old'), drainTimeout: 2 });
    const [moving, staying] = [await wrap.connect(), await wrap.connect()];
    await Promise.all([moving.ask('x'), staying.ask('class')]);
    await wrap.reload({ testLine: testLine('new') });
    expect([await moving.ask('x'), await staying.ask('x')]).toEqual(['new 2', 'old 2']);
    expect(JSON.stringify(wrap.records)).toMatch('the methods of the class Own at .context.state.url');
    // Unlike a handler's state, it does not move in part when the drain ends.
    expect(await staying.readLine()).toBeNull();
  });

  test.each(['processRequest', 'relay', 'openBackend'])(
    "a subclass's own %s keeps its sessions where they are",
    async (name) => {
      class Own extends ProtoWrap {
        [name](argument) {
          return super[name](argument);
        }
      }
      const wrap = await wrapper(Own, await echo(), tagging('old'));
      const client = await wrap.connect();
      await client.ask('x');
      await wrap.reload(tagging('new'));
      expect(await client.ask('x')).toBe('old x');
    },
  );

  test('a session is not offered to another kind of wrapper', async () => {
    const wrap = await wrapper(ProtoWrap, await echo(), tagging('old'));
    const client = await wrap.connect();
    await client.ask('x');
    await wrap.reload({}, ImapWrap);
    expect(await client.ask('x')).toBe('old x');
  });
});

describe('SMTP', () => {
  const POLICY = { relayDomainList: 'ours.test', maxRcpt: 2, maxBadCommands: 3 };
  const smtpBackend = () =>
    scripted('220 hi', (line, lines) => {
      const inMessage = line !== '.' && lines.lastIndexOf('DATA') > lines.lastIndexOf('.');
      return line === 'DATA' ? '354 go' : inMessage ? '' : line.startsWith('AUTH') ? '235 in' : '250 ok';
    });
  const codes = async (client, ...commands) => {
    const replies = [];
    for (const command of commands) replies.push((await client.ask(command)).slice(0, 3));
    return replies.join(' ');
  };

  test('the login, the envelope, half a command and the count of errors go along', async () => {
    const backend = await smtpBackend();
    const wrap = await wrapper(SmtpWrap, backend, POLICY);
    const client = await wrap.connect();
    await client.readLine();
    await codes(
      client,
      'HELO c',
      'AUTH PLAIN eA==',
      'MAIL FROM:<a@b.test>',
      'RCPT TO:<1@far.test>',
      'BAD',
      'BAD',
    );
    await client.write('RCPT TO:<2@f').then(delivered);
    await wrap.reload({ ...POLICY, testLine: (line) => line !== 'NOOP' });
    expect(await codes(client, 'ar.test>', 'RCPT TO:<3@far.test>', 'NOOP', 'BAD')).toBe('250 452 550 500');
    expect([await client.readLine(), backend.sockets.length]).toEqual([
      expect.stringMatching('Too many errors'),
      1,
    ]);
  });

  test('a sender who has just been blocked is refused, in an open transaction too', async () => {
    const wrap = await wrapper(SmtpWrap, await smtpBackend(), POLICY);
    const client = await wrap.connect();
    await client.readLine();
    await codes(client, 'HELO c', 'MAIL FROM:<a@b.test>', 'RCPT TO:<1@ours.test>');
    await wrap.reload({ ...POLICY, blockAddrList: 'a@b.test' });
    const commands = [
      'RCPT TO:<2@ours.test>',
      'DATA',
      'RSET',
      'MAIL FROM:<a@b.test>',
      'MAIL FROM:<c@b.test>',
      'RCPT TO:<2@ours.test>',
    ];
    expect(await codes(client, ...commands)).toBe('550 550 250 550 250 250');
  });

  test('a session moves after its message, and keeps its STARTTLS', async () => {
    const backend = await smtpBackend();
    const { options } = await certificate(scratch());
    const conf = `listen_port 127.0.0.1:0\ndest_port ${backend.destPort}\nallow_open_relay\nreload_probation 0\nssl_cert_file ${options.sslCertFile}\nssl_key_file ${options.sslKeyFile}\nrequire_tls\n`;
    const daemon = await Daemon.command(['wrap', 'smtp', '--conf-file=conf'], {
      directory: scratch({ conf }),
    });
    const socket = await hold(daemon.port);
    await socket.line();
    await codes(socket, 'HELO c', 'STARTTLS');
    const client = talker(
      tlsConnect({ socket: socket.removeAllListeners('data'), rejectUnauthorized: false }),
    );
    await once(client, 'secureConnect');
    expect(await codes(client, 'HELO c', 'MAIL FROM:<a@b.test>', 'RCPT TO:<u@c.test>', 'DATA')).toBe(
      '250 250 250 354',
    );
    client.write('Subject: hi\r\n');
    put(daemon.directory, { conf: `${conf}block_addr_list a@b.test\n` });
    await daemon.command('reload');
    expect((await daemon.status()).moved).toBe(0);
    expect(await codes(client, '\r\nbody\r\n.')).toBe('250');
    await expect.poll(async () => (await daemon.status()).moved).toBe(1);
    expect(await codes(client, 'STARTTLS', 'AUTH PLAIN eA==', 'MAIL FROM:<a@b.test>')).toBe('503 235 550');
  });
});

test('POP3 moves between USER and PASS, and counts failed logins on', async () => {
  const backend = await scripted('+OK hi', (line) => (line === 'PASS wrong' ? '-ERR no' : '+OK'));
  const wrap = await wrapper(Pop3Wrap, backend, { maxLoginAttempts: 2 });
  const [good, bad] = [await wrap.connect(), await wrap.connect()];
  for (const client of [good, bad]) await client.readLine().then(() => client.ask('USER u'));
  await bad.ask('PASS wrong');
  await wrap.reload({ maxLoginAttempts: 2, testLine: (line) => line !== 'NOOP' });
  expect([await good.ask('PASS right'), await good.ask('STAT'), await good.ask('NOOP')]).toEqual([
    '+OK',
    '+OK',
    '-ERR Command refused',
  ]);
  await bad.ask('USER u').then(() => bad.ask('PASS wrong'));
  expect(await bad.readLine()).toMatch('Too many failed logins');
});

describe('IMAP', () => {
  const imapBackend = () =>
    scripted('* OK hi', (line) =>
      line.endsWith('IDLE') ? '+ idling' : `${line === 'DONE' ? 'b' : line[0]} OK done`,
    );

  test('moves during IDLE, with its login', async () => {
    const backend = await imapBackend();
    const wrap = await wrapper(ImapWrap, backend);
    const client = await wrap.connect();
    await client.readLine();
    expect([await client.ask('a LOGIN u p'), await client.ask('b IDLE')]).toEqual(['a OK done', '+ idling']);
    for (const count of [1, 2]) {
      await wrap.reload({ testLine: (line) => !line.includes('NOOP') });
      backend.sockets[0].write(`* ${count} EXISTS\r\n`);
      expect(await client.readLine()).toBe(`* ${count} EXISTS`);
    }
    const replies = [await client.ask('DONE'), await client.ask('c SELECT x'), await client.ask('d NOOP')];
    expect(replies).toEqual(['b OK done', 'c OK done', 'd NO Command refused']);
    expect(wrap.records.filter(({ level }) => level > 30)).toEqual([]);
  });

  test('reloads do not keep an idle client from its goodbye', async () => {
    const wrap = await wrapper(ImapWrap, await imapBackend(), { idleTimeout: 0.6 });
    const client = await wrap.connect();
    await client.readLine();
    let goodbye;
    client.readLine().then((line) => (goodbye = line));
    for (let count = 0; count < 200 && !goodbye; count++) await wrap.reload().then(delivered);
    expect(goodbye).toBe('* BYE Idle for too long');
  });
});

test.each([true, false])(
  "a user's dialogue moves only if it gives a state to nextCommand: %s",
  async (optsIn) => {
    const wrapFor = (version) => {
      class Counting extends Dialogue {
        *converse() {
          yield* this.resumeConversation({ count: 0 });
        }
        *resumeConversation(state) {
          for (;;) {
            const { text } = yield* this.nextCommand(100, optsIn ? { resumeState: state } : undefined);
            this.server.sendLine(`${version} ${++state.count} ${text}`);
            this.client.sendLine(yield* this.serverLine());
          }
        }
        farewell() {
          return 'bye';
        }
      }
      return class extends DialogueWrap {
        dialogue(context) {
          return new Counting(context);
        }
      };
    };
    const wrap = await wrapper(wrapFor('old'), await echo());
    const client = await wrap.connect();
    await client.ask('a');
    await wrap.reload({}, wrapFor('new'));
    expect(await client.ask('b')).toBe(`${optsIn ? 'new' : 'old'} 2 b`);
  },
);

test.each([
  ['goodbyes of a mail wrapper', async () => ['imap', `--pipe-cmd=sh -c "echo '* OK hi\r'; cat"`], /^\* BYE/],
  ['closes of sessions with a program', async () => ['--pipe-cmd=cat'], /^$/],
])('the %s are spread over the last part of the drain, and counted', async (_name, flags, goodbye) => {
  const daemon = await Daemon.command([
    'wrap',
    ...(await flags()),
    '--listen-port=127.0.0.1:0',
    '--drain-timeout=4',
    '--reload-probation=0',
  ]);
  const clients = await Promise.all(Array.from({ length: 8 }, () => hold(daemon.port)));
  await Promise.all(
    clients.map((client) => (String(goodbye).includes('BYE') ? client.line() : client.ask('hi'))),
  );
  await daemon.command('reload');
  const ends = await Promise.all(clients.map(async (client) => [await client.rest(), performance.now()]));
  for (const [text] of ends) expect(text).toMatch(goodbye);
  // All at once would be within a few milliseconds, and the spread is 875.
  const times = ends.map(([, time]) => time);
  expect(Math.max(...times) - Math.min(...times)).toBeGreaterThan(200);
  await expect.poll(() => daemon.losses()).toEqual({ drain: 8 });
  await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(1);
});

test('a session that cannot move and is busy goes on until the deadline', async () => {
  const flags = ['--pipe-cmd=cat', '--listen-port=127.0.0.1:0', '--drain-timeout=3', '--reload-probation=0'];
  const daemon = await Daemon.command(['wrap', ...flags]);
  const client = await hold(daemon.port);
  await client.ask('hi');
  daemon.signal('SIGHUP');
  while ((await client.ask('hi')) !== null) await delivered();
  await expect.poll(() => daemon.losses()).toEqual({ drain: 1 });
  // One that had been closed early would have let its worker finish before the deadline.
  await expect.poll(() => daemon.log).toMatch('Cutting off the connections left after 3 s');
});
