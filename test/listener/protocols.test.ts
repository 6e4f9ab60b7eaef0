import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseInfo, Server, SocketListener } from 'portwright';
import { describe, expect, onTestFinished, test } from 'vitest';
import { LEVEL, SO, TCP } from '../../packages/core/src/sys/platform.ts';
import { duplicate, getOption } from '../../packages/core/src/sys/socket.ts';
import { preset } from '../../packages/preset/src/preset.ts';
import { channelOf } from '../support/channel.ts';
import { accepts, ask, askOn, askUdp, freePort, hold, plainServer } from '../support/clients.ts';
import { captured, ENGINES, serve } from '../support/embedded.ts';
import { certificate, put, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { execute, launch } from '../support/processes.ts';

const kinds = ENGINES.flatMap((engine) =>
  ['tcp', 'tls', 'udp', 'unix', 'unixdgram'].map((proto) => ({ engine, proto })),
).filter(({ engine, proto }) => engine === 'direct' || proto !== 'unixdgram');

describe.each(kinds)('$proto on the $engine engine', ({ engine, proto }) => {
  async function start() {
    const directory = scratch();
    const port = proto.startsWith('unix') ? `${directory}/s|${proto}` : `127.0.0.1:0/${proto}`;
    const server = await serve({ port, engine, ...(await certificate(directory)).options });
    const make = async () => preset.protocols[proto].object(parseInfo(port)[0], server);
    return { server, directory, make, listener: server.listeners[0] };
  }

  test('binds, describes itself, serves and closes', async () => {
    const { server, listener, directory } = await start();
    const unix = proto.startsWith('unix');
    expect(listener.hupString()).toBe(
      `${unix ? `*|${directory}/s` : '127.0.0.1|0'}|${proto.toUpperCase()}|ipv${unix ? '*' : 4}`,
    );
    expect(listener.show()).toBe(unix ? `${directory}/s|${proto}` : `127.0.0.1:${listener.port}/${proto}`);
    expect(server.records[0].msg).toBe(`Listening on ${listener.show()}`);
    expect(await askOn(proto, listener.port, 'hello')).toBe('hello');
    await server.stop();
    expect([listener.fd, existsSync(`${directory}/s`)]).toEqual([-1, false]);
  });

  test('adopts a descriptor, with its port, and takes clients from it', async () => {
    const { listener, make } = await start();
    const heir = await make();
    expect(heir.fd).toBe(-1);
    heir.reconnect(duplicate(listener.fd));
    onTestFinished(() => heir.close());
    expect([heir.port, heir.hupString()]).toEqual([listener.port, listener.hupString()]);
    listener.close();
    const delivered = new Promise((resolve) => {
      const connection = (transport) => resolve(transport.close());
      heir.accept({ room: () => 1, connection, datagram: (source) => resolve(source.reply(source.data)) });
    });
    if (heir.type === 'dgram') expect(await askOn(proto, heir.port, 'x')).toBe('x');
    else expect(await accepts(heir.port)).toBe(true);
    await delivered;
  });

  test('refuses a descriptor of the wrong kind', async () => {
    const { make } = await start();
    const other = await serve({ port: `127.0.0.1:0/${proto === 'udp' ? 'tcp' : 'udp'}` });
    const file = openSync('/dev/null', 'r');
    onTestFinished(() => closeSync(file));
    const heir = await make();
    for (const fd of [other.listeners[0].fd, file]) expect(() => heir.reconnect(fd)).toThrow(/is not a/);
  });

  test('leaves a live socket alone', async () => {
    const { server, listener } = await start();
    const { sslCertFile, sslKeyFile } = server.options;
    await expect(serve({ port: listener.show(), engine, sslCertFile, sslKeyFile })).rejects.toMatchObject({
      code: 'ERR_ADDRESS_IN_USE',
      message: expect.stringContaining(listener.show()),
    });
    expect(await askOn(proto, listener.port, 'still')).toBe('still');
  });
});

describe.each(ENGINES)('binding on the %s engine', (engine) => {
  test('a wildcard serves both families on one port, and IPv6 alone refuses IPv4', async () => {
    const loopbackOnly = { engine, cidrAllow: ['127.0.0.1', '::1'] };
    const both = await serve({ port: 0, ...loopbackOnly });
    expect(both.listeners.map(({ host, port }) => [host, port])).toEqual([
      ['0.0.0.0', both.port],
      ['::', both.port],
    ]);
    expect([await ask(both.port, 'a'), await ask(both.port, 'b', { host: '::1' })]).toEqual(['a', 'b']);
    const six = await serve({ port: `${await freePort()}/IPv6`, ...loopbackOnly });
    expect([await accepts(six.port), await ask(six.port, 'c', { host: '::1' })]).toEqual([false, 'c']);
  });

  test('duplicates bind once', async () => {
    const port = await freePort();
    const server = await serve({
      port: [`127.0.0.1:${port}`, `127.0.0.1 ${port} Net::Server::Proto::TCP`],
      engine,
    });
    expect(server.listeners).toHaveLength(1);
  });

  test('if one listener fails, none stays bound', async () => {
    const [directory, port, taken] = [scratch(), await freePort(), await plainServer()];
    const ports = [`127.0.0.1:${port}`, `${directory}/s`, `127.0.0.1:${taken.port}`];
    await expect(serve({ port: ports, engine })).rejects.toThrow(
      `127.0.0.1:${taken.port}/tcp: the address is in use`,
    );
    expect([await accepts(port), existsSync(`${directory}/s`)]).toEqual([false, false]);
    await expect(serve({ port: '203.0.113.9:0', engine })).rejects.toMatchObject({
      code: 'ERR_NO_SUCH_ADDRESS',
    });
  });

  test('the backlog and TCP options reach the kernel, for one port alone', async (context) => {
    needs(context, 'ss');
    const handler = captured((client) => client.sockopt('SO_KEEPALIVE'));
    const server = await serve({ port: { host: '127.0.0.1', port: 0, listen: 77 }, engine }, handler);
    expect((await execute('ss', ['-Hltn', `sport = :${server.port}`])).stdout).toMatch(/^LISTEN\s+0\s+77\s/);
    await hold(server.port);
    expect(await handler.result).toBe(1);
    await expect(serve({ port: { port: 0, lisen: 1 } })).rejects.toThrow(/Did you mean listen/);
  });

  test.each([true, false])('noDelay and udpBroadcast set to %s reach the kernel', async (on) => {
    const handler = captured((client) => getOption(channelOf(client).transport.fd, LEVEL.TCP, TCP.NODELAY));
    const port = ['127.0.0.1:0', '127.0.0.1:0/udp'];
    const server = await serve({ port, engine, noDelay: on, udpBroadcast: on }, handler);
    await hold(server.port);
    expect(await handler.result).toBe(Number(on));
    expect(getOption(server.listeners[1].fd, LEVEL.SOCKET, SO.BROADCAST)).toBe(Number(on));
  });

  test('udp carries whole datagrams, empty ones too, and marks what udpRecvLen cuts', async () => {
    const { port } = await serve({ port: '127.0.0.1:0/udp', engine });
    for (const data of [Buffer.alloc(65_507, 'ab'), Buffer.alloc(0)]) {
      expect((await askUdp(port, data)).data.equals(data)).toBe(true);
    }
    const processDatagram = (datagram) =>
      datagram.reply(`${datagram.data} ${datagram.truncated} ${datagram.peerAddr}`);
    const short = await serve({ port: '[::1]:0/udp', udpRecvLen: 3, engine }, { processDatagram });
    expect((await askUdp(short.port, 'abcdef', { host: '::1' })).text).toBe('abc true ::1');
  });

  test('a socket file gets its mode and owner', async (context) => {
    needs(context, 'root');
    const path = join(scratch(), 's');
    await serve({ port: path, unixMode: '0666', unixOwner: 'nobody', unixGroup: 1, engine });
    expect(statSync(path)).toMatchObject({ mode: 0o140666, uid: 65_534, gid: 1 });
  });

  test('making and replacing a socket file leaves Node following symlinks', async () => {
    const cwd = scratch({
      'app.mjs': `import { realpathSync } from 'node:fs';
        import { createRequire } from 'node:module';
        import { Server } from 'portwright';
        class App extends Server {
          postBindHook() {
            const found = createRequire(import.meta.url).resolve('ws');
            console.log(found === realpathSync.native(found));
            process.kill(process.pid, 'SIGKILL');
          }
        }
        await new App({ port: './s', engine: '${engine}', logLevel: 0 }).start();`,
    });
    for (const _ of ['fresh', 'stale'])
      expect((await execute(process.execPath, ['app.mjs'], { cwd })).stdout).toBe('true\n');
  });

  test('a stale socket file is replaced, an ordinary file is not, and a long path is refused', async () => {
    const directory = scratch({ file: 'keep' });
    const script = `require('net').createServer().listen('s', () => process.kill(process.pid, 'SIGKILL'))`;
    await execute(process.execPath, ['-e', script], { cwd: directory });
    expect(statSync(`${directory}/s`).isSocket()).toBe(true);
    expect(await ask((await serve({ port: `${directory}/s`, engine })).port, 'x')).toBe('x');
    await expect(serve({ port: `${directory}/file`, engine })).rejects.toThrow(/not a socket/);
    expect(readFileSync(`${directory}/file`, 'utf8')).toBe('keep');
    const longest = `${directory}/`.padEnd(107, 'x');
    expect(await ask((await serve({ port: longest, engine })).port, 'y')).toBe('y');
    await expect(serve({ port: `${longest}x`, engine })).rejects.toMatchObject({ code: 'ERR_PATH_TOO_LONG' });
  });
});

test('a reply from a wildcard udp socket leaves from the address that was asked', async () => {
  const processDatagram = (datagram) => datagram.reply(datagram.sockAddr);
  const { port } = await serve({ port: '0/udp', cidrAllow: ['127.0.0.0/8', '::1'] }, { processDatagram });
  for (const host of ['127.0.0.7', '::1'])
    expect(await askUdp(port, 'x', { host })).toMatchObject({ text: host, from: host });
});

test('a wildcard udp socket answers a broadcast on loopback', async () => {
  const { port } = await serve({ port: '0.0.0.0:0/udp', udpBroadcast: true, cidrAllow: '127.0.0.0/8' });
  const socket = createSocket('udp4');
  onTestFinished(() => void socket.close());
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  socket.setBroadcast(true);
  socket.send('anyone?', port, '127.255.255.255');
  expect(String((await once(socket, 'message'))[0])).toBe('anyone?');
});

test('socat reaches abstract sockets and real unix datagram sockets', async (context) => {
  needs(context, 'socat');
  const [directory, name] = [scratch(), `pw-${process.pid}`];
  await serve({ port: [`@${name}|unix`, `${directory}/d|SOCK_DGRAM|unix`] });
  for (const address of [`ABSTRACT-CONNECT:${name}`, `UNIX-SENDTO:${directory}/d,bind=${directory}/c`]) {
    const socat = launch('socat', ['-', address]);
    socat.child.stdin.write('hello\n');
    await expect.poll(() => socat.stdout).toBe('hello\n');
  }
});

test('the node engine says that it has no unixdgram', async () => {
  await expect(serve({ port: `${scratch()}/d|unixdgram`, engine: 'node' })).rejects.toThrow(
    /need the direct engine/,
  );
});

test('with IPv6 switched off a wildcard warns, and an explicit address fails', async (context) => {
  needs(context, 'root', 'unshare', 'ip');
  const directory = scratch({
    'app.mjs': `import { Server } from 'portwright';
      const server = await new Server({ port: 0 }).start();
      console.log(server.listeners.map((listener) => listener.host).join());
      await server.stop();
      await new Server({ port: '[::1]:0' }).start().catch((error) => console.log(error.code));`,
  });
  const script =
    'echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6 && ip link set lo up && exec "$0" app.mjs';
  const { stdout, stderr } = await execute('unshare', ['-n', 'sh', '-c', script, process.execPath], {
    cwd: directory,
  });
  expect(stdout).toBe('0.0.0.0\nERR_NO_SUCH_ADDRESS\n');
  expect(stderr).toMatch(/IPv6 is not available/);
});

test('the default port is 20203', async () => {
  const seen = [];
  const object = (info, server) => {
    seen.push(info.port);
    return new SocketListener({ ...info, port: 0 }, server);
  };
  await using _ = await new Server({
    host: '127.0.0.1',
    protocols: { tcp: { object } },
    logLevel: 0,
  }).start();
  expect(seen).toEqual([20203]);
});

describe("a user's protocol", () => {
  test('comes from an object or a module, and gets its own keys', async () => {
    const directory = scratch();
    put(directory, {
      'mine.mjs': `import { SocketListener } from 'portwright';
        export default { object: (info, server) => Object.assign(new SocketListener(info, server), { colour: info.colour }) };`,
    });
    const port = { port: '127.0.0.1:0/MyObject::TCP', colour: 'red' };
    const server = await serve({ port, protocols: { 'MyObject::TCP': join(directory, 'mine.mjs') } });
    expect([server.listeners[0].colour, await ask(server.port, 'x')]).toEqual(['red', 'x']);
  });

  test('can deliver any Node stream', async () => {
    let intake;
    const plain = await plainServer((socket) => intake.connection(socket));
    const nothing = () => {};
    const listener = {
      port: plain.port,
      connect: nothing,
      reconnect: nothing,
      logConnect: nothing,
      close: nothing,
    };
    const accept = (given) => {
      intake = given;
    };
    const mine = { object: () => ({ ...listener, accept, hupString: () => 'mine', show: () => 'mine' }) };
    expect(await ask((await serve({ port: '127.0.0.1:0/mine', protocols: { mine } })).port, 'x')).toBe('x');
  });

  test.each([
    [{}, /There is no protocol "mine"/],
    [{ mine: {} }, /has no object\(info, server\) method/],
    [{ mine: { object: () => ({ connect() {} }) } }, /lacks reconnect, hupString/],
    [{ mine: './nowhere.js' }, /did not load/],
  ])('is refused as %j', async (protocols, message) => {
    await expect(serve({ port: '127.0.0.1:0/mine', protocols })).rejects.toThrow(message);
  });
});
