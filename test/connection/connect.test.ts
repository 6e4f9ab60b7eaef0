import { randomBytes } from 'node:crypto';
import { connect, pipe, socketPair } from 'portwright';
import { describe, expect, test } from 'vitest';
import { freePort, plainServer, stalledListener } from '../support/clients.ts';
import { ENGINES, serve } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';

describe.each(ENGINES)('connect on the %s engine', (engine) => {
  test('dials every kind of port string', async () => {
    const directory = scratch();
    const { options } = await certificate(directory);
    const port = ['127.0.0.1:0', '[::1]:0', '127.0.0.1:0/tls', '127.0.0.1:0/udp', `${directory}/s`];
    const server = await serve({
      port: engine === 'node' ? port : [...port, `${directory}/d|unixdgram`],
      ...options,
    });
    for (const listener of server.listeners) {
      await using connection = await connect(listener.show(), { engine, sslCaFile: options.sslCertFile });
      connection.write('hello\n');
      expect(await connection.readLine()).toBe('hello');
    }
  });

  test('keeps datagrams apart', async () => {
    const { port } = await serve({ port: '127.0.0.1:0/udp' });
    await using connection = await connect(`127.0.0.1:${port}/udp`, { engine });
    for (const text of ['a', 'b', 'c']) connection.write(text);
    for (const text of ['a', 'b', 'c']) {
      await new Promise(setImmediate);
      expect(String(await connection.read())).toBe(text);
    }
  });

  test('verifies the certificate and its name', async () => {
    const { options } = await certificate(scratch(), 'right.test');
    const { port } = await serve({ port: '127.0.0.1:0/tls', ...options });
    const lookup = () => [{ address: '127.0.0.1' }];
    const dial = (host, more) => connect(`${host}:${port}/tls`, { engine, lookup, ...more });
    await expect(dial('right.test')).rejects.toThrow(/self.signed/);
    await expect(dial('wrong.test', { sslCaFile: options.sslCertFile })).rejects.toThrow(/altnames/);
    await using good = await dial('right.test', { sslCaFile: options.sslCertFile });
    expect(good.tls.authorized).toBe(true);
  });

  test('tries each address of a name, takes a service name, and dials from where it is told', async () => {
    const { port } = await serve({}, (client) => client.write(`${client.peer}\n`));
    const lookup = () => [{ address: '127.0.0.9' }, { address: '127.0.0.1' }];
    await using first = await connect(`name:nosuch(${port})`, { engine, lookup });
    expect(first.peer).toBe(`127.0.0.1:${port}`);
    const localPort = await freePort();
    await using second = await connect(port, { engine, localAddr: '127.0.0.3', localPort });
    expect(await second.readLine()).toBe(`127.0.0.3:${localPort}`);
  });

  test('fails with the cause, times out, and can be aborted', async () => {
    await expect(connect(`127.0.0.1:${await freePort()}`, { engine })).rejects.toMatchObject({
      code: 'ERR_CONNECT_FAILED',
      cause: { code: 'ECONNREFUSED' },
    });
    const silent = `127.0.0.1:${(await plainServer()).port}/tls`;
    await expect(connect(silent, { engine, timeout: 0.05 })).rejects.toMatchObject({
      code: 'ERR_CONNECT_TIMEOUT',
    });
    for (const signal of [AbortSignal.abort(), AbortSignal.timeout(50)]) {
      await expect(connect(silent, { engine, signal })).rejects.toBeInstanceOf(DOMException);
    }
  });

  test('an address that never answers times out, is aborted, or leaves time for the next', async () => {
    const { port } = await serve({}, (client) => client.write('here\n'));
    await stalledListener('127.0.0.2', port);
    const stalled = `127.0.0.2:${port}`;
    await expect(connect(stalled, { engine, timeout: 0.05 })).rejects.toMatchObject({
      code: 'ERR_CONNECT_TIMEOUT',
    });
    await expect(connect(stalled, { engine, signal: AbortSignal.timeout(50) })).rejects.toBeInstanceOf(
      DOMException,
    );
    const never = () => new Promise(() => {});
    await expect(connect('name:1', { engine, timeout: 0.05, lookup: never })).rejects.toMatchObject({
      code: 'ERR_CONNECT_TIMEOUT',
    });
    const lookup = () => [2, 1].map((last) => ({ address: `127.0.0.${last}` }));
    await using second = await connect(`name:${port}`, { engine, lookup, timeout: 4 });
    expect(await second.readLine()).toBe('here');
  });

  test('can write much before it reads', async () => {
    const { port } = await serve();
    const data = randomBytes(15_000_000);
    await using connection = await connect(`127.0.0.1:${port}`, { engine });
    connection.write(data);
    expect((await connection.read(data.length)).equals(data)).toBe(true);
  });
});

