/** @module-tag slow */
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort, hold } from '../support/clients.ts';
import { clusterApp, listener, logOf, member, REDIS_KINDS, reaches } from '../support/cluster.ts';
import { Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';
import { crowd, movable } from '../support/movable.ts';
import { portwright } from '../support/processes.ts';
import { commandsTo, redisServer, redisTls, startRedis } from '../support/redis.ts';

const UNAVAILABLE = { code: 'ERR_CLUSTER_UNAVAILABLE' };
const block = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
const works = ({ cluster }) => expect.poll(() => cluster.store.set('works', 1)).toBe(true);
const logs = (server, pattern) => expect.poll(() => logOf(server)).toMatch(pattern);

/** An address that leads to `target.port`, as that of a managed service does. */
async function endpointFor(target) {
  const server = createServer((near) => {
    const far = connect(target.port, '127.0.0.1').on('error', () => near.destroy());
    near
      .on('error', () => far.destroy())
      .pipe(far)
      .pipe(near);
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return { clusterUrl: `redis://127.0.0.1:${server.address().port}` };
}

describe.each(REDIS_KINDS)('%s', (kind) => {
  test('a database that cannot be selected is never replaced by database 0', async (context) => {
    const port = await freePort();
    const server = await serve({ clusterUrl: `redis://127.0.0.1:${port}/20` });
    await startRedis(context, kind, port);
    await logs(server, /cannot select database 20.*DB index/);
    await expect(server.cluster.store.set('k', 1)).rejects.toThrow(/cannot select database 20/);
    const without = await redisServer(context, ['--rename-command', 'SELECT', ''], kind);
    await expect(serve({ clusterUrl: `${without.url}/3` })).rejects.toThrow(/cannot select database 3/);
    expect([await commandsTo(port)('DBSIZE'), await without.send('DBSIZE')]).toEqual([0, 0]);
  });

  test('a refused subscription is logged, does not hold up the others, and is made when it is allowed', async (context) => {
    const rights = '~* &portwright:worker:* &portwright:gaps:* &portwright:topic:0:t +@all'.split(' ');
    const redis = await redisServer(context, ['--user', 'app', 'on', '>secret', ...rights], kind);
    const publisher = await serve({ clusterUrl: redis.url });
    const server = await listener({ clusterUrl: redis.url.replace('//', '//app:secret@') });
    await server.cluster.subscribe('closed', (data) => server.heard.push(data));
    expect(logOf(server)).toMatch(/refused a subscription: it answered "NOPERM/);
    await server.cluster.publish('closed', 'mine');
    await logs(server, /dropped: Redis has refused them with NOPERM/);
    await redis.send('CLIENT', 'KILL', 'USER', 'app');
    await expect.poll(() => server.gaps).toBe(1);
    await reaches(publisher, server);
    await redis.send('ACL', 'SETUSER', 'app', 'allchannels');
    await reaches(publisher, server, 'closed');
    await expect.poll(() => server.gaps).toBe(2);
  });
});

test.for([
  ['a replica', []],
  ['a replica that takes writes', ['--replica-read-only', 'no']],
  ['a replica that does not know HELLO', ['--rename-command', 'HELLO', '']],
])('a worker that only listens leaves a primary that has become %s', async ([, flags], context) => {
  const [old, next] = await Promise.all([redisServer(context, flags), redisServer(context)]);
  const target = { port: old.port };
  const options = await endpointFor(target);
  const server = await listener(options);
  await server.cluster.publish('t', 'to the old primary');
  const other = await listener({ clusterUrl: next.url });
  target.port = next.port;
  await old.send('REPLICAOF', '127.0.0.1', next.port);
  await logs(server, /is not usable: (it is a replica|it answered "READONLY).*is back/s);
  await reaches(server, other);
  await expect.poll(() => [server.gaps > 0, other.gaps]).toEqual([true, 1]);
  expect(await other.cluster.subscribers('t')).toBe(2);
});

test('what a busy Redis refused is done when its script has ended', async (context) => {
  const redis = await redisServer(context, ['--busy-reply-threshold', 10]);
  const [publisher, server] = [
    await serve({ clusterUrl: redis.url }),
    await listener({ clusterUrl: redis.url }),
  ];
  const script = redis.send('EVAL', 'while true do end', 0).catch(() => {});
  await expect.poll(() => redis.send('PING').catch(String)).toMatch(/BUSY/);
  await server.cluster.subscribe('during', (data) => server.heard.push(data));
  await logs(server, /is not usable: it answered "BUSY/);
  expect([await server.cluster.publish('t', 'x'), server.gaps]).toEqual([false, 0]);
  await Promise.all([redis.send('SCRIPT', 'KILL'), script]);
  await reaches(publisher, server, 'during');
  await expect.poll(() => [server.gaps > 0]).toEqual([true]);
  expect(await publisher.cluster.subscribers('during')).toBe(1);
});

test.for([
  ['OOM', 'ERR_STORE_FULL', 'maxmemory', 1],
  ['NOREPLICAS', UNAVAILABLE.code, 'min-replicas-to-write', 1],
  ['MISCONF', UNAVAILABLE.code, 'save', '3600 1'],
])(
  'while Redis refuses writes with %s, messages pass, and the counts are stored afterwards',
  async ([reply, code, setting, value], context) => {
    const redis = await redisServer(context);
    const early = await listener({ clusterUrl: redis.url });
    await redis.send('CONFIG', 'SET', setting, value);
    if (reply === 'MISCONF') {
      rmSync(redis.directory, { recursive: true });
      await redis.send('BGSAVE');
    }
    await expect.poll(() => early.cluster.store.increment('n').catch((error) => error.code)).toBe(code);
    await early.cluster.subscribe('t', () => {});
    const late = await listener({ clusterUrl: redis.url });
    expect(logOf(late)).toContain(`has refused a write: it answered "${reply}`);
    await reaches(early, late);
    await redis.send('CONFIG', 'SET', setting, reply === 'MISCONF' ? '' : 0);
    await expect.poll(() => early.cluster.subscribers('t')).toBe(3);
    expect([early.gaps, late.gaps]).toEqual([0, 0]);
  },
);

test('the counts return after Redis has been emptied, and those of a dead worker go', async (context) => {
  const redis = await redisServer(context);
  const [server, other] = [
    await listener({ clusterUrl: redis.url }),
    await listener({ clusterUrl: redis.url }),
  ];
  await redis.send('FLUSHALL');
  await expect.poll(() => server.cluster.subscribers('t')).toBe(2);
  await other.stop();
  await expect.poll(() => server.cluster.subscribers('t')).toBe(1);
  await expect
    .poll(() => Promise.all([redis.send('DBSIZE'), redis.send('SCARD', 'portwright:workers')]))
    .toEqual([2, 1]);
});

test('a Redis that is loading fails neither the start nor a reload', async (context) => {
  const first = await redisServer(context, ['--enable-debug-command', 'yes', '--rdbcompression', 'no']);
  await first.send('DEBUG', 'POPULATE', 3000, 'k', 2000);
  await first.send('SHUTDOWN', 'SAVE').catch(() => first.exited);
  const slowly = ['--key-load-delay', 20_000, '--loading-process-events-interval-bytes', 1024];
  await startRedis(context, 'redis', first.port, ['--port', first.port, ...slowly], first.directory);
  const daemon = await Daemon.start(clusterApp({ clusterUrl: first.url, workers: 1 }));
  expect(await daemon.reload()).toBe('Reloaded.');
  const { run } = await member(daemon.port);
  await expect(run(() => cluster.store.get('k'))).rejects.toThrow(/LOADING/);
  await first.send('CONFIG', 'SET', 'key-load-delay', 0);
  await expect.poll(() => run(() => cluster.store.set('k', 1))).toBe(true);
});

test('a Redis with too many clients, or a replica without its primary, is tried again', async (context) => {
  const stale = ['--replicaof', '127.0.0.1', await freePort(), '--replica-serve-stale-data', 'no'];
  const [full, orphan] = await Promise.all([redisServer(context), redisServer(context, stale)]);
  const admin = await hold(full.port);
  // Under this limit from the start, the connection that waited for Redis could still have had the only slot.
  expect(await admin.ask('CONFIG SET maxclients 1')).toBe('+OK');
  const servers = [await serve({ clusterUrl: `${full.url}/1` }), await serve({ clusterUrl: orphan.url })];
  await Promise.all([logs(servers[0], /max number of clients/), logs(servers[1], /MASTERDOWN/)]);
  expect(await admin.ask('CONFIG SET maxclients 10')).toBe('+OK');
  await orphan.send('REPLICAOF', 'NO', 'ONE');
  await Promise.all(servers.map(works));
});

test('a password that is changed under us is logged without being shown', async (context) => {
  const redis = await redisServer(context, ['--user', 'app', 'on', '>hunter2', '~*', '&*', '+@all']);
  const server = await serve({ clusterUrl: redis.url.replace('//', '//app:hunter2@') });
  await redis.send('ACL', 'SETUSER', 'app', 'off');
  await redis.send('CLIENT', 'KILL', 'USER', 'app');
  await logs(server, /is not usable: it answered "WRONGPASS/);
  await redis.send('ACL', 'SETUSER', 'app', 'on');
  await works(server);
  expect(JSON.stringify(server.records)).not.toContain('hunter2');
});

test("neither our own synchronous work nor Redis's timeout ends a healthy link", async (context) => {
  const [redis, impatient] = await Promise.all([
    redisServer(context),
    redisServer(context, ['--timeout', 1]),
  ]);
  const server = await listener({ clusterUrl: redis.url });
  const idle = await Daemon.start(clusterApp({ clusterUrl: impatient.url, workers: 1 }));
  const call = server.cluster.store.set('lock', 'mine', { ifAbsent: true });
  block(3200);
  expect(await call).toBe(true);
  await works(server);
  expect(logOf(server) + idle.log).not.toMatch(/Redis/);
});

test('while Redis is away, loops that publish or try again let the worker find it', async (context) => {
  const port = await freePort();
  const server = await serve({ clusterUrl: `redis://127.0.0.1:${port}` });
  const until = async (call) => {
    for (let tries = 0; tries < 2e6; tries++) if (await call().catch(() => false)) return true;
    return false;
  };
  const { cluster } = server;
  const loops = [until(() => cluster.publish('t', 'x')), until(() => cluster.store.set('k', 1))];
  await startRedis(context, 'redis', port);
  expect(await Promise.all(loops)).toEqual([true, true]);
  expect(logOf(server).match(/Messages are being dropped: the link to Redis is down/g)).toHaveLength(1);
});

test('a subscriber that Redis cuts hears of the gap once it is subscribed again, and the store goes on', async (context) => {
  const redis = await redisServer(context, ['--client-output-buffer-limit', 'pubsub 1mb 0 0']);
  const server = await listener({ clusterUrl: redis.url });
  const listenersAtGap = [];
  const cancel = server.cluster.onGap(() => listenersAtGap.push('cancelled'));
  cancel();
  server.cluster.onGap(() => Promise.reject(new Error('mine')));
  server.cluster.onGap(async () =>
    listenersAtGap.push(await redis.send('PUBLISH', 'portwright:topic:0:t', 'foreign')),
  );
  await server.cluster.publish('t', Buffer.alloc(2 ** 21));
  while (server.gaps === 0) await server.cluster.store.increment('n');
  await expect.poll(() => listenersAtGap).toEqual([1]);
  expect(logOf(server)).toMatch(/may miss messages: .*client-output-buffer-limit/);
  expect(logOf(server)).not.toMatch(/not usable/);
  expect(server.records.filter(({ err }) => err?.message === 'mine')).toHaveLength(1);
  await logs(server, /dropped: a program other than Portwright/);
});

test('a slow subscriber keeps its worker running, and what it cannot take is counted and reported', async (context) => {
  const redis = await redisServer(context, ['--client-output-buffer-limit', 'pubsub 0 0 0']);
  const daemon = await Daemon.start(clusterApp({ clusterUrl: redis.url, workers: 1 }));
  const [{ run }, publisher] = [await member(daemon.port), await serve({ clusterUrl: redis.url })];
  await run(() => {
    Object.assign(state, { slow: true, heard: 0, gapsAfter: [] });
    const cell = new Int32Array(new SharedArrayBuffer(4));
    cluster.onGap(() => state.gapsAfter.push(state.heard));
    return cluster.subscribe('t', () => state.heard++ >= 0 && state.slow && Atomics.wait(cell, 0, 0, 20));
  });
  for (let count = 0; count < 3000; count++) await publisher.cluster.publish('t', 'x');
  for (let count = 0; count < 100; count++) await publisher.cluster.publish('t', Buffer.alloc(2 ** 20));
  const dropped = async () => (await daemon.status()).cluster.droppedMessages;
  // The worker reads one receive window between two slow callbacks. If the kernel keeps that window small, 100 MiB take half a minute.
  await expect.poll(dropped, { timeout: 60_000 }).toBe(36);
  const { heard, gapsAfter } = await run(() => Object.assign(state, { slow: false }));
  expect([heard < 3000, gapsAfter]).toEqual([true, []]);
  await expect.poll(() => run(() => state.gapsAfter)).toEqual([3064]);
  expect(daemon.log).toMatch(/may miss messages: this worker's subscribers are slower/);
});

test('a connection that moves out of a worker with a gap brings the gap along', async (context) => {
  const [lost, redis] = await Promise.all([redisServer(context), redisServer(context)]);
  const hook = `postConfigureHook() { this.cluster.onGap(() => this.cluster.publish('room', 'catch up\\n')); }`;
  const daemon = await Daemon.start(movable('v1', { clusterUrl: lost.url }, hook));
  const [client] = await crowd(daemon.port, 1, 'join');
  lost.child.kill('SIGKILL');
  await expect.poll(() => daemon.log).toMatch(/may miss messages: the link to Redis is down/);
  expect(await daemon.reloadQuietly(movable('v2', { clusterUrl: redis.url }, hook))).toMatchObject({
    moved: 1,
  });
  expect(await client.line()).toBe('catch up');
});

test('a Redis that wants a client certificate gets ours, and without the right one no start succeeds', async (context) => {
  const tls = await redisTls();
  const { url: clusterUrl } = await redisServer(context, [], 'redis', { tls });
  await works(await serve({ clusterUrl, ...tls.options }));
  const { clusterCaFile, clusterCertFile } = tls.options;
  const { sslCertFile, sslKeyFile } = (await certificate(scratch())).options;
  for (let round = 0; round < 5; round++)
    for (const ours of [{}, { clusterCertFile: sslCertFile, clusterKeyFile: sslKeyFile }])
      await expect(serve({ clusterUrl, clusterCaFile, ...ours })).rejects.toMatchObject({
        ...UNAVAILABLE,
        message: expect.stringMatching(/client certificate.*clusterCertFile/),
      });
  for (const [options, message] of [
    [{ clusterCertFile, clusterKeyFile: sslKeyFile }, /cannot be used: .*mismatch/],
    [{ clusterCertFile: '/none' }, /cannot be used: ENOENT/],
    [{ clusterKeyFile: sslKeyFile }, /needs clusterCertFile/],
    [{ clusterCertFile, clusterUrl: 'redis://127.0.0.1:1' }, /clusterCertFile needs .*rediss/],
    [{ clusterSentinelPassword: 'x' }, /needs .*redis\+sentinel/],
  ])
    await expect(serve({ clusterUrl, ...options })).rejects.toThrow(message);
  expect(
    await portwright(['check', '--cluster-url', clusterUrl, '--cluster-cert-file', '/none']),
  ).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('ENOENT'),
  });
});
