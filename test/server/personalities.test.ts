import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { expect, test } from 'vitest';
import WebSocket from 'ws';
import { allowedCpus } from '../../packages/core/src/dispatch/personality.ts';
import { ask, checkedLane, churn, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { alive, execute, launch } from '../support/processes.ts';

const pidOf = (answer) => Number(answer.split(' ')[1]);
const occupy = async (port) => {
  const client = await hold(port);
  return Object.assign(client, { pid: pidOf(await client.ask('')) });
};

test.each([
  { serverType: 'Multiplex', maxRequests: 20 },
  { serverType: 'Single' },
  { serverType: 'Single', engine: 'node' },
  { serverType: 'PreForkSimple', maxServers: 2, maxRequests: 20 },
  { serverType: 'PreFork', minServers: 1, maxServers: 3 },
  { serverType: 'Fork', maxServers: 3 },
])('%j reloads without loss', async (given) => {
  const options = { ...given, port: ['127.0.0.1:0', '127.0.0.1:0/udp'] };
  const daemon = await Daemon.start(app('v0', options));
  const load = churn([
    checkedLane('tcp', daemon.port),
    checkedLane('tcp', daemon.port),
    checkedLane('udp', daemon.listeners[1].port),
  ]);
  for (const version of ['v1', 'v2']) {
    expect(await daemon.reload(app(version, options))).toBe('Reloaded.');
    expect(await ask(daemon.port, '')).toMatch(version);
  }
  const { failures, counts } = await load.stop();
  expect([failures, counts.includes(0)]).toEqual([[], false]);
});

test('Multiplex spreads connections over its workers', async () => {
  const daemon = await Daemon.start(app('v', { workers: 3 }));
  const clients = await Promise.all(Array.from({ length: 150 }, () => occupy(daemon.port)));
  const { workers } = await daemon.status();
  for (const { pid, connections } of workers) {
    expect(clients.filter((client) => client.pid === pid).length).toBe(connections);
    expect(connections).toBeGreaterThan(15);
  }
});

test('two workers on one core serve a flood of short connections, also once the first is frozen', async (context) => {
  needs(context, 'taskset');
  const core = /Cpus_allowed_list:\s+(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  const daemon = await Daemon.start(app('v', { workers: 2 }), { through: ['taskset', '-c', core] });
  const [first, second] = await daemon.workers();
  const flood = (rounds) =>
    Promise.all(
      Array.from({ length: 30 }, async () => {
        for (let round = 0; round < rounds; round++) expect(await ask(daemon.port, 'x')).toMatch(/ x$/);
      }),
    );
  await flood(100);
  process.kill(first, 'SIGSTOP');
  await flood(10);
  expect(await ask(daemon.port, 'x')).toBe(`v ${second} x`);
});

test('workers auto, TTIN and TTOU size the pool', async () => {
  const daemon = await Daemon.start(app('v', { workers: 'auto' }));
  const { length } = await daemon.workers();
  expect(length).toBeLessThanOrEqual(availableParallelism());
  expect(length).toBe(allowedCpus());
  daemon.signal('SIGTTIN');
  await expect.poll(() => daemon.workers()).toHaveLength(length + 1);
  daemon.signal('SIGTTOU');
  await expect.poll(() => daemon.workers()).toHaveLength(length);
});

test.each([
  [{ serverType: 'Single' }, 1],
  [{ serverType: 'PreForkSimple', maxServers: 3 }, 3],
  [{ serverType: 'PreFork', minServers: 1, minSpareServers: 1, maxServers: 3 }, 3],
])('%j gives each of %i clients a worker, and the next one waits', async (options, count) => {
  const daemon = await Daemon.start(app('v', options));
  const clients = await Promise.all(Array.from({ length: count }, () => occupy(daemon.port)));
  expect(new Set(clients.map(({ pid }) => pid)).size).toBe(count);
  let waiting = true;
  const next = occupy(daemon.port).finally(() => {
    waiting = false;
  });
  for (const client of [...clients, ...clients]) await client.ask('');
  expect([waiting, (await daemon.status()).workers.length]).toEqual([true, count]);
  clients[0].end();
  expect((await next).pid).toBe(clients[0].pid);
});

test('PreFork lets spare workers go', async () => {
  const daemon = await Daemon.start(
    app('v', { serverType: 'PreFork', minServers: 1, minSpareServers: 1, maxSpareServers: 1 }),
  );
  const clients = [await occupy(daemon.port), await occupy(daemon.port)];
  await expect.poll(() => daemon.workers()).toHaveLength(3);
  for (const client of clients) client.end();
  await expect.poll(() => daemon.workers()).toHaveLength(1);
});

test.each([
  [{ serverType: 'Fork' }, [1, 1, 1, 1, 1, 1]],
  [{ maxRequests: 2 }, [2, 2, 2]],
])('%j recycles its workers exactly', async (options, shares) => {
  const daemon = await Daemon.start(app('v', options));
  const served = new Map();
  for (let count = 0; count < 6; count++) {
    const pid = pidOf(await ask(daemon.port, ''));
    served.set(pid, (served.get(pid) ?? 0) + 1);
  }
  expect([...served.values()]).toEqual(shares);
  await expect.poll(() => [...served.keys()].filter(alive)).toEqual([]);
});

test('a stuck worker is replaced', async () => {
  const spin = 'postAcceptHook(client) { while (client.peerAddr === "127.0.0.2"); }';
  const daemon = await Daemon.start(app('v', { stuckTimeout: 1 }, spin));
  expect(await ask(daemon.port, 'x', { localAddress: '127.0.0.2' })).toBe(null);
  expect(await ask(daemon.port, 'x')).toMatch(/ x$/);
  await expect.poll(() => daemon.log).toMatch(/stuck for more than 1 s/);
});

test('INET serves one client on pipes, and keeps logs and stray output from it', async () => {
  const cwd = scratch({
    'app.mjs': app(
      'v',
      { serverType: 'INET', logLevel: 4 },
      'postAcceptHook() { console.log("stray"); this.log.info("logged"); }',
    ),
  });
  const { status, stdout, stderr } = await execute(process.execPath, ['app.mjs'], { cwd, input: 'a\nb' });
  expect([status, stdout.replace(/\d+/g, 'pid')]).toEqual([0, 'v pid a\nv pid b\n']);
  expect(stderr).toMatch('logged');
});

const WEB = `
  import { createServer as createHttpServer } from 'node:http';
  import express from 'express';
  import { createServer, httpHandler } from 'portwright';
  import { WebSocketServer } from 'ws';
  const http = createHttpServer(express().get('/', (request, response) => response.send('from ' + request.ip)));
  new WebSocketServer({ server: http }).on('connection', (socket) => socket.on('message', (data) => socket.send('ws ' + data)));
  await createServer({ port: '127.0.0.1:0' }, httpHandler(http)).run();`;

test('Express and a WebSocket are served, and a drain closes keep-alive with the next response', async () => {
  const daemon = await Daemon.start(WEB);
  const socket = new WebSocket(`ws://127.0.0.1:${daemon.port}`);
  await once(socket, 'open');
  const [client, idle] = [await hold(daemon.port), await hold(daemon.port)];
  const get = async (one) => {
    const head = [await one.ask('GET / HTTP/1.1\r\nHost: x\r\n')];
    while (head.at(-1)) head.push(await one.line());
    return `${head.join('\n')}${await one.bytes('from 127.0.0.1'.length)}`;
  };
  for (const one of [client, idle])
    expect(await get(one)).toMatch(/Connection: keep-alive[\s\S]*from 127.0.0.1/);
  await daemon.reload();
  expect(await get(client)).toMatch(/Connection: close[\s\S]*from 127.0.0.1/);
  expect(await client.rest()).toBe('');
  socket.send('hi');
  expect(String((await once(socket, 'message'))[0])).toBe('ws hi');
  socket.close();
  daemon.signal('SIGTERM');
  expect([await idle.rest(), await daemon.exited]).toEqual(['', 0]);
  expect(daemon.log).not.toMatch(/Cutting off/);
});

test('wrk sees no error through 20 reloads', { tags: 'slow' }, async (context) => {
  needs(context, 'wrk');
  const daemon = await Daemon.start(`import { createServer, httpHandler } from 'portwright';
    await createServer({ port: '127.0.0.1:0' }, httpHandler((request, response) => response.end('ok'))).run();`);
  const wrk = launch('nice', [
    'wrk',
    '-t1',
    '-c20',
    '-d150s',
    '--timeout',
    '30s',
    `http://127.0.0.1:${daemon.port}/`,
  ]);
  await expect.poll(async () => (await daemon.status()).workers[0].connections).toBeGreaterThan(0);
  for (let count = 0; count < 20; count++) expect(await daemon.reload()).toBe('Reloaded.');
  wrk.child.kill('SIGINT');
  await wrk.exited;
  expect(wrk.stdout).toMatch(/\d{3,} requests in/);
  expect(wrk.stdout).not.toMatch(/Socket errors|Non-2xx/);
});