test('a socket pair carries bytes and half-closes', async () => {
  const [left, right] = socketPair();
  left.end('ping');
  expect([await right.readLine(), await right.read(), right.peerCredentials.pid]).toEqual([
    'ping',
    null,
    process.pid,
  ]);
  right.end('pong');
  expect(await left.readLine()).toBe('pong');
  await Promise.all([left.closed, right.closed]);
});

test('a datagram pair keeps its boundaries past a full queue', async () => {
  const [left, right] = socketPair('dgram');
  const messages = Array.from({ length: 1000 }, (_, index) => String(index).repeat(100));
  for (const message of messages) left.write(message);
  for (const message of messages) expect(String(await right.read())).toBe(message);
  await Promise.all([left.close(), right.close()]);
});

test.each(ENGINES)(
  'on the %s engine, each option takes the forms of address that a listener does',
  async (engine) => {
    const port = await freePort();
    await serve({ port: [`127.0.0.1:${port}`, `[::1]:${port}`] }, (client) =>
      client.write(`${client.peerAddr}\n`),
    );
    const from = async (target, options) => {
      await using connection = await connect(target, { engine, ...options });
      return await connection.readLine();
    };
    expect(await from(`*:${port}`, { host: '[::1]' })).toBe('::1');
    expect(await from(port, { host: '*', ipv: 'v4' })).toBe('127.0.0.1');
    expect(await from(`0:${port}`)).toBe('127.0.0.1');
    expect(await from(`[::1]:${port}`, { localAddr: '[::1]' })).toBe('::1');
    expect(await from(`127.1:${port}`, { localAddr: 'localhost' })).toBe('127.0.0.1');
    expect(
      await from(`127.0.0.1:${port}`, { localAddr: '*', localPort: `nosuch(${await freePort()})` }),
    ).toBe('127.0.0.1');
    expect(await from(`127.0.0.1:${port}`, { localAddr: `127.0.0.3:${await freePort()}` })).toBe('127.0.0.3');
    await expect(from(`[::1]:${port}`, { localAddr: '127.0.0.1' })).rejects.toThrow(
      /no IP version in common/,
    );
  },
);

test('a service name is found over udp, even if it is listed for tcp alone', async (context) => {
  needs(context, '/etc/services');
  for (const [target, port] of [
    ['127.0.0.1:ntp/udp', 123],
    ['127.0.0.1:smtp/udp', 25],
  ]) {
    await using connection = await connect(target);
    expect(connection.peerPort).toBe(port);
  }
});

test.each([1, 2])(
  "with `proxy`, a header of version %i tells the backend the client's address",
  async (version) => {
    const backend = await serve({ proxyProtocol: true, proxyFrom: '127.0.0.1' }, (client) =>
      client.write(`${client.peer}\n`),
    );
    const front = await serve({}, async (client) =>
      pipe(client, await connect(`127.0.0.1:${backend.port}`, { proxy: { version, client } })),
    );
    await using client = await connect(`127.0.0.1:${front.port}`, { localAddr: '127.0.0.2' });
    expect(await client.readLine()).toBe(`127.0.0.2:${client.sockPort}`);
  },
);
