import { expect, test } from 'vitest';
import { hold } from '../support/clients.ts';
import { startHub } from '../support/cluster.ts';
import { serve } from '../support/embedded.ts';

const UNAVAILABLE = 'ERR_CLUSTER_UNAVAILABLE';

test("workers that are slow to take each other's messages are waited for, and their calls do not time out", async (context) => {
  const [one, two, daemon] = await startHub(context, 'supervisor');
  // For five seconds, each takes so few of these small messages that the kernel's buffer shows no progress.
  const subscribe = () => {
    const [cell, slowUntil] = [new Int32Array(new SharedArrayBuffer(4)), Date.now() + 5000];
    Object.assign(state, { heard: 0, slowUntil });
    return cluster.subscribe(`to ${process.pid}`, () => {
      state.heard++;
      if (Date.now() < slowUntil) Atomics.wait(cell, 0, 0, 5);
    });
  };
  const flood = (to) => `async () => {
    for (let count = 0; count < 50_000; count++) cluster.publish('to ${to}', 'x');
    const call = cluster.store.increment('n');
    let large = 0;
    for (; Date.now() < state.slowUntil - 500; large++) await cluster.publish('to ${to}', Buffer.alloc(2 ** 20));
    await call;
    return large;
  }`;
  await Promise.all([one.run(subscribe), two.run(subscribe)]);
  const sent = await Promise.all([one.run(flood(two.pid)), two.run(flood(one.pid))]);
  expect(Math.max(...sent)).toBeLessThan(10);
  await expect
    .poll(() => Promise.all([two, one].map(({ run }) => run(() => state.heard - 50_000))))
    .toEqual(sent);
  expect((await daemon.status()).cluster).toMatchObject({ droppedMessages: 0, gaps: 0 });
});

test("a publisher's call outlasts its timeout while the hub waits for a slow worker", async (context) => {
  const [one, two] = await startHub(context, 'supervisor');
  await two.run(() => {
    const [cell, slowUntil] = [new Int32Array(new SharedArrayBuffer(4)), Date.now() + 5000];
    return cluster.subscribe('t', () => Date.now() < slowUntil && Atomics.wait(cell, 0, 0, 5));
  });
  const count = await one.run(() => {
    for (let count = 0; count < 60_000; count++) cluster.publish('t', 'x');
    return cluster.store.increment('n');
  });
  expect(count).toBe(1);
});

test('a worker that pauses for a second in a flood loses nothing', async (context) => {
  const [one, two, daemon] = await startHub(context, 'supervisor');
  await two.run(() => {
    state.heard = 0;
    const cell = new Int32Array(new SharedArrayBuffer(4));
    return cluster.subscribe('t', () => state.heard++ === 0 && Atomics.wait(cell, 0, 0, 1000));
  });
  await one.run(async () => {
    for (let count = 0; count < 25; count++) await cluster.publish('t', Buffer.alloc(2 ** 22));
  });
  await expect.poll(() => two.run(() => state.heard)).toBe(25);
  expect((await daemon.status()).cluster.droppedMessages).toBe(0);
});

test('while the supervisor is suspended, calls fail and publishers go on, and afterwards all is in order', async (context) => {
  const limits = { limitScope: 'server', maxConnections: 200, maxConnectionsPerIp: 200 };
  const [one, two, daemon] = await startHub(context, 'supervisor', limits);
  await two.run(() => {
    state.heard = state.gaps = 0;
    cluster.onGap(() => state.gaps++);
    return Promise.all([cluster.subscribe('feed', () => state.heard++), cluster.subscribe('left', client)]);
  });
  daemon.signal('SIGSTOP');
  const [calls, sent, greeting] = await Promise.all([
    two.run(async () => {
      const calls = [cluster.store.get('k'), cluster.subscribers('feed'), cluster.subscribe('new', client)];
      const codes = calls.map((call) => call.catch(({ code }) => code));
      const outcomes = await Promise.all([...codes, cluster.unsubscribe('left', client)]);
      // A loop that tries again must let a timer run.
      for (setTimeout(() => Object.assign(state, { ran: true })); !state.ran; )
        await cluster.store.increment('never').catch(() => {});
      return [...outcomes, await cluster.subscribe('later', client).catch(({ code }) => code)];
    }),
    one.run(async () => {
      let count = 0;
      while (await cluster.publish('feed', Buffer.alloc(2 ** 20))) count++;
      return count;
    }),
    hold(daemon.port).then((client) => client.line()),
  ]);
  daemon.signal('SIGCONT');
  expect([calls, greeting]).toEqual([[UNAVAILABLE, UNAVAILABLE, UNAVAILABLE, null, UNAVAILABLE], null]);
  await expect.poll(() => two.run(() => [state.heard, state.gaps])).toEqual([sent, 1]);
  expect(await two.run(() => cluster.store.increment('never'))).toBe(1);
  expect((await daemon.status()).cluster).toMatchObject({ topics: 1, droppedMessages: 1, gaps: 1 });
  expect(daemon.log).toMatch(/Calls to the cluster fail for now: the supervisor has not answered for 4 s/);
  expect(daemon.log).toMatch(/Messages are being dropped: too much is waiting/);
  expect(daemon.log).toMatch(/may miss messages: another worker has reported/);
});

test('calls beyond the limit are refused, and the others are answered', async () => {
  const { store } = (await serve()).cluster;
  const calls = Array.from({ length: 262_144 }, () => store.increment('n'));
  await expect(store.get('n')).rejects.toThrow(/too much is waiting/);
  expect(await calls.at(-1)).toBe(262_144);
});

test('an awaited loop of publish lets timers run, also once the server has stopped', async () => {
  const server = await serve();
  const publishesUntilTimer = async () => {
    let [ran, count] = [false, 0];
    setTimeout(() => {
      ran = true;
    });
    for (; !ran && count < 100_000; count++) await server.cluster.publish('t', '');
    return ran;
  };
  expect(await publishesUntilTimer()).toBe(true);
  await server.stop();
  expect(await publishesUntilTimer()).toBe(true);
});
