/** All that a connection takes to the new code, also when one of the two workers is of an earlier release. */
import { once } from 'node:events';
import { Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { expect, onTestFinished, test, vi } from 'vitest';
import { hold } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { certificate, scratch } from '../support/files.ts';
import { evaluating } from '../support/movable.ts';
import { install, RELEASE_WITH_MOVES } from '../support/release.ts';

const PATHS = [
  ['today', 'today', 'today'],
  [RELEASE_WITH_MOVES, 'today', RELEASE_WITH_MOVES],
  ['today', RELEASE_WITH_MOVES, 'today'],
];

test.for(PATHS.flatMap((path) => ['tcp', 'tls'].map((proto) => [proto, ...path])))(
  'over %s, from %s through %s to %s, a connection keeps all that it had',
  async ([proto, ...releases], context) => {
    const directory = scratch();
    const options = { port: `127.0.0.1:0/${proto}`, ...(await certificate(directory)).options };
    install(context, directory, releases[0]);
    const daemon = await Daemon.start(evaluating('v0', { ...options, reverseLookups: true }), { directory });
    const tls = proto === 'tls' && { rejectUnauthorized: false, servername: 'localhost' };
    const open = () => hold(daemon.port, { allowHalfOpen: true, tls });
    const [known, inLineEnd, inLine, halfClosed] = [await open(), await open(), await open(), await open()];
    const rowOf = async () =>
      (await daemon.command('connections')).clients.find(({ label }) => label === 'ann');

    await known.ask("client.label = 'ann'; client.fullDuplex = true; client.timeout(77); state.kept = 1n; 0");
    const FACTS =
      '[client.label, client.fullDuplex, client.timeout(), client.peerHost, client.tls?.servername, typeof state.kept]';
    inLineEnd.write('1\r');
    expect(await inLineEnd.line()).toBe('v0 1');
    inLine.write('1\n"first half, ');
    expect(await inLine.line()).toBe('v0 1');
    halfClosed.pause().write("client.fullDuplex = true; client.end('x'.repeat(12e6))\n");
    await expect.poll(() => daemon.program.stdout).toMatch('v0 undefined');
    await expect.poll(async () => (await rowOf()).idle).toBeGreaterThanOrEqual(0.5);
    const before = await rowOf();

    for (const version of [1, 2]) {
      install(context, directory, releases[version]);
      expect(await daemon.reloadQuietly(evaluating(`v${version}`, options))).toMatchObject({ moved: 4 });
      const after = await rowOf();
      expect(after).toMatchObject({ id: before.id, received: before.received, sent: before.sent });
      expect(Math.min(after.age, after.idle)).toBeGreaterThanOrEqual(before.idle);
    }
    expect(await known.ask(FACTS)).toBe(
      `v2 ["ann",true,77,"localhost",${tls ? '"localhost"' : null},"bigint"]`,
    );
    expect(await inLineEnd.ask('\n2')).toBe('v2 2');
    expect(await inLine.ask('second half"')).toBe('v2 "first half, second half"');
    expect((await halfClosed.resume().rest()).length).toBe(12e6);
    halfClosed.write('client.writable\n');
    await expect.poll(() => daemon.program.stdout).toMatch('v2 false');
  },
);

test('the idle timeout goes on from the time that had passed', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const served = [];
  class Idle extends Server {
    processRequest(client) {
      return this.resumeRequest(client, {});
    }
    async resumeRequest(client, state) {
      served.push(client);
      client.resumeState = state;
      for await (const line of client.lines()) client.write(`${line}\n`);
    }
  }
  await using server = await testServer(Idle, { idleTimeout: 100 });
  const client = await server.connect();
  client.write('x\n');
  await client.readLine();
  vi.advanceTimersByTime(80_000);
  await server.reload();
  vi.advanceTimersByTime(19_000);
  expect(served[1].writable).toBe(true);
  vi.advanceTimersByTime(26_000);
  expect(served[1].writable).toBe(false);
  expect(await served[1].closed).toMatchObject({ code: 'ERR_IDLE_TIMEOUT' });
});

test("a connection keeps its place in a worker's limits, which do not apply to it, and can be disconnected", async () => {
  const daemon = await Daemon.start(evaluating('v1'));
  const clients = [await hold(daemon.port), await hold(daemon.port)];
  for (const client of clients) await client.ask('1');
  expect(await daemon.reloadQuietly(evaluating('v2', { maxConnectionsPerIp: 1 }))).toMatchObject({
    moved: 2,
  });
  await expect
    .poll(async () => (await daemon.status()).workers.map(({ connections }) => connections))
    .toEqual([2]);
  expect([await clients[1].ask('1'), await (await hold(daemon.port)).ask('1')]).toEqual(['v2 1', null]);
  await daemon.command('disconnect 127.0.0.1');
  await Promise.all(clients.map((client) => client.closed || once(client, 'close')));
  expect(await (await hold(daemon.port)).ask('1')).toBe('v2 1');
});

test('a client of testServer that is half-closed in the middle of its move reads to its end in the new code', async () => {
  class Old extends Server {
    async processRequest(client) {
      client.resumeState = {};
      client.write('ready\n');
      await client.readLine();
    }
  }
  class New extends Server {
    // The new instance looks for this method when it is offered the connection.
    get resumeRequest() {
      client.end('last');
      return async (moved) => moved.write(`${await moved.readLine()} ${await moved.readLine()}\n`);
    }
  }
  await using server = await testServer(Old);
  const client = await server.connect();
  await client.readLine();
  await server.reload(New);
  expect(await client.readLine()).toBe('last null');
});
