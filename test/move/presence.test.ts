/** @module-tag slow */
import { setTimeout as pause } from 'node:timers/promises';
import { Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { expect, onTestFinished, test } from 'vitest';
import { hold } from '../support/clients.ts';
import { hubOptions, SHARED_HUBS } from '../support/cluster.ts';
import { Daemon } from '../support/daemon.ts';
import { reloadMoving } from '../support/movable.ts';
import { presenceApp, presenceClass, visitor } from '../support/presence.ts';
import { install, RELEASE_WITH_MOVES } from '../support/release.ts';

async function startServer(context, kind) {
  if (kind === 'in-process') {
    const app = await testServer(presenceClass(Server, pause));
    onTestFinished(() => app.stop());
    const connect = async () => {
      const client = await app.connect();
      return {
        line: () => client.readLine().catch(() => null),
        write: (text) => client.write(text),
        destroy: () => client.destroy(),
      };
    };
    return { connect, reload: () => app.reload() };
  }
  const daemon = await Daemon.start(presenceApp(await hubOptions(context, kind)));
  const reload = () => reloadMoving(daemon, 11);
  return { connect: () => hold(daemon.port), reload, daemon };
}

test.for(['in-process', ...SHARED_HUBS])(
  'with the %s hub, moves keep each message, claim and interval, and publish no will',
  async (kind, context) => {
    const { connect, reload, daemon } = await startServer(context, kind);
    const names = Array.from({ length: 10 }, (_, index) => `u${index}`);
    const users = [];
    for (const name of names) users.push(await visitor(await connect(), name));
    const rival = await visitor(await connect());
    let [running, polls, said] = [true, 0, 0];
    const talking = (async () => {
      for (; running; await pause(1)) await users[said % 2].ask(`say ${said++}`);
    })();
    const polling = (async () => {
      for (; running; polls++)
        expect([await rival.ask('who'), await rival.ask(`try u${polls % 10}`)]).toEqual([
          names.join(),
          'false',
        ]);
    })();
    await expect.poll(() => users[0].of('tick').length).toBeGreaterThan(0);
    for (let count = 0; count < 2; count++) await reload();
    const ticks = users[0].of('tick').length;
    await expect.poll(() => users[0].of('tick').length).toBeGreaterThan(ticks + 1);
    running = false;
    await Promise.all([talking, polling]);

    for (const user of users) {
      await expect.poll(() => user.of('room').length).toBe(said);
      // Each of the two speakers' messages keep their order.
      const heard = user
        .of('room')
        .map(Number)
        .sort((one, other) => (one % 2) - (other % 2));
      expect(heard).toEqual([...Array(said).keys()].sort((one, other) => (one % 2) - (other % 2)));
      expect(user.of('gone')).toEqual([]);
    }
    const steps = () =>
      users[0]
        .of('tick')
        .sort()
        .slice(1)
        .map((run, index, runs) => run - runs[0] - index);
    await expect.poll(() => new Set(steps())).toEqual(new Set([0]));
    users[1].socket.destroy();
    expect(await rival.ask('take u2')).toBe('true');
    await expect.poll(() => users[0].of('gone').sort()).toEqual(['u1', 'u2']);
    await expect.poll(() => users[2].ended).toBe(true);
    if (daemon)
      expect([await daemon.losses(), (await daemon.status()).counters.handlerErrors]).toEqual([{}, 0]);
  },
);

test.for(['supervisor', 'redis'])(
  'with the %s hub, a takeover in the middle of a move leaves one holder',
  async (kind, context) => {
    const daemon = await Daemon.start(presenceApp(await hubOptions(context, kind)));
    const watcher = await visitor(await hold(daemon.port), 'watcher');
    const users = await Promise.all(
      Array.from({ length: 100 }, async (_, index) => visitor(await hold(daemon.port), `u${index}`)),
    );
    const old = await daemon.workers();
    const reloading = daemon.command('reload');
    await expect.poll(() => daemon.workers(), { interval: 1 }).not.toContain(old[0]);
    for (const index of users.keys()) {
      expect(await watcher.ask(`take u${index}`)).toBe('true');
      await pause(3);
    }
    await reloading;
    await expect.poll(() => users.filter(({ ended }) => !ended)).toEqual([]);
    await expect.poll(() => watcher.of('gone')).toEqual(users.map((_, index) => `u${index}`));
    expect((await watcher.ask('who')).split(',')).toHaveLength(101);
  },
);

test('a client that releases its name and resets the connection at once has no will published', async () => {
  const daemon = await Daemon.start(presenceApp({ workers: 1 }));
  const [watcher, polite, rude] = await Promise.all(
    ['watcher', 'polite', 'rude'].map(async (name) => visitor(await hold(daemon.port), name)),
  );
  await polite.ask('say first\npause 100\nrelease polite');
  polite.socket.resetAndDestroy();
  await expect.poll(() => watcher.ask('who')).toBe('rude,watcher');
  // A handler that does not return keeps the will back for a second at most.
  await rude.ask('say second\npause 600000');
  rude.socket.resetAndDestroy();
  await expect.poll(() => watcher.of('gone')).toEqual(['rude']);
});

test('if the new worker dies after the move, the will is published', async () => {
  const daemon = await Daemon.start(presenceApp({ workers: 1 }));
  const pinned = await visitor(await hold(daemon.port), 'pinned');
  await pinned.ask('pin');
  await visitor(await hold(daemon.port), 'mover');
  expect(await daemon.command('reload')).toMatchObject({ moved: 1 });
  process.kill((await daemon.workers())[0], 'SIGKILL');
  await expect.poll(() => pinned.of('gone')).toEqual(['mover']);
});

test('a connection that is offered and then kept has its claim until its own worker dies', async () => {
  const daemon = await Daemon.start(presenceApp({ workers: 1 }));
  const [old] = await daemon.workers();
  const [watcher, kept] = [
    await visitor(await hold(daemon.port), 'watcher'),
    await visitor(await hold(daemon.port), 'kept'),
  ];
  await kept.ask('unclonable');
  await reloadMoving(daemon, 1);
  await expect.poll(() => daemon.log).toContain('its resumeState cannot be copied');
  expect([await watcher.ask('who'), watcher.of('gone')]).toEqual(['kept,watcher', []]);
  process.kill(old, 'SIGKILL');
  await expect.poll(() => watcher.of('gone')).toEqual(['kept']);
});

test(`a worker of ${RELEASE_WITH_MOVES} is not given a connection that has a callback or a claim`, async (context) => {
  const daemon = await Daemon.start(presenceApp({ workers: 1 }));
  const user = await visitor(await hold(daemon.port), 'u');
  install(context, daemon.directory, RELEASE_WITH_MOVES);
  await daemon.reloadQuietly(`import { createServer } from 'portwright';
    await createServer({ port: '127.0.0.1:0', reloadProbation: 0 }, { processRequest() {}, resumeRequest() {} }).run();`);
  await expect
    .poll(async () => (await daemon.status()).workers.map(({ staying }) => staying))
    .toContainEqual({ format: 1 });
  expect(await user.ask('who')).toBe('u');
});
