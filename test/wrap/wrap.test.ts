import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { connect as netConnect } from 'node:net';
import { join } from 'node:path';
import { ProtoWrap } from 'portwright';
import { describe, expect, onTestFinished, test } from 'vitest';
import { accepts, ask, exchange, freePort, hold, plainServer, talker } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { ENGINES, serve, signal } from '../support/embedded.ts';
import { CLI, certificate, ROOT, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { alive, execute, launch, portwright, residentMegabytes } from '../support/processes.ts';

const echo = (socket) => socket.pipe(socket);
const messages = (wrap) => wrap.records.map(({ msg }) => msg).join('\n');

async function wrapping(backend, options, members) {
  const { port } = await plainServer(backend);
  return serve({ destAddr: '127.0.0.1', destPort: port, ...options }, members, ProtoWrap);
}

test.each([
  [{ destPort: 1 }, /listenPort is missing/],
  [{ listenPort: 1 }, /destPort is missing/],
  [{ listenPort: 1, destType: 'PIPE' }, /pipeCmd is missing/],
  [{ listenPort: 1, destPort: 2, standalone: 0 }, /listenPort has no use/],
  [{ listenPort: 1, destPort: 2, pipeCmd: 'cat' }, /pipeCmd is only for/],
  [{ listenPort: 1, destAddr: 'a', pipeCmd: 'cat' }, /destAddr is only for/],
  [{ listenPort: 1, destAddr: 'a', destPort: 'b:2' }, /destPort names its own host/],
  [{ listenPort: 1, destPort: '2/udp' }, /destPort names a datagram/],
  [{ listenPort: 1, destPort: 2, destType: 'smoke' }, /destType cannot be/],
  [{ listenPort: 1, destPort: 2, maxLineLenght: 1 }, /Did you mean maxLineLength/],
])('the constructor refuses %j', (options, message) => {
  expect(() => new ProtoWrap(options)).toThrow(message);
});

test.each([
  ['127.0.0.1:7999', 'localhost:7999'],
  ['7999', '127.0.0.9:7999'],
  ['./s', `${process.cwd()}/s`],
])('a wrapper on %s pointed at %s is refused', async (listenPort, destPort) => {
  await expect(new ProtoWrap({ listenPort, destPort }).startServer()).rejects.toThrow(/would loop/);
});

describe.each(ENGINES)('on the %s engine', (engine) => {
  test.each([{}, { maxLineLength: 1e6 }, { testLine: async () => true, testReply: true }])(
    '%o forwards every byte',
    async (options) => {
      const { port } = await wrapping(echo, { engine, ...options });
      const data = randomBytes(2_000_000).toString('latin1');
      expect((await exchange(port, data)) === data).toBe(true);
    },
  );

  test('a half-close passes each way while the other way stays open', async () => {
    const heard = signal();
    const { port } = await wrapping((socket) => heard.give(talker(socket).end('bye').rest()), {
      engine,
      maxLineLength: 9,
    });
    const client = await hold(port, { allowHalfOpen: true });
    expect(await client.rest()).toBe('bye');
    client.end('one\ntwo');
    expect(await heard).toBe('one\ntwo');
    const counting = await wrapping(async (socket) => socket.end(`${(await talker(socket).rest()).length}`), {
      engine,
    });
    expect(await exchange(counting.port, 'abc')).toBe('3');
  });

  test('a backend that is down or dies ends that client, with a log line', async () => {
    const destPort = await freePort();
    const wrap = await serve({ destPort, engine }, {}, ProtoWrap);
    expect(await ask(wrap.port, 'x')).toBe(null);
    await plainServer(
      (socket) =>
        socket.once('data', (data) =>
          data.includes('reset') ? socket.resetAndDestroy() : socket.end('half'),
        ),
      { host: '127.0.0.1', port: destPort },
    );
    expect([await ask(wrap.port, 'reset'), await ask(wrap.port, 'end')]).toEqual([null, null]);
    await expect.poll(() => messages(wrap)).toMatch(/ECONNREFUSED[\s\S]*backend failed[\s\S]*mid-line/);
  });
});

test('a backend that is slow to connect is given up on', async () => {
  const { port } = await plainServer();
  const wrap = await serve({ destPort: `127.0.0.1:${port}/tls`, connectTimeout: 0.05 }, {}, ProtoWrap);
  expect([await ask(wrap.port, 'x'), messages(wrap)]).toEqual([
    null,
    expect.stringMatching(/took more than/),
  ]);
});

test('a client that resets frees its backend connection', async () => {
  const closed = signal();
  const { port } = await wrapping((socket) => echo(socket).on('close', closed.give));
  const client = await hold(port);
  expect(await client.ask('x')).toBe('x');
  client.resetAndDestroy();
  await closed;
});

test("the backend's prompt passes at once, unless testReply asks for lines", async () => {
  const greeter = (socket) => socket.write('secret\nlong line\nlogin: ');
  expect(await (await hold((await wrapping(greeter, { maxLineLength: 4 })).port)).bytes(24)).toBe(
    'secret\nlong line\nlogin: ',
  );
  const same = await wrapping(greeter, {
    maxLineLength: 4,
    testReply: true,
    testLine: (line) => line !== 'secr',
  });
  const own = await wrapping(greeter, { maxLineLength: 4, testReply: (line) => line !== 'secret' });
  expect([await (await hold(same.port)).line(), await (await hold(own.port)).line()]).toEqual([
    'long',
    'long line',
  ]);
});

test('a subclass tests lines with the peer and state of each connection', async () => {
  class Numbering extends ProtoWrap {
    testLine(line, { state, peer }) {
      state.count = (state.count ?? 0) + 1;
      return line === 'who'
        ? { reply: peer.address }
        : line === 'quit'
          ? { reply: 'bye', close: true }
          : `${state.count} ${line}`;
    }
  }
  const { port } = await serve({ destPort: (await plainServer(echo)).port }, {}, Numbering);
  for (const client of [await hold(port), await hold(port)]) {
    for (const [line, answer] of [
      ['a', '1 a'],
      ['who', '127.0.0.1'],
      ['b', '3 b'],
      ['quit', 'bye'],
      ['c', null],
    ]) {
      expect(await client.ask(line)).toBe(answer);
    }
  }
});

test('a test that throws forwards nothing more, and contents are logged at level 4 alone', async () => {
  const heard = [];
  const wrap = await wrapping(
    (socket) =>
      heard.push(
        talker(socket)
          .rest()
          .finally(() => socket.end()),
      ),
    {
      logLevel: 3,
      testLine: (line) => !line.startsWith('drop') && Boolean(JSON.parse(line)),
    },
  );
  await exchange(wrap.port, '1\ndrop-secret\nsecret\n2\n');
  await expect.poll(() => messages(wrap)).toMatch('A test threw SyntaxError');
  expect([await heard[0], JSON.stringify(wrap.records).includes('secret')]).toEqual(['1\n', false]);
  wrap.setLogLevel(4);
  await exchange(wrap.port, 'drop\x1b\n');
  expect(wrap.records.at(-1)).toMatchObject({ action: 'dropped', line: 'drop\x1b' });
  expect(wrap.filtered).toMatchObject({ dropped: 2, closed: 1 });
});

test("the original's methods work, on open connections too", async () => {
  const wrap = await wrapping(echo, { maxLineLength: 2, destType: 'IP' });
  const client = await hold(wrap.port);
  expect(await client.ask('abcdef')).toBe('ab');
  for (const [length, answer] of [
    [4, 'abcd'],
    [0, 'abcdef'],
    [3, 'abc'],
  ]) {
    wrap.setMaxLineLength(length);
    expect(await client.ask('abcdef')).toBe(answer);
  }
  expect(() => wrap.setMaxLineLength(-1)).toThrow(/maxLineLength cannot be -1/);
  expect(wrap.getProp()).toMatchObject({
    maxLineLength: 3,
    destType: 'ip',
    logLevel: 2,
    listenPort: '127.0.0.1:0',
    standalone: true,
  });
  expect(wrap.version()).toBe(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version);
  client.end();
  await wrap.stopServer();
  await using again = await wrap.startServer();
  expect(await ask(again.listeners[0].port, 'abcdef')).toBe('abc');
});

test('TLS can end at the wrapper, and the backend can be unix or TLS', async () => {
  const directory = scratch();
  const { cert, options } = await certificate(directory);
  const backend = await serve({ port: [`${directory}/s`, '127.0.0.1:0/tls'], ...options });
  for (const listener of backend.listeners) {
    const settings = {
      listenPort: '127.0.0.1:0/tls',
      destPort: listener.show(),
      destCaFile: options.sslCertFile,
      maxLineLength: 2,
    };
    const { port } = await serve({ ...settings, ...options }, {}, ProtoWrap);
    expect(await ask(port, 'abc', { tls: { ca: cert } })).toBe('ab');
  }
});

test.each(['v1', 'v2'])('sendProxy %s tells the backend who the client is', async (sendProxy) => {
  const backend = await serve({ proxyProtocol: true, proxyFrom: '127.0.0.1' }, (client) =>
    client.write(`v${client.proxy.version} ${client.peerAddr}\n`),
  );
  const { port } = await serve({ destPort: backend.port, sendProxy }, {}, ProtoWrap);
  expect(await ask(port, '', { localAddress: '127.0.0.5' })).toBe(`${sendProxy} 127.0.0.5`);
});

test('setLogLevel takes effect on an open connection', async () => {
  const wrap = await wrapping(echo, { maxLineLength: 2, logLevel: 1 });
  const client = await hold(wrap.port);
  await client.ask('quiet');
  wrap.setLogLevel(4);
  await client.ask('loud');
  expect(wrap.records.flatMap(({ line }) => line ?? [])).toEqual(['lo']);
});

describe('pipeCmd', () => {
  const piping = (pipeCmd, options) => serve({ pipeCmd, ...options }, {}, ProtoWrap);

  test('runs one program for each client, with no shell and a clean environment', async () => {
    expect(await exchange((await piping('cat', { maxLineLength: 3 })).port, 'abcd\r\n\xff')).toBe(
      'abc\r\n\xff',
    );
    expect(await exchange((await piping('echo $HOME; "a  b"')).port, 'x'.repeat(500_000))).toBe(
      '$HOME; a  b\n',
    );
    expect(await exchange((await piping(['env'])).port, '')).toMatch(/^PATH=[^\n]+\n$/);
  });

  test("gives it none of a worker's descriptors, before or after a reload", async () => {
    // Its own stdin, stdout and stderr are the three sockets.
    const flags = [
      '--listen-port',
      '127.0.0.1:0',
      '--pipe-cmd',
      'sh -c "ls -l /proc/$$/fd | grep -c -e socket: -e memfd -e anon_inode"',
    ];
    const daemon = await Daemon.command(['wrap', ...flags]);
    expect(await exchange(daemon.port, '')).toBe('3\n');
    await daemon.reload();
    expect(await exchange(daemon.port, '')).toBe('3\n');
  });

  test('logs its stderr, and a program that is missing', async () => {
    const wrap = await piping(['sh', '-c', 'echo trouble >&2']);
    expect(await (await hold(wrap.port)).rest()).toBe('');
    await expect.poll(() => messages(wrap)).toMatch('trouble');
    const absent = await piping('no-such-program');
    expect([await ask(absent.port, 'x'), messages(absent)]).toEqual([null, expect.stringMatching(/ENOENT/)]);
  });

  test.each(['destroy', 'resetAndDestroy'])(
    'ends and reaps even a stubborn one after the client calls %s',
    async (leave) => {
      const wrap = await piping(['sh', '-c', 'trap "" TERM; sleep 100 & echo $$ $!; wait'], {
        halfCloseTimeout: 0.05,
      });
      const client = await hold(wrap.port);
      const pids = (await client.line()).split(' ').map(Number);
      client[leave]();
      await expect.poll(() => pids.filter(alive)).toEqual([]);
      await expect.poll(() => existsSync(`/proc/${pids[0]}`)).toBe(false);
    },
  );
});

describe('the command', () => {
  test('guards Redis with a module of tests, and SIGHUP changes the rules for open connections too', async (context) => {
    needs(context, 'redis-server');
    const forbid = (verb) =>
      `export const testLine = (line) => !line.startsWith('${verb}') || { reply: '-ERR forbidden' };`;
    const directory = scratch({ 'tests.mjs': forbid('FLUSHALL') });
    launch('redis-server', ['--port', '0', '--unixsocket', `${directory}/redis`, '--save', ''], {
      cwd: directory,
    });
    await expect.poll(() => accepts(`${directory}/redis`)).toBe(true);
    const flags = [
      '--listen-port',
      '127.0.0.1:0',
      '--dest-port',
      `${directory}/redis`,
      '--tests',
      'tests.mjs',
    ];
    const daemon = await Daemon.command(['wrap', ...flags], { directory });
    const old = await hold(daemon.port);
    expect([await old.ask('SET a 1'), await old.ask('FLUSHALL')]).toEqual(['+OK', '-ERR forbidden']);
    await daemon.reload({ 'tests.mjs': forbid('INCR') });
    await expect.poll(async () => (await daemon.status()).moved).toBe(1);
    expect([await ask(daemon.port, 'INCR a'), await old.ask('INCR a')]).toEqual([
      '-ERR forbidden',
      '-ERR forbidden',
    ]);
  });

  test('serves one client on pipes', async () => {
    const args = ['wrap', '--no-standalone', '--pipe-cmd', 'cat', '--max-line-length', '2'];
    expect(await portwright(args, { input: 'abc\nxyz' })).toMatchObject({ status: 0, stdout: 'ab\nxy' });
  });

  test('startServer() serves that one client too, and the script then ends', async () => {
    const script =
      "import { ProtoWrap } from 'portwright'; await new ProtoWrap({ standalone: 0, pipeCmd: 'cat', maxLineLength: 2 }).startServer();";
    const options = { cwd: scratch({ 'a.mjs': script }), input: 'abc\n' };
    expect(await execute(process.execPath, ['a.mjs'], options)).toMatchObject({ status: 0, stdout: 'ab\n' });
  });

  test('under inetd no log reaches the client, even with stderr on its socket', async (context) => {
    needs(context, 'socat', 'systemd-socket-activate');
    const [backend, one, two] = [await plainServer(echo), await freePort(), await freePort()];
    const command = `${process.execPath} ${CLI} wrap --standalone=0 --dest-port ${backend.port} --max-line-length 2 --log-level 4 --cidr-allow 127.0.0.1`;
    const starters = [
      launch('socat', [
        '-d',
        '-d',
        `TCP-LISTEN:${one},bind=127.0.0.1,reuseaddr,fork`,
        `EXEC:${command},nofork,stderr`,
      ]),
      launch('systemd-socket-activate', [
        '--inetd',
        '--accept',
        '-l',
        `127.0.0.1:${two}`,
        ...command.split(' '),
      ]),
    ];
    for (const [index, port] of [one, two].entries()) {
      await expect.poll(() => starters[index].stderr).toMatch(/listening on/i);
      expect(await exchange(port, 'abc\nxyz')).toBe('ab\nxy');
      expect(await exchange(port, 'abc\n', { localAddress: '127.0.0.2' })).toBe('');
    }
  });

  test('memory stays flat under a 1 GB line, and under a client that never reads', async () => {
    let stalled = false;
    const backend = await plainServer((socket) =>
      socket.once('data', async (data) => {
        if (!data.includes('flood')) return void socket.end(data);
        const block = Buffer.alloc(1_000_000);
        for (let count = 0; count < 1000 && !stalled; count++) {
          if (socket.write(block)) continue;
          await once(socket, 'drain', { signal: AbortSignal.timeout(500) }).catch(() => {
            stalled = true;
          });
        }
      }),
    );
    const daemon = await Daemon.command([
      'wrap',
      '--listen-port',
      '127.0.0.1:0',
      '--dest-port',
      `${backend.port}`,
      '--max-line-length',
      '5',
    ]);
    const [worker] = await daemon.workers();
    const before = residentMegabytes(worker);
    const client = await hold(daemon.port);
    const block = Buffer.alloc(2 ** 20, 'x');
    for (let count = 0; count < 1024; count++) if (!client.write(block)) await once(client, 'drain');
    expect(await client.ask('')).toBe('xxxxx');
    const deaf = netConnect(daemon.port, '127.0.0.1').on('error', () => {});
    onTestFinished(() => void deaf.destroy());
    deaf.write('flood\n');
    await expect.poll(() => stalled).toBe(true);
    expect(residentMegabytes(worker) - before).toBeLessThan(200);
  });
});
