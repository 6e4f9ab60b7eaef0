/**
 * Every way of retiring a worker moves what can move.
 *
 * @module-tag slow
 */
import { Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Daemon } from '../support/daemon.ts';
import { crowd, evaluating, movable, SECURE, versionsOf, withTls } from '../support/movable.ts';
import { alive } from '../support/processes.ts';
import { RELEASE_WITH_MOVES, startRelease } from '../support/release.ts';

const LEAVE_AT_NOTICE = "client.onDrain((phase) => phase === 'closing' && client.end('bye\\n'))";
const pidOf = async (client) => Number((await client.ask('process.pid'))?.slice('v1 '.length));

test.for(['today', RELEASE_WITH_MOVES])(
  'SIGTERM to the only worker of a supervisor of %s moves one client, and closes the other',
  async (commit, context) => {
    const daemon = await startRelease(context, commit);
    await daemon.reload(evaluating('v1'));
    const [moving, leaving] = await crowd(daemon.port, 2, LEAVE_AT_NOTICE);
    await leaving.ask('delete client.resumeState');
    const old = await pidOf(moving);
    process.kill(old, 'SIGTERM');
    expect(await leaving.line()).toBe('bye');
    await expect.poll(() => alive(old)).toBe(false);
    expect([await pidOf(moving)]).toEqual(await daemon.workers());
  },
);

test('SIGTERM to every process at once is a stop, which every handler hears of', async () => {
  const daemon = await Daemon.start(evaluating('v1'));
  const [client] = await crowd(daemon.port, 1, LEAVE_AT_NOTICE);
  for (const pid of [await pidOf(client), daemon.pid]) process.kill(pid, 'SIGTERM');
  expect([await client.line(), await daemon.exited]).toEqual(['bye', 0]);
});

test.each([
  ['an unawaited rejection', {}, "void Promise.reject(new Error('oops'))", /will be replaced/],
  [
    'maxMemory',
    { maxMemory: '250M' },
    '(globalThis.leak = Buffer.alloc(3e8, 1)).length',
    /maxMemory is 250 MiB/,
  ],
])('%s replaces the worker, and its clients move', async (_, options, code, record) => {
  const daemon = await Daemon.start(evaluating('v1', { drainTimeout: 0, ...options }));
  const clients = await crowd(daemon.port, 3, '1');
  const old = await pidOf(clients[0]);
  await clients[0].ask(code);
  await expect.poll(() => alive(old)).toBe(false);
  const [next] = await daemon.workers();
  expect([await Promise.all(clients.map(pidOf)), await daemon.losses()]).toEqual([[next, next, next], {}]);
  expect(daemon.log).toMatch(record);
});

test('a maxMemory that a new worker exceeds is ignored, with a warning', async () => {
  const daemon = await Daemon.start(movable('v1', { maxMemory: '1M' }));
  await expect
    .poll(() => daemon.log)
    .toMatch(/maxMemory is ignored: it is 1 MiB, and a new worker has \d+ MiB/);
});

test('drainTimeout 0 moves idle, busy and TLS clients, cuts the others at once, and reload says so', async () => {
  const options = await withTls({ drainTimeout: 0 });
  const daemon = await Daemon.start(evaluating('v1', options));
  const { port } = daemon.listeners[1];
  const moving = [
    ...(await crowd(port, 100, LEAVE_AT_NOTICE)),
    ...(await crowd(daemon.port, 2, '1', SECURE)),
  ];
  const [[busy], [other]] = [
    await crowd(port, 1, '1'),
    await crowd(port, 1, `delete client.resumeState; ${LEAVE_AT_NOTICE}`),
  ];
  busy.write('new Promise((resolve) => client.onDrain(() => setTimeout(resolve, 100, 1)))\n');
  expect(await daemon.deploy(evaluating('v2', options))).toMatchObject({
    status: 1,
    stdout: expect.stringMatching('moved: 103'),
    stderr: expect.stringMatching(/lost: 1 \(drain\)/),
  });
  expect([await other.rest(), await busy.line()]).toEqual(['bye\n', 'v1 1']);
  expect(await Promise.all([busy, ...moving].map((client) => client.ask('1')))).toEqual(
    Array(103).fill('v2 1'),
  );
});

test('reload waits for drainTimeout 0 to cut off a client that had a state once', async () => {
  const daemon = await Daemon.start(movable('v1'));
  await crowd(daemon.port, 1, 'pin');
  expect(await daemon.reloadQuietly(movable('v2', { drainTimeout: 0 }))).toEqual({
    generation: 2,
    lost: { drain: 1 },
  });
});

test('a move may go on for longer than the supervisor waits after a deadline', async () => {
  const daemon = await Daemon.start(movable('v1'));
  const clients = await crowd(daemon.port, 14);
  // Each of these batches of one takes half a second.
  const slow =
    'async resumeRequest(client, state) { await new Promise((resolve) => setTimeout(resolve, 450)); return this.talk(client, state); }';
  expect(await daemon.deploy(movable('v2', { drainTimeout: 0 }, slow))).toMatchObject({ status: 0 });
  expect(await versionsOf(clients)).toEqual(clients.map(() => 'v2'));
});

test.for(['today', RELEASE_WITH_MOVES])(
  'drainTimeout never keeps a client, under a supervisor of %s',
  async (commit, context) => {
    const daemon = await startRelease(context, commit);
    await daemon.reload(evaluating('v1'));
    const [client] = await crowd(daemon.port, 1, 'client.resumeState = undefined');
    await daemon.reloadQuietly(evaluating('v2', { drainTimeout: 'never' }));
    const { deadline } = (await daemon.status()).workers.find(({ generation }) => generation === 2);
    expect(deadline && Math.round((Date.parse(deadline) - Date.now()) / 86_400_000)).toBe(
      commit === 'today' ? undefined : 24,
    );
    expect(await client.ask('new Promise((resolve) => setTimeout(resolve, 100, 1))')).toBe('v1 1');
    expect((await daemon.cli('status')).stdout).toMatch('1 (no resumeState)');
  },
);

test.each([0, 'never'])('testServer moves a client under drainTimeout %s', async (drainTimeout) => {
  const version = (name) =>
    class extends Server {
      processRequest = (client) => this.resumeRequest(client);
      async resumeRequest(client) {
        client.resumeState = {};
        for await (const _ of client.lines()) client.write(`${name}\n`);
      }
    };
  const server = await testServer(version('old'), { drainTimeout });
  onTestFinished(() => server.stop());
  const client = await server.connect();
  await server.reload(version('new'));
  client.write('\n');
  expect(await client.readLine()).toBe('new');
});

test("under fake timers, testServer's reload goes on after a resumeRequest that throws", async () => {
  let resumed = 0;
  class Failing extends Server {
    async processRequest(client) {
      client.resumeState = {};
      await client.read();
    }
    resumeRequest(client) {
      if (++resumed === 1) throw new Error('the first');
      return this.processRequest(client);
    }
  }
  const server = await testServer(Failing, { logLevel: 0 });
  onTestFinished(() => server.stop());
  for (let count = 0; count < 3; count++) await server.connect();
  vi.useFakeTimers();
  await server.reload().finally(() => vi.useRealTimers());
  expect(resumed).toBe(3);
});
