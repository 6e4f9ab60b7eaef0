/**
 * Prefixes and claims where they meet Redis: its accounts, its outages, and machines of version 0.1.
 *
 * @module-tag slow
 */

import { socketPair } from 'portwright';
import { expect, test } from 'vitest';
import { hold } from '../support/clients.ts';
import { clusterApp, logOf, member } from '../support/cluster.ts';
import { Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { scratch } from '../support/files.ts';
import { presenceApp, visitor } from '../support/presence.ts';
import { redisServer, startRedis } from '../support/redis.ts';
import { install, RELEASE_WITH_MOVES } from '../support/release.ts';

async function machine(clusterUrl) {
  const server = Object.assign(await serve({ clusterUrl }), { wills: [] });
  await server.cluster.subscribe('gone', (name) => server.wills.push(name));
  const claim = async (name, options) => {
    const [client] = socketPair();
    return (
      (await server.cluster.claim(name, client, { will: { topic: 'gone', data: name }, ...options })) &&
      client
    );
  };
  const names = async () => {
    const all = [];
    for await (const [name] of server.cluster.claims()) all.push(name);
    return all.sort();
  };
  return Object.assign(server, { claim, names });
}

/** Waits for the comparison of claims that follows a worker's first one, so that a later one has another cause. */
const firstComparison = (redis) =>
  expect.poll(() => redis.send('INFO', 'commandstats')).toContain('cmdstat_zrangebylex');

const patternsIn = (redis) => redis.send('PUBSUB', 'NUMPAT');

test('with the documented account, Redis has no pattern, and sends a worker only what it wants', async (context) => {
  const redis = await redisServer(
    context,
    '--user app on >secret ~portwright:* &portwright:* +@all -@admin'.split(' '),
  );
  const url = redis.url.replace('//', '//app:secret@');
  const [early, wanting, heard] = [await machine(url), await machine(url), []];
  await wanting.cluster.subscribe('a/', (_data, topic) => heard.push(topic), { prefix: true });
  const late = await machine(url);
  await expect.poll(() => patternsIn(redis)).toBe(0);
  await redis.send('CONFIG', 'RESETSTAT');
  for (const { cluster } of [early, late]) {
    await cluster.publish('b/', Buffer.alloc(2 ** 20));
    await cluster.publish('a/1', '');
  }
  await expect.poll(() => heard).toEqual(['a/1', 'a/1']);
  expect(Number(/total_net_output_bytes:(\d+)/.exec(await redis.send('INFO', 'stats'))[1])).toBeLessThan(
    2 ** 20,
  );
  expect(await early.claim('n')).toBeTruthy();
  expect([early, wanting, late].map(logOf).join()).not.toMatch(/refused|miss/);
});

test('workers publish without a script until one of them wants a prefix', async (context) => {
  const redis = await redisServer(context);
  const { cluster } = await machine(redis.url);
  await cluster.publish('t', '');
  await cluster.subscribers('t');
  expect(await redis.send('INFO', 'commandstats')).not.toContain('cmdstat_eval');
});

test(`a prefix gets the messages of a machine on ${RELEASE_WITH_MOVES}, and one that joins later is a gap`, async (context) => {
  const redis = await redisServer(
    context,
    '--user app on >secret ~portwright:* &portwright:* +@all -@admin'.split(' '),
  );
  const [clusterUrl, heard, directory] = [redis.url.replace('//', '//app:secret@'), [[], []], scratch()];
  const listen = async (index) => {
    const server = await machine(clusterUrl);
    await server.cluster.subscribe('a/', (data) => heard[index].push(data), { prefix: true });
    return server;
  };
  const early = await listen(0);
  install(context, directory, RELEASE_WITH_MOVES);
  const daemon = await Daemon.start(clusterApp({ workers: 1, clusterUrl }), { directory });
  await expect.poll(() => logOf(early)).toContain('a worker has joined that does not publish to prefixes');
  const [old, late] = [await member(daemon.port), await listen(1)];
  await old.run(() => cluster.publish('a/1', 'old').then(() => cluster.subscribers('a')));
  await late.cluster.publish('a/1', 'new');
  await expect
    .poll(() => heard.map((all) => all.toSorted()))
    .toEqual([
      ['new', 'old'],
      ['new', 'old'],
    ]);
  old.socket.destroy();
  daemon.signal('SIGTERM');
  await expect.poll(() => patternsIn(redis)).toBe(0);
});

test('while Redis is away claim fails and holders stay, and an empty Redis gets claims, wills and prefixes back', async (context) => {
  const redis = await redisServer(context);
  const [server, other, heard] = [await machine(redis.url), await machine(redis.url), []];
  await other.cluster.subscribe('p', (data) => heard.push(data), { prefix: true });
  const [stays, closes, releases] = [
    await server.claim('stays', { value: 1 }),
    await server.claim('closes'),
    await server.claim('releases'),
  ];
  redis.child.kill('SIGKILL');
  await redis.exited;
  await expect(server.claim('new')).rejects.toMatchObject({ code: 'ERR_CLUSTER_UNAVAILABLE' });
  await expect(server.names()).rejects.toMatchObject({ code: 'ERR_CLUSTER_UNAVAILABLE' });
  closes.destroy();
  expect(await server.cluster.release('releases', releases)).toBe(true);
  await startRedis(context, 'redis', redis.port);
  await expect.poll(() => other.names().catch(() => {})).toEqual(['stays']);
  expect([stays.writable, await other.claim('stays'), await other.cluster.claims().next()]).toMatchObject([
    true,
    false,
    { value: ['stays', 1] },
  ]);
  stays.destroy();
  await expect.poll(() => server.wills).toEqual(['closes', 'stays']);
  await expect.poll(() => server.cluster.publish('p1', 'back').then(() => heard.at(-1))).toBe('back');
});

test('a worker that missed a takeover, or whose name was given away after a loss of data, closes that connection', async (context) => {
  const redis = await redisServer(context);
  const daemon = await Daemon.start(presenceApp({ clusterUrl: redis.url, workers: 1 }));
  const [server, [pid]] = [await machine(redis.url), await daemon.workers()];
  for (const [name, upset] of [
    ['missed', () => redis.send('CLIENT', 'KILL', 'TYPE', 'pubsub')],
    ['forgotten', () => redis.send('FLUSHALL')],
  ]) {
    const user = await visitor(await hold(daemon.port), name);
    await firstComparison(redis);
    process.kill(pid, 'SIGSTOP');
    await upset();
    await expect.poll(() => redis.send('PUBSUB', 'NUMSUB', 'portwright:topic:0:gone')).not.toContain(0);
    expect(await server.claim(name, { takeover: true })).toBeTruthy();
    process.kill(pid, 'SIGCONT');
    await expect.poll(() => user.ended).toBe(true);
  }
  await expect.poll(() => server.wills).toEqual(['missed', 'forgotten']);
  await expect.poll(() => server.names()).toEqual(['forgotten', 'missed']);
});

test('a frozen worker loses its claims when its lease runs out, and closes their connections when it wakes', async (context) => {
  const redis = await redisServer(context);
  const daemon = await Daemon.start(presenceApp({ clusterUrl: redis.url, workers: 1 }));
  const [server, [pid]] = [await machine(redis.url), await daemon.workers()];
  const user = await visitor(await hold(daemon.port), 'u');
  process.kill(pid, 'SIGSTOP');
  const [[id, expiry], [seconds]] = [
    await redis.send('ZRANGE', 'portwright:claims:leases', 0, -1, 'WITHSCORES'),
    await redis.send('TIME'),
  ];
  expect(expiry / 1000 - seconds).toBeLessThanOrEqual(11);
  await redis.send('ZADD', 'portwright:claims:leases', 1, id);
  await expect.poll(() => server.wills).toEqual(['u']);
  process.kill(pid, 'SIGCONT');
  await expect.poll(() => user.ended).toBe(true);
  await expect.poll(() => daemon.losses()).toEqual({ lease: 1 });
  expect([server.wills, await server.names(), daemon.log]).toEqual([
    ['u'],
    [],
    expect.stringContaining('The lease has run out'),
  ]);
});

test('after a time in which Redis took no writes, no lease is ended for three seconds', async (context) => {
  const redis = await redisServer(context);
  const daemon = await Daemon.start(presenceApp({ clusterUrl: redis.url, workers: 1 }));
  const [server, [pid]] = [await machine(redis.url), await daemon.workers()];
  await visitor(await hold(daemon.port), 'u');
  // Only a worker whose own link has worked for a while looks at leases.
  await expect.poll(() => redis.send('INFO', 'commandstats')).toMatch(/cmdstat_exists:calls=([3-9]|\d\d)/);
  await redis.send('CONFIG', 'SET', 'maxmemory', 1);
  process.kill(pid, 'SIGKILL');
  await expect.poll(() => logOf(server)).toContain('refused a write');
  await expect(server.claim('m')).rejects.toMatchObject({ code: 'ERR_STORE_FULL' });
  const expireAll = `for _, id in ipairs(redis.call('ZRANGE', KEYS[1], 0, -1)) do redis.call('ZADD', KEYS[1], 1, id) end`;
  await redis.send('EVAL', `#!lua flags=allow-oom\n${expireAll}`, 1, 'portwright:claims:leases');
  const began = performance.now();
  await redis.send('CONFIG', 'SET', 'maxmemory', 0);
  await expect.poll(() => server.wills).toEqual(['u']);
  expect(performance.now() - began).toBeGreaterThan(2900);
});

test('a claim whose end a failover has undone does not last as long as its worker', async (context) => {
  const redis = await redisServer(context);
  const server = await machine(redis.url);
  const [undone] = [await server.claim('undone'), await server.claim('kept')];
  await firstComparison(redis);
  const keys = await redis.send('KEYS', 'portwright:claims:*');
  for (const key of keys) await redis.send('COPY', key, `copy:${key}`);
  await server.cluster.release('undone', undone);
  for (const key of keys) await redis.send('COPY', `copy:${key}`, key, 'REPLACE');
  await redis.send('CLIENT', 'KILL', 'TYPE', 'pubsub');
  const orphans = async () =>
    (await redis.send('ZRANGE', 'portwright:claims:leases', 0, -1)).filter((id) => id.endsWith('+'));
  await expect.poll(orphans).toHaveLength(1);
  await redis.send('ZADD', 'portwright:claims:leases', 1, ...(await orphans()));
  await expect.poll(() => server.names()).toEqual(['kept']);
});

test('a connection that moves while Redis is away keeps its claim and its will', async (context) => {
  const redis = await redisServer(context);
  const daemon = await Daemon.start(presenceApp({ clusterUrl: redis.url, workers: 1 }));
  const user = await visitor(await hold(daemon.port), 'u');
  redis.child.kill('SIGKILL');
  expect(await daemon.command('reload')).toMatchObject({ moved: 1 });
  await startRedis(context, 'redis', redis.port);
  const server = await machine(redis.url);
  await expect.poll(() => server.names()).toEqual(['u']);
  expect([await user.ask('who'), server.wills]).toEqual(['u', []]);
  user.socket.destroy();
  await expect.poll(() => server.wills).toEqual(['u']);
});
