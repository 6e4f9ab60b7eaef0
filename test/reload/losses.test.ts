/**
 * Whenever we end a client that did nothing wrong, the log says how many and why, and a metric counts them.
 *
 * @module-tag slow
 */
import { expect, test } from 'vitest';
import { freePort, hold } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { drainInto, intercept, startServer } from '../support/linked-servers.ts';
import { crowd, evaluating, movable, SECURE, versionsOf, withTls } from '../support/movable.ts';
import { RELEASE_WITH_MOVES, startRelease } from '../support/release.ts';

const PIN = 'client.resumeState = undefined';

test('the clients of a killed worker are counted exactly, though its last heartbeat came before them', async () => {
  const adminPort = await freePort();
  const daemon = await Daemon.start(movable('v1', { adminPort }));
  const [pid] = await daemon.workers();
  process.kill(pid, 'SIGKILL', await crowd(daemon.port, 7));
  await expect.poll(() => daemon.log).toMatch('7 clients are lost. Their worker has ended by SIGKILL.');
  const metrics = await (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text();
  expect(metrics).toMatch('portwright_lost_clients_total{reason="exit"} 7');
  expect((await daemon.cli('status')).stdout).toMatch('clients lost: 7 (exit)');
});

test.each([
  ['throws', "setTimeout(() => { throw new Error('old bug'); }) && 1", /draining worker has died.*old bug/],
  ['exits', 'process.exit(0)', /draining worker has died.*status 0/],
  ['is killed', "process.kill(process.pid, 'SIGKILL')", /draining worker has died.*SIGKILL/],
  ['is stuck', 'for (;;);', /draining worker has died.*stuckTimeout/],
])('a draining worker that %s is logged, and counted with its clients', async (_, code, record) => {
  const options = { adminPort: await freePort(), stuckTimeout: code.startsWith('for') ? 2 : 30 };
  const daemon = await Daemon.start(evaluating('v1', options));
  const [client] = await crowd(daemon.port, 3, PIN);
  expect(await daemon.deploy(evaluating('v2', options))).toMatchObject({ status: 0 });
  client.write(`${code}\n`);
  await expect.poll(() => daemon.losses()).toEqual({ exit: 3 });
  await expect.poll(() => daemon.log).toMatch(record);
  const metrics = await (await fetch(`http://127.0.0.1:${options.adminPort}/metrics`)).text();
  expect(metrics).toMatch('portwright_worker_restarts_total 1');
});

test('under an older supervisor, a draining worker logs its own uncaught error', async (context) => {
  const daemon = await startRelease(context, RELEASE_WITH_MOVES);
  await daemon.reload(evaluating('v1'));
  const [client] = await crowd(daemon.port, 1, PIN);
  await daemon.reload(evaluating('v2'));
  client.write("setTimeout(() => { throw new Error('old bug'); }) && 1\n");
  await expect.poll(() => daemon.log).toMatch(/draining worker has failed.*old bug/);
});

test('workers that drain or move all their clients lose none, and log nothing of it', async () => {
  const daemon = await Daemon.start(movable('v1', { workers: 2 }));
  const [pinned] = [...(await crowd(daemon.port, 1, 'pin')), ...(await crowd(daemon.port, 5))];
  expect(await daemon.deploy(movable('v2'))).toMatchObject({ status: 0 });
  pinned.end();
  await expect.poll(async () => (await daemon.status()).workers).toHaveLength(1);
  expect([await daemon.losses(), daemon.log.match(/"level":[456].*/)]).toEqual([{}, null]);
});

test("a drain's deadline counts each client once, also one whose handler hangs or closes at the notice", async () => {
  const options = { drainTimeout: 1.5 };
  const daemon = await Daemon.start(evaluating('v1', options));
  const clients = await crowd(daemon.port, 3, PIN);
  await clients[0].ask("client.onDrain((phase) => phase === 'closing' && client.close())");
  clients[1].write('new Promise(() => {})\n');
  await daemon.reloadQuietly(evaluating('v2', options));
  await expect.poll(async () => (await daemon.status()).workers).toHaveLength(1);
  expect(await daemon.losses()).toEqual({ drain: 3 });
  expect(daemon.log.match(/"level":[456].*/g)).toEqual([
    expect.stringMatching(
      /3 clients are lost. Cutting off .* 1.5 s. They had not moved: 2 \(no resumeState\)/,
    ),
  ]);
});

test('clients whose handlers all close at the notice are counted too', async () => {
  const daemon = await Daemon.start(evaluating('v1'));
  await crowd(daemon.port, 2, `${PIN}; client.onDrain((phase) => phase === 'closing' && client.close())`);
  await daemon.reloadQuietly(evaluating('v2', { drainTimeout: 2 }));
  await expect.poll(() => daemon.log).toMatch('2 clients are lost. Their handlers closed them');
});

test.each([
  [1, /2 clients are lost. Cutting off/],
  [2, /2 clients are lost. The worker was killed for a second signal/],
])('a stop by %i signals logs the clients that it cuts off', async (signals, record) => {
  const daemon = await Daemon.start(movable('v1', { stopTimeout: signals === 1 ? 0.1 : 60 }));
  await crowd(daemon.port, 2);
  daemon.signal('SIGTERM');
  await expect.poll(() => daemon.log).toMatch('Stopping');
  if (signals === 2) daemon.signal('SIGTERM');
  await daemon.exited;
  expect(daemon.log.match(/clients are lost.*/g)).toHaveLength(1);
  expect(daemon.log).toMatch(record);
});

test('clients that still wait for room at the deadline are counted', async () => {
  const records = [];
  const options = { engine: 'node', maxConnections: 1, logFunction: (record) => records.push(record) };
  const server = await serve(options, (client) => client.closed);
  const clients = [await hold(server.port), await hold(server.port), await hold(server.port)];
  await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
  await server.stop({ timeout: 0 });
  await Promise.all(clients.map((client) => client.rest()));
  expect(records.at(-1)).toMatchObject({ reason: 'stop', connections: 3 });
});

test('a reload exits with 1 if a worker dies with clients while it waits', async () => {
  const daemon = await Daemon.start(movable('v1', {}, 'restartCloseHook() { process.exit(3); }'));
  await crowd(daemon.port, 2, 'pin');
  expect(await daemon.deploy(movable('v2'))).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/clients were lost: 2 \(exit\)/),
  });
  expect(await daemon.deploy(movable('v3'))).toMatchObject({ status: 0 });
});

