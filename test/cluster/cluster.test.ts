import { join } from 'node:path';
import { Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { describe, expect, test } from 'vitest';
import { freePort, hold } from '../support/clients.ts';
import {
  clusterApp,
  HUBS,
  hubOptions,
  member,
  oneOnEachWorker,
  REDIS_KINDS,
  SHARED_HUBS,
  startHub,
  startRedis,
} from '../support/cluster.ts';
import { Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';
import { portwright, residentMegabytes } from '../support/processes.ts';
import { FIRST_RELEASE, startRelease } from '../support/release.ts';

describe.each(HUBS)('with the %s hub', (kind) => {
  test('a message reaches each subscriber once and in order, as text or bytes', async (context) => {
    const [one, two] = await startHub(context, kind);
    for (const each of [one, two])
      await each.run(() => cluster.subscribe('room', client).then(() => cluster.subscribe('room', client)));
    await two.run(() => {
      state.heard = [];
      return cluster.subscribe('other', (data, topic) => state.heard.push(`${topic} ${typeof data} ${data}`));
    });
    expect(await one.run(() => cluster.subscribers('room'))).toBe(2);
    await one.run(async () => {
      for (let count = 0; count < 3000; count++)
        await cluster.publish('room', `${count}\n`, { except: count % 2 ? client : undefined });
      const reused = Buffer.from('é');
      cluster.publish('other', reused);
      cluster.publish('other', reused.fill('x').toString());
    });
    await expect.poll(() => two.run(() => state.heard)).toEqual(['other object é', 'other string xx']);
    expect(two.heard).toEqual([...Array(3000).keys()].map(String));
    expect(one.heard).toEqual(two.heard.filter((text) => text % 2 === 0));
    await one.run(() => cluster.unsubscribe('room', client));
    two.socket.destroy();
    await expect.poll(() => one.run(() => cluster.subscribers('room'))).toBe(0);
  });

  test('the store keeps values as they were, and its calls are atomic', async (context) => {
    const [one, two] = await startHub(context, kind);
    const kept = await one.run(async () => {
      const values = [
        '',
        '12',
        12,
        -1.5,
        null,
        false,
        Buffer.of(0, 255),
        { a: [new Date(5), new Map([[1, 2n]])] },
      ];
      for (const [index, value] of values.entries()) await cluster.store.set(`é${index}`, value);
      const back = await Promise.all(values.map((_, index) => cluster.store.get(`é${index}`)));
      return [util.isDeepStrictEqual(back, values), (await cluster.store.get('none')) === undefined];
    });
    expect(kept).toEqual([true, true]);
    const race = () =>
      Promise.all(
        Array.from({ length: 500 }, () =>
          Promise.all([cluster.store.increment('n'), cluster.store.set('lock', 'mine', { ifAbsent: true })]),
        ),
      );
    const results = (await Promise.all([one.run(race), two.run(race)])).flat();
    expect([new Set(results.map(([sum]) => sum)).size, results.filter(([, won]) => won).length]).toEqual([
      1000, 1,
    ]);
    const store = (code) => two.run(`() => cluster.store.${code}`);
    expect([
      await store(`get('n')`),
      await store(`increment('é2', -20)`),
      await store(`increment('é1')`),
      await store(`delete('lock', { ifValue: 'yours' })`),
      await store(`delete('lock', { ifValue: 'mine' })`),
      await store(`delete('lock')`),
    ]).toEqual([1000, -8, 13, false, true, false]);
    await store(`set('short', 1, { ttl: 0.05 })`);
    await store(`increment('window', 1, { ttl: '50ms' })`);
    await store(`set('long', 1, { ttl: 60 })`);
    await expect
      .poll(() =>
        two.run(() => Promise.all(['short', 'window', 'long'].map(cluster.store.get, cluster.store))),
      )
      .toEqual([null, null, 1]);
    await store(`set('grey', 'listed', { ttl: '35d' })`);
    await store(`increment('visits', { ttl: '3650d' })`);
    expect([await store(`get('grey')`), await store(`get('visits')`)]).toEqual(['listed', 1]);
  });

  test('bad calls get coded errors', async (context) => {
    const [one] = await startHub(context, kind);
    await one.run(() => cluster.store.set('text', 'a'));
    for (const [call, code] of [
      [`store.increment('text')`, 'ERR_INVALID_ARGUMENT'],
      [
        `store.increment('big', 2 ** 53 - 1).then(() => cluster.store.increment('big'))`,
        'ERR_INVALID_ARGUMENT',
      ],
      [`store.set('a', () => {})`, 'ERR_INVALID_ARGUMENT'],
      [`store.set('a', 1, { ttl: -1 })`, 'ERR_INVALID_ARGUMENT'],
      [`store.get('\\ud800')`, 'ERR_INVALID_ARGUMENT'],
      [`store.get('k'.repeat(1025))`, 'ERR_CLUSTER_LIMIT'],
      [`store.set('a', Buffer.alloc(2 ** 22 + 1))`, 'ERR_CLUSTER_LIMIT'],
      [`publish('a', Buffer.alloc(2 ** 22 + 1))`, 'ERR_CLUSTER_LIMIT'],
      [`publish('a', {})`, 'ERR_INVALID_ARGUMENT'],
      [`subscribe('a', {})`, 'ERR_INVALID_ARGUMENT'],
      [`store.set('a', 1, { ttl: '999999999d' })`, 'ERR_INVALID_ARGUMENT'],
      [`onGap('a')`, 'ERR_INVALID_ARGUMENT'],
    ])
      await expect(one.run(`() => cluster.${call}`), call).rejects.toMatchObject({ code });
  });

  test('a subscriber that does not read is cut, and holds up nobody', async (context) => {
    const [one, two] = await startHub(context, kind, { maxWriteBytes: '200k' });
    await two.run(() =>
      Promise.all([cluster.subscribe('feed', client), cluster.subscribe('feed', () => {})]),
    );
    two.socket.pause();
    await one.run(async () => {
      for (let count = 0; count < 400; count++) await cluster.publish('feed', Buffer.alloc(50_000));
    });
    await expect.poll(() => one.run(() => cluster.subscribers('feed'))).toBe(1);
  });
});

describe.each(SHARED_HUBS)('with the %s hub, across processes', { tags: 'slow' }, (kind) => {
  test("topics and the store span reloads, and a dead worker's subscriptions vanish", async (context) => {
    const [old, , daemon, options] = await startHub(context, kind);
    await old.run(() => Promise.all([cluster.subscribe('device', client), cluster.store.set('k', 'kept')]));
    expect(await daemon.reload('throw new Error("broken")')).toMatch(/failed/);
    await daemon.reload(clusterApp(options));
    const fresh = await member(daemon.port);
    expect(await fresh.run(() => cluster.publish('device', 'hi\n').then(() => cluster.store.get('k')))).toBe(
      'kept',
    );
    await expect.poll(() => old.heard).toEqual(['hi']);
    expect((await daemon.status()).cluster).toMatchObject({ topics: 1, subscribers: 1 });
    process.kill(old.pid, 'SIGKILL');
    await expect.poll(() => fresh.run(() => cluster.subscribers('device'))).toBe(0);
  });
});

test('a frozen worker holds up nobody, and what it misses is counted', async (context) => {
  const adminPort = await freePort();
  const [one, two, daemon] = await startHub(context, 'supervisor', { adminPort });
  await two.run(() => {
    Object.assign(state, { heard: 0, gapsAfter: [] });
    cluster.onGap(() => state.gapsAfter.push(state.heard));
    return cluster.subscribe('feed', () => state.heard++);
  });
  process.kill(two.pid, 'SIGSTOP');
  await one.run(async () => {
    for (let count = 0; count < 100; count++) await cluster.publish('feed', Buffer.alloc(2 ** 20));
    await cluster.store.set('k', 1);
  });
  const { cluster: status } = await daemon.status();
  process.kill(two.pid, 'SIGCONT');
  expect(status).toMatchObject({
    storeKeys: 1,
    droppedMessages: expect.toSatisfy((count) => count > 30 && count < 40),
  });
  expect(await (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text()).toContain(
    `portwright_cluster_dropped_messages_total ${status.droppedMessages}\n`,
  );
  expect((await portwright(['status', '--pid-file', join(daemon.directory, 'pid')])).stdout).toMatch(
    /1 topics, 1 subscribers, \d+ messages dropped; store: 1 keys/,
  );
  await expect.poll(() => two.run(() => state.gapsAfter)).toEqual([100 - status.droppedMessages]);
  expect(daemon.log).toMatch(/may miss messages: the supervisor dropped some/);
  expect(await (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text()).toContain(
    'cluster_gaps_total 1\n',
  );
  expect((await daemon.cli('status')).stdout).toContain('may have missed messages: 1');
});

test('under a flood, the supervisor answers and reloads', async (context) => {
  const [one, two, daemon, options] = await startHub(context, 'supervisor');
  await two.run(() => cluster.subscribe('flood', () => {}));
  await one.run(() => {
    (async () => {
      for (const end = Date.now() + 30_000; Date.now() < end && client.writable; )
        await cluster.publish('flood', 'x'.repeat(100));
    })();
  });
  expect(await daemon.reload(clusterApp(options))).toMatch(/Reloaded/);
  expect((await daemon.status()).cluster.droppedMessages).toBe(0);
  expect(residentMegabytes(daemon.pid)).toBeLessThan(300);
});

test('100,000 topics come and go, and leave nothing', async (context) => {
  const [one, , daemon] = await startHub(context, 'supervisor');
  await one.run(() =>
    Promise.all(
      Array.from({ length: 100_000 }, (_, index) => cluster.subscribe(`device:${index}`, client)),
    ).then(() => {}),
  );
  expect((await daemon.status()).cluster).toMatchObject({ topics: 100_000, subscribers: 100_000 });
  one.socket.destroy();
  await expect.poll(async () => (await daemon.status()).cluster).toMatchObject({ topics: 0, subscribers: 0 });
});

test('a full store refuses a write and evicts nothing, until keys expire', async () => {
  const { store } = (await serve({ maxStoreBytes: 1000 })).cluster;
  await store.set('a', 'x'.repeat(200));
  await store.set('b', 'x'.repeat(200), { ttl: 0.3 });
  await expect(store.set('c', 'x'.repeat(200))).rejects.toMatchObject({ code: 'ERR_STORE_FULL' });
  await expect.poll(() => store.set('c', 'x'.repeat(200)).catch(() => false)).toBe(true);
  expect(await store.get('a')).toHaveLength(200);
});

test("what a callback publishes follows the message that it heard, and its error is nobody else's", async () => {
  const { cluster, records } = await serve();
  const heard = [];
  await cluster.subscribe('t', (data) => {
    if (data === 'first') cluster.publish('t', 'second');
    throw new Error('mine');
  });
  await cluster.subscribe('t', (data) => heard.push(data));
  await cluster.publish('t', 'first');
  expect([heard, records.filter(({ err }) => err).length]).toEqual([['first', 'second'], 2]);
});

test('a class keeps a member of its own that is named cluster', async () => {
  class Own extends Server {
    constructor(options) {
      super(options);
      this.cluster = 'mine';
    }
    processRequest(client) {
      client.write(`${this.cluster}\n`);
    }
  }
  const server = await testServer(Own, { limitScope: 'server' });
  expect(await (await server.connect()).readLine()).toBe('mine');
  await server.stop();
});

describe("with limitScope: 'server'", () => {
  const source = (options) => `
    import { createServer } from 'portwright';
    await createServer(${JSON.stringify({ port: '127.0.0.1:0', workers: 3, limitScope: 'server', reloadProbation: 0, ...options })}, async (client) => {
      client.write(process.pid + '\\n');
      await client.read();
    }).run();`;

  test('maxConnectionsPerIp is exact in a burst, across a reload, and after a kill', async () => {
    const daemon = await Daemon.start(source({ maxConnectionsPerIp: 5 }));
    const burst = async () =>
      (await Promise.all(Array.from({ length: 40 }, async () => (await hold(daemon.port)).line()))).filter(
        Boolean,
      );
    const served = await burst();
    expect(served).toHaveLength(5);
    await daemon.reload();
    expect(await burst()).toEqual([]);
    process.kill(served[0], 'SIGKILL');
    await expect.poll(() => daemon.workers('draining')).not.toContain(Number(served[0]));
    expect(await burst()).toHaveLength(served.filter((pid) => pid === served[0]).length);
  });

  test('beyond maxConnections clients wait, and each is served in its turn', async () => {
    const daemon = await Daemon.start(source({ maxConnections: 4 }));
    let [open, most] = [0, 0];
    const visit = async () => {
      const client = await hold(daemon.port);
      const answer = await client.line();
      most = Math.max(most, ++open);
      await daemon.status();
      open--;
      client.destroy();
      return answer;
    };
    expect((await Promise.all(Array.from({ length: 80 }, visit))).filter(Boolean)).toHaveLength(80);
    expect(most).toBe(4);
  });
});

describe.each(REDIS_KINDS)('%s', (kind) => {
  test('joins two servers over TLS with a password, and keeps prefixes apart', async (context) => {
    const directory = scratch();
    const {
      options: { sslCertFile, sslKeyFile },
    } = await certificate(directory);
    const port = await freePort();
    const flags = [
      '--port',
      0,
      '--tls-port',
      port,
      '--tls-cert-file',
      sslCertFile,
      '--tls-key-file',
      sslKeyFile,
      '--tls-auth-clients',
      'no',
      '--requirepass',
      'p@ss-word',
    ];
    await startRedis(context, kind, port, flags);
    const options = { clusterUrl: `${kind}s://:p%40ss-word@127.0.0.1:${port}/2`, clusterCaFile: sslCertFile };
    const [one, two, other] = [
      await serve(options),
      await serve(options),
      await serve({ ...options, clusterPrefix: 'other:' }),
    ];
    const heard = [];
    for (const [name, { cluster }] of Object.entries({ other, two }))
      await cluster.subscribe('t', () => heard.push(name));
    await one.cluster.store.set('k', 1);
    await one.cluster.publish('t', 'x');
    await expect.poll(() => heard).toEqual(['two']);
    expect([await two.cluster.store.get('k'), await other.cluster.store.get('k')]).toEqual([1, undefined]);

    for (const wrong of [
      { clusterUrl: options.clusterUrl.replace('p%40', 'b%40') },
      { clusterCaFile: undefined },
      { clusterUrl: 'redis://:ss-word@' },
    ]) {
      const records = [];
      const error = await serve({
        ...options,
        ...wrong,
        logFunction: (record) => records.push(record),
      }).catch((thrown) => thrown);
      expect(error.message).toMatch(/clusterUrl/);
      expect(JSON.stringify([error.stack, error.cause, records])).not.toContain('ss-word');
    }
  });

  test('when it is full, writes are refused, and the rest goes on', async (context) => {
    const options = await hubOptions(context, kind, ['--maxmemory', '4mb']);
    const [{ cluster }, other] = [await serve(options), await serve(options)];
    const heard = [];
    await other.cluster.subscribe('t', (data) => heard.push(data));
    const value = 'x'.repeat(10_000);
    const fill = async () => {
      for (let index = 0; index < 1000; index++) await cluster.store.set(`k${index}`, value);
    };
    const count = async () => {
      for (let index = 0; index < 10_000; index++) await cluster.store.increment(`n${index}`);
    };
    await expect(fill()).rejects.toMatchObject({ code: 'ERR_STORE_FULL' });
    await expect(count()).rejects.toMatchObject({ code: 'ERR_STORE_FULL' });
    await cluster.publish('t', 'passed');
    await expect.poll(() => heard).toEqual(['passed']);
    expect([await cluster.store.get('k0'), await cluster.subscribers('t')]).toEqual([value, 1]);
    expect(await cluster.store.delete('k0')).toBe(true);
  });

  test("a user's own account serves, and a wrong account or database fails the start", async (context) => {
    const accounts = '--user default off --user app on >secret ~portwright:* &portwright:* +@all -@admin';
    const { clusterUrl } = await hubOptions(context, kind, accounts.split(' '));
    const as = (account, database = '') =>
      serve({ clusterUrl: clusterUrl.replace('//', `//${account}`) + database });
    const { cluster } = await as('app:secret@');
    await cluster.subscribe('t', () => {});
    expect([await cluster.store.increment('n'), await cluster.subscribers('t')]).toEqual([1, 1]);
    await expect(as('')).rejects.toThrow(/NOAUTH/);
    await expect(as('other:secret@')).rejects.toThrow(/WRONGPASS/);
    await expect(as('app:secret@', '/99')).rejects.toThrow(/DB index/);
  });

  test.for(['SIGKILL', 'SIGSTOP'])(
    'after %s, calls fail, clients stay, and subscriptions return',
    async (signal, context) => {
      const port = await freePort();
      const redis = await startRedis(context, kind, port);
      const daemon = await Daemon.start(clusterApp({ clusterUrl: `${kind}://127.0.0.1:${port}` }));
      const [one, two] = await oneOnEachWorker(daemon.port);
      await two.run(() => cluster.subscribe('before', client));
      redis.child.kill(signal);
      await expect(one.run(() => cluster.store.get('k'))).rejects.toMatchObject({
        code: 'ERR_CLUSTER_UNAVAILABLE',
      });
      await two.run(() => cluster.subscribe('during', client));
      await one.run(() => cluster.publish('nobody', 'lost\n'));
      await expect.poll(async () => (await daemon.status()).cluster.droppedMessages).toBe(1);
      redis.child.kill('SIGKILL');
      await redis.exited;
      await startRedis(context, kind, port);
      await expect
        .poll(() =>
          one.run(() => Promise.all([cluster.subscribers('before'), cluster.subscribers('during')])),
        )
        .toEqual([1, 1]);
      await one.run(() => Promise.all([cluster.publish('before', 'a\n'), cluster.publish('during', 'b\n')]));
      await expect.poll(() => two.heard).toEqual(['a', 'b']);
    },
  );
});

test.for([FIRST_RELEASE])(
  'under a supervisor of %s, the cluster says to restart',
  async (commit, context) => {
    const daemon = await startRelease(context, commit);
    expect(await daemon.reload(clusterApp({ workers: 1 }))).toMatch(/Reloaded/);
    await expect((await member(daemon.port)).run(() => cluster.store.get('k'))).rejects.toMatchObject({
      code: 'ERR_UNSUPPORTED',
      message: expect.stringMatching(/Restart/),
    });
  },
);
