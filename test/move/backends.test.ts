/** A client moves with the connections that its handler has dialled. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { TLSSocket } from 'node:tls';
import { connect, pipe, Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { expect, test } from 'vitest';
import { hold, plainServer, talker } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { certificate, scratch } from '../support/files.ts';
import { crowd, evaluating, SECURE } from '../support/movable.ts';
import { childrenOf, descriptorCount } from '../support/processes.ts';
import { BY_HAND, backendOf, PIPED, proxy, stream } from '../support/proxies.ts';
import { install, RELEASE_WITH_MOVES } from '../support/release.ts';

const moved = async (daemon) => (await daemon.status()).moved;
const echoing = (socket) => socket.pipe(socket);

test.each([
  ['tcp', 'tcp', 'pipe', PIPED],
  ['tls', 'unix', 'pipe', PIPED],
  ['unix', 'tls', 'pipe', PIPED],
  ['tcp', 'tcp', 'two loops', BY_HAND],
  ['tls', 'tls', 'two loops', BY_HAND],
])(
  '%s to %s through %s: with both directions busy, two moves change no byte',
  async (front, back, _how, body) => {
    const backend = await backendOf(back);
    const port = front === 'unix' ? join(scratch(), 'front') : `127.0.0.1:0/${front}`;
    const daemon = await Daemon.start(
      proxy(backend.address, { body, port, dial: backend.dial, ...backend.files }),
    );
    const pairs = [];
    for (let count = 0; count < 3; count++) {
      const client = await hold(daemon.port, { allowHalfOpen: true, ...(front === 'tls' && SECURE) });
      pairs.push([stream(client), stream(await backend.next())]);
    }
    for (const total of [3, 6]) {
      await daemon.command('reload');
      await expect.poll(() => moved(daemon)).toBe(total);
    }
    for (const stops of pairs) {
      const [client, server] = await Promise.all(stops.map((stop) => stop()));
      expect(client).toEqual(server.reverse());
    }
    expect([
      backend.sockets.length,
      await daemon.losses(),
      (await daemon.status()).counters.handlerErrors,
    ]).toEqual([3, {}, 0]);
    await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(1);
  },
);

test.each(['tcp', 'tls'])('over %s, a pipe moves with either side half-closed or congested', async (kind) => {
  const backend = await backendOf(kind);
  const daemon = await Daemon.start(
    proxy(backend.address, { port: `127.0.0.1:0/${kind}`, dial: backend.dial, ...backend.files }),
  );
  const open = async () => [
    await hold(daemon.port, { allowHalfOpen: true, ...(kind === 'tls' && SECURE) }),
    talker(await backend.next()),
  ];
  const text = randomBytes(2 ** 23).toString('hex');
  const checks = [];
  for (const order of [(pair) => pair, (pair) => pair.reverse()]) {
    const [early, late] = order(await open());
    early.end('first');
    expect(await late.rest()).toBe('first');
    checks.push(async () => expect(await (late.end('second') && early.rest())).toBe('second'));
    const [writer, stalled] = order(await open());
    stalled.pause();
    writer.end(text);
    checks.push(async () => expect((await stalled.resume().rest()) === text).toBe(true));
  }
  const unsent = async () => (await daemon.command('connections')).clients.some((row) => row.unsent > 0);
  await expect.poll(unsent).toBe(true);
  for (let count = 0; count < 2; count++) expect(await daemon.command('reload')).toMatchObject({ moved: 4 });
  if (kind === 'tcp') await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(1);
  for (const check of checks) await check();
});

const dialInto = (target, address, options = {}) =>
  `import('portwright').then(async ({ connect }) => { ${target} = await connect('${address}', ${JSON.stringify(options)}); })`;

test('several backends move, each with its unread input, its limits and its place in the state', async () => {
  const { port } = await plainServer((socket) => socket.write('one\ntwo\n') && echoing(socket));
  const closing = await plainServer((socket) => socket.end('last\n'));
  const daemon = await Daemon.start(evaluating('v1'));
  const [client] = await crowd(daemon.port, 1, 'void Object.assign(state, { list: [], map: new Map() })');
  await client.ask(dialInto('state.list[1]', `127.0.0.1:${port}`, { maxLineBytes: 5 }));
  await client.ask(dialInto('state.other', `127.0.0.1:${port}`));
  await client.ask(dialInto('state.closed', `127.0.0.1:${closing.port}`));
  await client.ask("state.map.set('same', state.other) && state.closed.end() || state.closed.closed");
  const before = await client.ask('state.list[1].readLine().then(() => state.other.sockPort)');
  expect(await daemon.command('reload')).toMatchObject({ moved: 1 });
  expect(await client.ask('state.other.sockPort')).toBe(before);
  expect(await client.ask("state.map.get('same') === state.other && state.other.readLine()")).toBe(
    'v1 "one"',
  );
  expect(await client.ask('state.list[1].readLine()')).toBe('v1 "two"');
  expect(
    await client.ask(
      "state.list[1].write('too long\\n') && state.list[1].readLine().catch((error) => error.code)",
    ),
  ).toBe('v1 "ERR_READ_LIMIT"');
  expect(await client.ask('state.closed.readLine().then((line) => [line, state.closed.writable])')).toBe(
    'v1 ["last",false]',
  );
  await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(1);
});

test('a backend can start TLS after its move, and checks the certificate as it would have', async () => {
  const { key, cert, options } = await certificate(scratch());
  const { port } = await plainServer((socket) =>
    echoing(new TLSSocket(socket, { isServer: true, key, cert }).on('error', () => {})),
  );
  const daemon = await Daemon.start(evaluating('v1'));
  const [client] = await crowd(
    daemon.port,
    1,
    dialInto('state.trusting', `127.0.0.1:${port}`, { sslCaFile: options.sslCertFile }),
  );
  await client.ask(dialInto('state.wary', `127.0.0.1:${port}`));
  await daemon.reloadQuietly(evaluating('v2'));
  expect(await client.ask('state.trusting.startTls().then(() => state.trusting.tls.authorized)')).toBe(
    'v2 true',
  );
  expect(await client.ask('state.wary.startTls().catch((error) => error.code)')).toBe(
    'v2 "ERR_TLS_HANDSHAKE"',
  );
});

test('if one backend cannot move or is shared, all stay and status says why, until that has passed', async () => {
  const address = `127.0.0.1:${(await plainServer(echoing)).port}`;
  const daemon = await Daemon.start(evaluating('v1'));
  const [fixed] = await crowd(daemon.port, 1, dialInto('state.fine', address));
  await fixed.ask(dialInto('state.other', address));
  await fixed.ask('void state.other.stream()');
  const [first] = await crowd(daemon.port, 1, dialInto('globalThis.pool = state.pool', address));
  const [second] = await crowd(daemon.port, 1, 'void (state.pool = pool)');
  expect(await daemon.reloadQuietly(evaluating('v2'))).toMatchObject({
    moved: 0,
    staying: { backend: 1, shared: 2 },
  });
  expect((await daemon.cli('status')).stdout).toMatch(
    '1 (one of its backends cannot move), 2 (it shares a backend',
  );
  const through = (client, name) => client.ask(`state.${name}.write('hi\\n') && state.${name}.readLine()`);
  expect([await through(fixed, 'fine'), await through(second, 'pool')]).toEqual(['v1 "hi"', 'v1 "hi"']);
  // A client in the middle of a request has no state, and still shares what it had.
  await second.ask('void (client.resumeState = undefined)');
  await fixed.ask('delete state.other');
  expect((await daemon.command('reload')).staying).toEqual({ pinned: 1, shared: 1 });
  expect(await through(first, 'pool')).toBe('v1 "hi"');
  second.destroy();
  await expect.poll(() => moved(daemon)).toBe(2);
  expect([await through(fixed, 'fine'), await through(first, 'pool')]).toEqual(['v2 "hi"', 'v2 "hi"']);
});

test('a backend that has subscriptions stays', async () => {
  const daemon = await Daemon.start(evaluating('v1'));
  const [client] = await crowd(
    daemon.port,
    1,
    dialInto('state.backend', `127.0.0.1:${(await plainServer()).port}`),
  );
  await client.ask("this.cluster.subscribe('room', state.backend)");
  expect(await daemon.command('reload')).toMatchObject({ moved: 0, staying: { backend: 1 } });
});

test('a client stays if it is piped to a backend that is not in its state', async () => {
  const { port } = await plainServer(echoing);
  const daemon = await Daemon.start(
    proxy(`127.0.0.1:${port}`, { body: `client.resumeState = {}; ${PIPED}` }),
  );
  const [client] = await crowd(daemon.port, 1);
  expect(await daemon.command('reload')).toMatchObject({ moved: 0, staying: { backend: 1 } });
  expect(await client.ask('still')).toBe('still');
});

test('a worker of Portwright 0.1 is offered no backend', async (context) => {
  const address = `127.0.0.1:${(await plainServer(echoing)).port}`;
  const daemon = await Daemon.start(evaluating('v1'));
  const [client] = await crowd(daemon.port, 1, dialInto('state.backend', address));
  install(context, daemon.directory, RELEASE_WITH_MOVES);
  expect(await daemon.reloadQuietly(evaluating('v2'))).toMatchObject({ moved: 0, staying: { format: 1 } });
  expect(await client.ask('state.backend.writable')).toBe('v1 true');
});

test('the backend of a resumeRequest that throws is closed, and no descriptor is left', async () => {
  const backend = await backendOf('tcp');
  const daemon = await Daemon.start(proxy(backend.address));
  const baseline = descriptorCount((await daemon.workers())[0]);
  await hold(daemon.port);
  const socket = talker(await backend.next());
  await daemon.reloadQuietly(
    proxy(backend.address).replace('client.resumeState = state;', "throw new Error('no');"),
  );
  expect(await socket.rest()).toBe('');
  socket.end();
  const [worker] = await daemon.workers();
  await expect.poll(() => descriptorCount(worker)).toBeLessThanOrEqual(baseline + 2);
});

test('testServer moves a client with its backend', async () => {
  const backend = await backendOf('tcp');
  const resumed = [];
  class Forwarder extends Server {
    async processRequest(client) {
      await this.resumeRequest(client, { backend: await connect(backend.address) });
    }
    async resumeRequest(client, state) {
      client.resumeState = state;
      resumed.push(this);
      await pipe(client, state.backend);
    }
  }
  await using server = await testServer(Forwarder, { logLevel: 0 });
  const client = await server.connect();
  const socket = echoing(await backend.next());
  for (const text of ['one', 'two']) {
    await server.reload();
    client.write(`${text}\n`);
    expect([await client.readLine(), resumed.at(-1) === server.server]).toEqual([text, true]);
  }
  await client.close();
  await expect.poll(() => socket.destroyed).toBe(true);
  expect(backend.sockets).toHaveLength(1);
});

test('a backend that does not read gets no further behind with each move', async () => {
  const backend = await backendOf('tcp');
  class Forwarder extends Server {
    async processRequest(client) {
      await this.resumeRequest(client, { backend: await connect(backend.address, { maxWriteBytes: '1M' }) });
    }
    async resumeRequest(client, state) {
      client.resumeState = state;
      await pipe(client, state.backend);
    }
  }
  await using server = await testServer(Forwarder, { logLevel: 0 });
  const client = await server.connect({ split: 60_000 });
  const socket = (await backend.next()).pause();
  for (let count = 0; count < 3; count++) await client.write(Buffer.alloc(10e6));
  client.end();
  for (let count = 0; count < 40; count++) await server.reload();
  await once(socket.resume(), 'end');
  expect(socket.end().bytesRead).toBe(30e6);
});
