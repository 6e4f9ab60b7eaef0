/** Moves on Node's own sockets: with `engine: 'node'`, and as on a Mac, where the supervisor passes the handles on. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { hold, plainServer } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { put, scratch } from '../support/files.ts';
import { AS_MAC } from '../support/mac.ts';
import { crowd, evaluating, movable, onOffer, SECURE, versionsOf, withTls } from '../support/movable.ts';
import { needs } from '../support/needs.ts';
import { alive, childrenOf, descriptorCount, execute } from '../support/processes.ts';
import { backendOf, proxy, stream } from '../support/proxies.ts';
import { Talkers } from '../support/talkers.ts';

const moved = async (daemon) => (await daemon.status()).moved;
const stayingIn = async (daemon) => (await daemon.status()).workers[0].staying;

describe.each([
  ['on the node engine', { engine: 'node' }, {}],
  ['as on a Mac', {}, { env: AS_MAC }],
])('%s', (_name, engine, launch) => {
  test('talking TCP, TLS and WebSocket clients move twice, and miss nothing', async () => {
    const protos = ['tcp', 'tls', 'ws'];
    const options = await withTls({ ...engine, workers: 2, port: protos.map((one) => `127.0.0.1:0/${one}`) });
    const source = `import { createServer } from 'portwright';
      async function resumeRequest(client, state) {
        client.resumeState = state;
        for await (const line of client.lines()) client.write(++state.count + ' ' + line + '\\n');
      }
      const processRequest = (client) => resumeRequest(client, { count: 0 });
      await createServer(${JSON.stringify({ ...options, reloadProbation: 0.05 })}, { processRequest, resumeRequest }).run();`;
    const daemon = await Daemon.start(source, launch);
    const talkers = new Talkers();
    onTestFinished(() => talkers.close());
    for (const [index, proto] of protos.entries())
      await talkers.open(daemon.listeners[index].port, 10, proto);
    const before = descriptorCount(daemon.pid);
    talkers.talk(5);
    for (const total of [30, 60]) {
      await daemon.command('reload');
      await expect.poll(() => moved(daemon)).toBe(total);
    }
    await talkers.roundTrip();
    expect([talkers.wrong, talkers.lost, await daemon.losses()]).toEqual([0, 0, {}]);
    expect(daemon.log).not.toMatch(/"level":[45]0/);
    // The relays end with their clients, and the supervisor has kept no socket.
    talkers.close();
    await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(2);
    await expect.poll(() => descriptorCount(daemon.pid)).toBeLessThanOrEqual(before);
  });

  test('a pipe that is busy in both directions moves with its backend, and no byte changes', async () => {
    const backend = await backendOf('tcp');
    const daemon = await Daemon.start(
      proxy(backend.address, { ...engine, dial: engine, port: './s' }),
      launch,
    );
    const client = await hold(join(daemon.directory, 's'), { allowHalfOpen: true });
    const stops = [stream(client), stream(await backend.next())];
    for (const total of [1, 2]) {
      await daemon.command('reload');
      await expect.poll(() => moved(daemon)).toBe(total);
    }
    const [front, back] = await Promise.all(stops.map((stop) => stop()));
    expect(front).toEqual(back.reverse());
  });

  test('input that Node has read ahead goes along, and so does its end', async () => {
    const members = `async talk(client, state) {
      client.resumeState = state;
      // The first code reads nothing but a few bytes, so the rest piles up in Node's buffer and in the kernel.
      if (!state.moved) { await client.readLine(); client.write('waiting\\n'); await new Promise((go) => this.once('drain', go)); }
      state.moved = true;
      state.bytes ??= 0;
      for await (const chunk of client) { state.bytes += chunk.length; if (!this.resumed) await new Promise((go) => setTimeout(go, 100)); }
      client.write([this.resumed, state.bytes] + '\\n');
    }
    resumeRequest(client, state) { this.resumed = true; return this.talk(client, state); }`;
    const daemon = await Daemon.start(movable('v1', engine, members), launch);
    const client = await hold(daemon.port, { allowHalfOpen: true });
    await client.ask('');
    client.end('x'.repeat(2e7));
    await daemon.command('reload');
    expect(await client.rest()).toBe('true,20000000\n');
  });

  test('a client whose output is stuck stays, and moves once it reads, although its handler never stops writing', async () => {
    const members = `async talk(client, state) {
      client.resumeState = state;
      (async () => { for (;;) await client.write([this.version, ++state.count, 'x'.repeat(1e6)].join(' ') + '\\n'); })().catch(() => {});
      await client.read();
    }`;
    const source = (version) => movable(version, engine, `version = '${version}'; ${members}`);
    const daemon = await Daemon.start(source('v1'), launch);
    const client = (await hold(daemon.port)).pause();
    await expect
      .poll(async () => (await daemon.command('connections')).clients[0]?.unsent)
      .toBeGreaterThan(0);
    expect(await daemon.reloadQuietly(source('v2'))).toMatchObject({ moved: 0, staying: { output: 1 } });
    // It takes a megabyte at a time, and is always slower than the handler.
    for (let count = 1, version = 'v1'; version === 'v1'; count++) {
      const words = (await client.resume().line()).split(' ');
      client.pause();
      expect([Number(words[1]), words[2].length]).toEqual([count, 1e6]);
      expect(count).toBeLessThan(500);
      [version] = words;
      await daemon.status();
    }
  });

  test('a client whose output gets stuck while it is on offer stays too', async () => {
    const waiting = `get resumeRequest() {
      const fs = process.getBuiltinModule('fs');
      fs.writeSync(1, 'offered\\n');
      while (!fs.existsSync('go')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      return this.talk;
    }`;
    const daemon = await Daemon.start(movable('v1', engine), launch);
    const [client] = await crowd(daemon.port, 1);
    await daemon.reload(movable('v2', engine, waiting));
    await expect.poll(() => daemon.program.stdout).toMatch('offered');
    client.pause().write('big\nbig\nbig\n');
    await expect.poll(() => client.readableLength).toBeGreaterThan(0);
    put(daemon.directory, { go: '' });
    await expect.poll(() => stayingIn(daemon)).toEqual({ output: 1 });
    client.resume();
    for (let count = 0; count < 3; count++) expect((await client.line()).length).toBe(8_000_005);
    await expect.poll(() => versionsOf([client])).toEqual(['v2']);
  });

  test('a client sees its close although a stalled worker has a copy of its socket', async () => {
    const daemon = await Daemon.start(evaluating('v1', engine), launch);
    const [client] = await crowd(daemon.port, 1, '1');
    await daemon.reload(evaluating('v2', { ...engine, stuckTimeout: 0 }, onOffer('SIGSTOP')));
    await expect.poll(() => daemon.program.stdout).toMatch('struck');
    const stalled = Number(/struck (\d+)/.exec(daemon.program.stdout)[1]);
    onTestFinished(() => void (alive(stalled) && process.kill(stalled, 'SIGKILL')));
    expect(await client.ask('1')).toBe('v1 1');
    expect(await client.ask('client.destroy()')).toBe(null);
  });
});

test('a connection takes the engine of the worker that it moves to', async () => {
  const daemon = await Daemon.start(evaluating('v1'));
  const [client] = await crowd(daemon.port, 1, '1');
  const isNodeSocket = 'process._getActiveHandles().some(({ remotePort }) => remotePort === client.peerPort)';
  await daemon.reloadQuietly(evaluating('v2', { engine: 'node' }));
  expect(await client.ask(isNodeSocket)).toBe('v2 true');
  await daemon.reloadQuietly(evaluating('v3'));
  expect(await client.ask(isNodeSocket)).toBe('v3 false');
});

describe('as on a Mac', () => {
  const start = (source, env = {}) => Daemon.start(source, { env: { ...AS_MAC, ...env } });

  test('a new worker that dies before its answer costs no client', async () => {
    const daemon = await start(movable('v1'));
    const clients = await crowd(daemon.port, 3);
    await daemon.reload(movable('v2', {}, onOffer('SIGKILL')));
    await expect.poll(() => daemon.program.stdout).toMatch('struck');
    await expect.poll(() => versionsOf(clients)).toEqual(['v2', 'v2', 'v2']);
    // The old worker has heard of the death, and has not had to wait for an answer.
    expect(daemon.log).not.toMatch('has not answered');
  });

  test('clients that close while they are on offer do not hold up the others', async () => {
    // Each second client is closed just after the batch has been handed to Node.
    const members = `clients = [];
      postAcceptHook(client) { this.clients.push(client); }
      preServerCloseHook() {
        const { send } = process;
        process.send = (packet, ...rest) => {
          if (packet.portwright === 'socket') queueMicrotask(() => this.clients.forEach((client, index) => index % 2 && client.destroy()));
          return send.call(process, packet, ...rest);
        };
      }`;
    const daemon = await start(movable('v1', {}, members));
    await crowd(daemon.port, 100);
    expect(await daemon.reloadQuietly(movable('v2'))).toMatchObject({ moved: 50 });
    expect(daemon.log).not.toMatch(/"level":[45]0/);
  });

  test('a worker that is out of descriptors is sent no commit, and takes the clients once it has room', async (context) => {
    needs(context, 'prlimit');
    const daemon = await start(movable('v1'));
    const clients = await crowd(daemon.port, 3, 'pin');
    await daemon.reloadQuietly(movable('v2'));
    const [worker] = await daemon.workers();
    await execute('prlimit', ['--pid', worker, '--nofile=3:']);
    await daemon.command('status');
    await Promise.all(clients.map((client) => client.ask('unpin')));
    await expect.poll(() => stayingIn(daemon)).toMatchObject({ descriptors: expect.any(Number) });
    expect(await versionsOf(clients)).toEqual(['v1', 'v1', 'v1']);
    await execute('prlimit', ['--pid', worker, '--nofile=1024:']);
    await expect.poll(() => versionsOf(clients)).toEqual(['v2', 'v2', 'v2']);
  });

  test('a TLS relay names its worker, leaves no file, and closes its client when the new handler has', async () => {
    const [options, temporary] = [await withTls(), scratch()];
    const daemon = await start(evaluating('v1', options), { TMPDIR: temporary });
    const [old] = await daemon.workers();
    const [client] = await crowd(daemon.port, 1, '1', { ...SECURE, allowHalfOpen: true });
    expect(await daemon.reloadQuietly(evaluating('v2', options))).toMatchObject({ moved: 1 });
    expect((await daemon.command('connections')).clients).toMatchObject([{ relay: old }]);
    expect(readdirSync(temporary)).toEqual(['node_modules']);
    expect(await client.ask('client.destroy()')).toBe(null);
    await expect.poll(() => alive(old)).toBe(false);
  });

  test('testServer moves a client with its backend, which has ended its output', async () => {
    const { port } = await plainServer((socket) => socket.end('last\n'));
    const cwd = scratch({
      'a.mjs': `import { setTimeout as pause } from 'node:timers/promises';
        import { connect, Server } from 'portwright';
        import { testServer } from 'portwright/testing';
        class App extends Server {
          async processRequest(client) {
            const backend = await connect('127.0.0.1:${port}');
            client.write(await backend.readLine() + ' ' + await backend.readLine() + '\\n');
            client.resumeState = { backend };
            await client.read();
          }
          async resumeRequest(client, { backend }) { client.write([backend.writable, await backend.readLine()].map(String) + '\\n'); backend.destroy(); }
        }
        const server = await testServer(App);
        const client = await server.connect();
        console.log(await client.readLine());
        await server.reload();
        console.log(await client.readLine());
        await server.stop();`,
    });
    const { stdout } = await execute(process.execPath, ['a.mjs'], { cwd, env: AS_MAC });
    expect(stdout).toBe('last null\ntrue,null\n');
  });
});
