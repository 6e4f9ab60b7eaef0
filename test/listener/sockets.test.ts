import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, option, Server } from 'portwright';
import { describe, expect, onTestFinished, test } from 'vitest';
import { channelOf } from '../support/channel.ts';
import { ask, askUdp, freePort, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { captured, ENGINES, serve } from '../support/embedded.ts';
import { ROOT, scratch } from '../support/files.ts';
import { privateNetwork } from '../support/namespace.ts';
import { needs } from '../support/needs.ts';
import { execute, portwright } from '../support/processes.ts';

async function udpSocket(options = {}, port = 0) {
  const socket = createSocket({ type: 'udp4', ...options });
  onTestFinished(() => void socket.close());
  await once(socket.bind(port, '127.0.0.1'), 'listening');
  return socket;
}

describe.each(ENGINES)('on the %s engine', (engine) => {
  test('a listener sends to any peer, by address or name, from its own socket', async () => {
    const [server, peer] = [await serve({ engine, port: '127.0.0.1:0/udp' }), await udpSocket()];
    const heard = [];
    peer.on('message', (data, from) => heard.push(`${data} ${from.port}`));
    const { port } = peer.address();
    const reused = Buffer.from('one');
    server.listeners[0].send(reused, { host: '127.0.0.1', port });
    server.listeners[0].send(reused.fill('x'), { host: 'localhost', port });
    reused.fill('y');
    await expect.poll(() => heard).toEqual([`one ${server.port}`, `xxx ${server.port}`]);
    for (const target of [{ host: '127.0.0.1', port: 0 }, { host: '::1', port }, { path: '/a' }, undefined])
      expect(() => server.listeners[0].send('x', target)).toThrow(/Cannot send to/);
    const stream = await serve({ engine });
    expect(() => stream.listeners[0].send('x', { host: '127.0.0.1', port })).toThrow(/cannot send datagrams/);
  });

  test('keep-alive options and buffer sizes reach an accepted socket', async (context) => {
    needs(context, 'ss');
    const { processRequest, result } = captured(async (client) => {
      const { stdout } = await execute('ss', ['-tno', 'state', 'established', `sport = :${client.sockPort}`]);
      return [client.sockopt('SO_RCVBUF'), client.sockopt('SO_SNDBUF'), stdout];
    });
    const options = { engine, keepAlive: 9, keepAliveCount: 2, receiveBuffer: '48k', sendBuffer: '40k' };
    await hold((await serve(options, processRequest)).port);
    expect(await result).toEqual([96 * 1024, 80 * 1024, expect.stringMatching(/keepalive,[\d.]+(sec|ms)/)]);
  });

  test('reusePort shares a port with another program', async () => {
    const other = await udpSocket({ reuseAddr: true });
    const port = `127.0.0.1:${other.address().port}/udp`;
    await expect(serve({ engine, port })).rejects.toMatchObject({ code: 'ERR_ADDRESS_IN_USE' });
    expect((await serve({ engine, port, reusePort: true })).port).toBe(other.address().port);
  });

  test.each([
    ['readLine', (client, bounds) => client.readLine(bounds), 'abcd'],
    ['read', async (client, bounds) => String(await client.read(5, bounds)), 'abcd\n'],
    ['readUntil', async (client, bounds) => String(await client.readUntil('\n', bounds)), 'abcd'],
    ['lines', async (client, bounds) => (await client.lines(bounds).next()).value, 'abcd'],
    [
      'readFrame',
      async (client, bounds) => String(await client.readFrame({ size: () => 5 }, bounds)),
      'abcd\n',
    ],
  ])('%s can time out or be aborted, and loses nothing', async (_name, read, expected) => {
    const { processRequest, result } = captured(async (client) => {
      const failures = [];
      for (const bounds of [
        { timeout: 0.03 },
        { signal: AbortSignal.timeout(30) },
        { signal: AbortSignal.abort() },
      ])
        await read(client, bounds).catch((error) =>
          failures.push(error.code === 'ERR_READ_TIMEOUT' ? error.code : error.name),
        );
      client.write('go\n');
      return [...failures, await read(client, { timeout: 30 })];
    });
    const client = await hold((await serve({ engine }, processRequest)).port);
    client.write('ab');
    await client.line();
    client.write('cd\n');
    expect(await result).toEqual(['ERR_READ_TIMEOUT', 'TimeoutError', 'AbortError', expected]);
  });

  test("eol: 'any' answers a CR at once, and takes the LF or NUL after it", async () => {
    const server = await serve({ engine }, async (client) => {
      for await (const line of client.lines({ eol: 'any' })) client.write(`[${line}]\n`);
    });
    const client = await hold(server.port);
    const answers = [];
    for (const text of ['a\r', '\nb\r', '\0c\n', '\r'])
      answers.push(client.write(text) && (await client.line()));
    expect(answers).toEqual(['[a]', '[b]', '[c]', '[]']);
  });

  test('multicast reaches one worker once, through reloads, until the group is left', async (context) => {
    const { server, client } = await privateNetwork(context);
    const source = (version, udpMulticast) =>
      app(
        version,
        { engine, port: '5353/udp', workers: 2, udpMulticast },
        `processDatagram(datagram) { datagram.reply(['${version}', process.pid, datagram.data, String(datagram.interface)].join(' ')); }`,
      );
    const daemon = await Daemon.start(source('v1', ['239.1.2.3%eth0', 'ff15::7%eth0']), {
      through: server.through,
    });
    const query = (to) => client.sh(`socat -t 0.5 - '${to}:5353'`, { input: 'hi' });
    const through = engine === 'direct' ? 'eth0' : 'undefined';
    for (const to of ['UDP4-DATAGRAM:239.1.2.3', 'UDP6-DATAGRAM:[ff15::7]'])
      await expect.poll(() => query(to)).toMatch(new RegExp(`^v1 \\d+ hi ${through}$`));

    const steady = client.launch(
      process.execPath,
      '-e',
      `
      const socket = dgram.createSocket('udp4');
      const answers = [];
      let sent = 0;
      const timer = setInterval(() => sent < 5000 && socket.send(String(sent++), 5353, '239.1.2.3'), 10);
      socket.on('message', (data) => answers.push(Number(String(data).split(' ')[2])));
      process.stdin.resume().on('end', () => {
        clearInterval(timer);
        setTimeout(() => process.stdout.write(JSON.stringify({ sent, answers }), () => process.exit()), 1000);
      });`,
    );
    expect(await daemon.reload(source('v2', ['239.1.2.3%eth0', '239.1.2.4']))).toMatch(/Reloaded/);
    steady.child.stdin.end();
    await steady.exited;
    const { sent, answers } = JSON.parse(steady.stdout);
    expect(sent).toBeGreaterThan(0);
    expect(answers.sort((a, b) => a - b)).toEqual([...Array(sent).keys()]);
    const groups = await server.sh('ip maddr show eth0');
    expect(['239.1.2.3', '239.1.2.4', 'ff15::7'].map((group) => groups.includes(group))).toEqual([
      true,
      true,
      false,
    ]);
  });

  test('a vanished peer is noticed in seconds, and freeBind binds an absent address', async (context) => {
    const { server, client } = await privateNetwork(context);
    const options = {
      engine,
      port: ['10.0.0.1:7000', { port: '10.0.0.99:7000', freeBind: true }],
      keepAlive: 1,
      keepAliveInterval: 1,
      keepAliveCount: 1,
      userTimeout: 2,
    };
    const daemon = await Daemon.start(
      app(
        'v1',
        options,
        `async postProcessRequestHook(client) { console.log('lost:', (await client.closed).message); }`,
      ),
      { through: server.through },
    );
    const device = client.launch('socat', '-', 'TCP:10.0.0.1:7000');
    device.child.stdin.write('hi\n');
    await expect.poll(() => device.stdout).toMatch(/hi/);
    await client.sh('ip addr flush dev eth0');
    await expect.poll(() => daemon.program.stdout).toMatch(/lost: .*(ETIMEDOUT|timed out)/);
    expect(daemon.listeners[1].address).toBe('10.0.0.99:7000/tcp');
  });

  test('a reload can turn freeBind on and off, and keeps what is bound', async (context) => {
    const { server } = await privateNetwork(context);
    const source = (port, freeBind) => app('v1', { engine, port, freeBind });
    const both = ['10.0.0.1:7000', '10.0.0.99:7000'];
    const daemon = await Daemon.start(source(both[0], false), { through: server.through });
    expect(await daemon.reload(source(both, false))).toMatch(/10\.0\.0\.99.*(EADDRNOTAVAIL|address)/);
    for (const freeBind of [true, false]) {
      expect(await daemon.reload(source(both, freeBind))).toMatch(/Reloaded/);
      expect(await server.sh('ss -Hltn')).toContain('10.0.0.99:7000');
    }
  });

  test('userTimeout alone ends a connection whose output is never acknowledged', async (context) => {
    const { server, client } = await privateNetwork(context);
    const pushing = `async processRequest(client) {
      const timer = setInterval(() => client.write('tick\\n'), 50);
      console.log('lost:', (await client.closed).message);
      clearInterval(timer);
    }`;
    const options = { engine, port: '10.0.0.1:7000', keepAlive: 0, userTimeout: 1 };
    const daemon = await Daemon.start(app('v1', options, pushing), { through: server.through });
    const device = client.launch('socat', '-', 'TCP:10.0.0.1:7000');
    await expect.poll(() => device.stdout).toMatch(/tick/);
    await client.sh('ip addr flush dev eth0');
    await expect.poll(() => daemon.program.stdout).toMatch(/lost: .*(ETIMEDOUT|timed out)/);
  });

  test("our multicasts' interface, TTL and loopback take effect, and a reload changes them", async (context) => {
    needs(context, 'python3');
    const { server, client } = await privateNetwork(context);
    await server.sh(`ip link add side type veth peer name end; ip addr add 10.0.1.1/24 dev side
      ip link set side up; ip link set end up; ip route replace 224.0.0.0/4 dev side`);
    const receiver = client.launch(
      ...['python3', '-uc'],
      `from socket import *
IP_RECVTTL = 12
heard = socket(AF_INET, SOCK_DGRAM)
heard.bind(('', 6000))
heard.setsockopt(IPPROTO_IP, IP_ADD_MEMBERSHIP, inet_aton('239.1.2.3') + inet_aton('10.0.0.2'))
heard.setsockopt(IPPROTO_IP, IP_RECVTTL, 1)
while True:
    data, [(_, _, ttl)], _, _ = heard.recvmsg(99, 99)
    print(data.decode(), 'ttl', ttl[0])`,
    );
    const source = (version, options) =>
      app(
        version,
        { engine, port: '0.0.0.0:6000/udp', udpMulticast: ['239.1.2.3%eth0', '239.1.2.3%side'], ...options },
        `processDatagram({ data }) { console.log('own', String(data)); }
        preLoopHook() {
          let left = 1000;
          this.on('listening', (listener) => {
            const timer = setInterval(() => left-- > 0 && listener.send('${version}', { host: '239.1.2.3', port: 6000 }), 20);
            this.on('drain', () => clearInterval(timer));
          });
        }`,
      );
    const daemon = await Daemon.start(source('v1', { udpMulticastInterface: 'eth0', udpMulticastTtl: 7 }), {
      through: server.through,
    });
    await expect.poll(() => receiver.stdout + daemon.program.stdout).toMatch(/v1 ttl 7.*own v1/s);
    await daemon.reload(source('v2', { udpMulticastInterface: 'eth0', udpMulticastLoopback: false }));
    await expect.poll(() => receiver.stdout).toMatch(/(v2 ttl 1\n){5}/);
    expect(daemon.program.stdout).not.toMatch(/own v2/);
    await daemon.reload(source('v3', {}));
    await expect.poll(() => daemon.program.stdout).toMatch(/(own v3\n){5}/);
    expect(receiver.stdout).not.toMatch(/v3/);
  });

  test('a reload sets each TCP option for one listener, and takes it away again', async () => {
    const koffi = `import { createRequire } from 'node:module';
      const get = createRequire('${ROOT}/')('koffi').load(null).func('int getsockopt(int, int, int, void *, void *)');`;
    const handler = `processRequest(client) {
      const tcp = (name, value = new Int32Array(1)) => (get((${channelOf})(client).transport.fd, 6, name, value, Int32Array.of(4)), value[0]);
      const [KEEPINTVL, KEEPCNT, USER_TIMEOUT] = [5, 6, 18];
      client.write([tcp(KEEPINTVL), tcp(KEEPCNT), tcp(USER_TIMEOUT), client.sockopt('SO_SNDBUF')] + '\\n');
    }`;
    const source = (options) => {
      const port = [
        { port: '127.0.0.1:0', name: 'changed', ...options },
        { port: '127.0.0.1:0', name: 'other' },
      ];
      return app('v', { engine, port }, handler, koffi);
    };
    const daemon = await Daemon.start(source({}));
    const both = () => Promise.all(daemon.listeners.map(({ port }) => ask(port, '')));
    const before = await both();
    await daemon.reload(
      source({ keepAliveInterval: 3, keepAliveCount: 4, userTimeout: 5, sendBuffer: '40k' }),
    );
    expect(await both()).toEqual([`3,4,5000,${80 * 1024}`, before[1]]);
    await daemon.reload(source({}));
    expect(await both()).toEqual(before);
  });

  test('a reload turns reusePort on for a port that is bound already', async () => {
    const source = (reusePort) => app('v', { engine, port: '127.0.0.1:0/udp', reusePort });
    const daemon = await Daemon.start(source(false));
    const share = () => udpSocket({ reuseAddr: true }, daemon.port);
    await expect(share()).rejects.toMatchObject({ code: 'EADDRINUSE' });
    await daemon.reload(source(true));
    expect((await share()).address().port).toBe(daemon.port);
  });
});

test('a broadcast goes out through the interface that the request came in on', async (context) => {
  const { server, client } = await privateNetwork(context);
  const answer = `processDatagram({ listener, interface: through }) {
    listener.send('offer', { host: '255.255.255.255', port: 68, interface: through });
  }`;
  await Daemon.start(app('v1', { port: '0.0.0.0:67/udp', udpBroadcast: true }, answer), {
    through: server.through,
  });
  const command = 'socat -t 0.5 - UDP4-DATAGRAM:255.255.255.255:67,broadcast,bind=:68,so-bindtodevice=eth0';
  await expect.poll(() => client.sh(command, { input: 'discover' })).toBe('offer');
});

test('a unixdgram listener sends to a path', async () => {
  const directory = scratch();
  const [from, to] = ['from', 'to'].map((name) => join(directory, name));
  const { processRequest: processDatagram, result } = captured(({ data, peerPath }) => [
    String(data),
    peerPath,
  ]);
  await serve({ port: `${to}|unixdgram` }, { processDatagram });
  (await serve({ port: `${from}|unixdgram` })).listeners[0].send('hi', { path: to });
  expect(await result).toEqual(['hi', from]);
});

test('a reload changes a socket option, and removing it puts the old value back', async () => {
  const handler = `processRequest(client) { client.write(client.sockopt('SO_RCVBUF') + '\\n'); }`;
  const daemon = await Daemon.start(app('v1', {}, handler));
  const before = await ask(daemon.port, '');
  await daemon.reload(app('v2', { receiveBuffer: '50k' }, handler));
  expect(await ask(daemon.port, '')).toBe(String(100 * 1024));
  expect(
    await daemon.reload(
      app('v3', { receiveBuffer: '20k' }, `${handler} preLoopHook() { throw new Error('no'); }`),
    ),
  ).toMatch(/failed/);
  expect(await ask(daemon.port, '')).toBe(String(100 * 1024));
  await daemon.reload(app('v4', {}, handler));
  expect(await ask(daemon.port, '')).toBe(before);
});

test('root forces a large buffer, and others are told which sysctl to raise', async (context) => {
  needs(context, 'root', 'setpriv');
  const receiveBuffer = Number(readFileSync('/proc/sys/net/core/rmem_max', 'utf8')) * 2;
  const source = app('v1', { port: '127.0.0.1:0/udp', receiveBuffer });
  expect((await Daemon.start(source)).log).not.toMatch(/rmem_max/);
  const limited = await Daemon.start(source, { through: ['setpriv', '--bounding-set=-net_admin'] });
  await expect.poll(() => limited.log).toMatch(/receiveBuffer is \d+.*net\.core\.rmem_max/);
});

test('named listeners on port 0 keep their numbers, and status and the metrics count their drops', async () => {
  const adminPort = await freePort();
  const port = ['alpha', 'beta'].map((name) => ({ port: '127.0.0.1:0/udp', name, receiveBuffer: 2048 }));
  const handler = `processDatagram(datagram) {
    datagram.reply(datagram.listener.name + (this.listener('beta') === datagram.listener));
  }`;
  const daemon = await Daemon.start(app('v1', { port, adminPort }, handler));
  const [alpha, beta] = daemon.listeners.map((listener) => listener.port);
  await daemon.reload(app('v2', { port: port.toReversed(), adminPort }, handler));
  expect([(await askUdp(alpha, '')).text, (await askUdp(beta, '')).text]).toEqual(['alphafalse', 'betatrue']);

  const [worker] = await daemon.workers();
  const sender = await connect(`127.0.0.1:${beta}/udp`);
  process.kill(worker, 'SIGSTOP');
  for (let count = 0; count < 100; count++) sender.write('x');
  await sender.close();
  process.kill(worker, 'SIGCONT');
  const { stdout } = await portwright(['status', '--pid-file', join(daemon.directory, 'pid')]);
  expect(stdout).toMatch(/beta +[1-9]\d dropped/);
  const metrics = await (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text();
  expect(metrics).toMatch(/kernel_dropped_datagrams_total\{listener="beta",.*\} [1-9]\d\n/);
  expect(metrics).toContain('listener_clients_total{listener="alpha"} 1');
  expect(daemon.log).toContain('"listener":"alpha"');
});

test.each([
  { udpMulticast: '10.0.0.1' },
  { udpMulticast: '239.1.1.1' },
  { udpMulticastTtl: 256 },
  { udpMulticastInterface: 'nothing0', port: '127.0.0.1:0/udp' },
  { keepAliveInterval: 0 },
  { keepAliveCount: 0 },
  { userTimeout: -1 },
  { receiveBuffer: 'big' },
])('%o is refused at the start, by name', async (options) => {
  await expect(serve(options)).rejects.toThrow(Object.keys(options)[0]);
});

test('a class keeps an option of its own whose name is built in too', async () => {
  class Own extends Server {
    static options = { sendBuffer: option.string({ help: 'Its own.', default: 'roomy' }) };
    processRequest(client) {
      client.write(`${this.options.sendBuffer}\n`);
    }
  }
  const server = await new Own({ port: '127.0.0.1:0', logLevel: 0 }).start();
  onTestFinished(() => server.stop());
  expect(await ask(server.listeners[0].port, '')).toBe('roomy');
});