test('clients whose new worker goes away before it has them are counted by the old one', async () => {
  const [old, next] = [await startServer('old'), await startServer('new')];
  const [client] = await crowd(old.port, 1);
  const prepare = ({ sending, receiving }) =>
    intercept(sending, (message) => (message.type === 'commit' ? void receiving.close() : message));
  drainInto(old, next, { prepare });
  expect(await client.rest()).toBe('');
  await expect
    .poll(() => old.records.at(-1).msg)
    .toBe('1 client is lost. The worker that they were moving to has ended.');
});

test.each(['old', 'new'])(
  'if the %s worker runs out of descriptors, reload says so, and the rest move later',
  async (side) => {
    const options = await withTls();
    // Each relay takes one descriptor more in the old worker, and each moved connection one in the new.
    const leaveOnly = (count) => `{
    const fs = process.getBuiltinModule('fs'), taken = [];
    try { for (;;) taken.push(fs.openSync('/dev/null')); } catch {}
    for (const fd of taken.splice(0, ${count})) fs.closeSync(fd);
    process.on('SIGUSR2', () => taken.splice(0).map((fd) => fs.closeSync(fd)));
  }`;
    const members = {
      old: '',
      new: '',
      [side]: side === 'old' ? `preServerCloseHook() ${leaveOnly(8)}` : `childInitHook() ${leaveOnly(12)}`,
    };
    const through = ['sh', '-c', 'ulimit -n 256 && exec "$@"', 'sh'];
    const daemon = await Daemon.start(movable('v1', options, members.old), { through });
    const [secure, plain] = [
      await crowd(daemon.port, 30, 'hi', SECURE),
      await crowd(daemon.listeners[1].port, 5),
    ];
    expect(await daemon.deploy(movable('v2', options, members.new))).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/moved: [1-9].*\d+ \(out of file descriptors\)/),
      stderr: expect.stringMatching(/Raise the limit on open files/),
    });
    if (side === 'old') expect(await versionsOf(plain)).toEqual(plain.map(() => 'v2'));
    for (const { pid } of (await daemon.status()).workers) process.kill(pid, 'SIGUSR2');
    await expect.poll(() => versionsOf(secure)).toEqual(secure.map(() => 'v2'));
    expect(await daemon.losses()).toEqual({});
  },
);
