/** @module-tag slow */
import { setTimeout as pause } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { freePort } from '../support/clients.ts';
import { listener, logOf, reaches } from '../support/cluster.ts';
import { serve } from '../support/embedded.ts';
import { redisServer, redisTls, startRedisCluster, startSentinels } from '../support/redis.ts';

/**
 * One server publishes and counts in the store every few milliseconds, and another listens, while `fail` ends a primary.
 * It checks what the manual promises, and with FAILOVER_REPORT set it prints what was lost.
 */
async function underLoad(name, clusterUrl, keys, fail) {
  const [writer, reader] = [await serve({ clusterUrl }), await listener({ clusterUrl })];
  const state = { running: true, published: 0, refused: 0, heardAt: [] };
  await reader.cluster.subscribe('t', () => state.heardAt.push(performance.now()));
  reader.cluster.onGap(() => {
    state.publishedAtGap = state.published;
  });
  for (const key of keys) await writer.cluster.store.delete(key);
  const counters = keys.map((key) => ({ key, tried: 0, answeredAt: [] }));
  const repeat = async (step) => {
    while (state.running) await Promise.all([step(), pause(2)]);
  };
  const load = Promise.all([
    repeat(async () => (await writer.cluster.publish('t', String(state.published++))) || state.refused++),
    ...counters.map((counter) =>
      repeat(() => {
        counter.tried++;
        return writer.cluster.store.increment(counter.key).then(
          () => counter.answeredAt.push(performance.now()),
          (error) => expect(error.code).toBe('ERR_CLUSTER_UNAVAILABLE'),
        );
      }),
    ),
  ]);
  const lists = [state.heardAt, ...counters.map(({ answeredAt }) => answeredAt)];
  const goesOn = () => {
    const before = lists.map(({ length }) => length);
    return expect.poll(() => lists.every(({ length }, index) => length > before[index] + 100)).toBe(true);
  };
  await goesOn();
  await fail(writer, reader);
  await goesOn();
  state.running = false;
  await load;
  await expect.poll(() => reader.heard.at(-1)).toBe(String(state.published - 1));

  const heard = reader.heard.map(Number);
  expect(heard.filter((number, index) => number <= heard[index - 1])).toEqual([]);
  const lastLost = (heard.findLast((number, index) => number !== (heard[index - 1] ?? -1) + 1) ?? 0) - 1;
  if (lastLost >= 0) await expect.poll(() => state.publishedAtGap).toBeGreaterThan(lastLost);
  const totals = await Promise.all(keys.map((key) => writer.cluster.store.get(key)));
  expect(totals.filter((total, index) => total > counters[index].tried)).toEqual([]);
  expect(await writer.cluster.subscribers('t')).toBe(2);

  const longestPause = (times) =>
    Math.round(Math.max(...times.slice(1).map((time, index) => time - times[index])));
  const report = {
    lost: state.published - heard.length,
    lostAfterTrue: state.published - heard.length - state.refused,
    messagesPausedMs: longestPause(state.heardAt),
    storePausedMs: Math.max(...lists.slice(1).map(longestPause)),
    writesLost: counters.reduce(
      (sum, one, index) => sum + Math.max(one.answeredAt.length - totals[index], 0),
      0,
    ),
  };
  if (process.env.FAILOVER_REPORT) console.log(name, JSON.stringify(report));
  await Promise.all([writer.stop(), reader.stop()]);
  return report;
}

const promoted = ({ send }) => expect.poll(() => send('ROLE')).toContain('master');

test.for(['SIGKILL', 'a command'])('Sentinel fails over under load, after %s', async (how, context) => {
  const { url, primary, replica, sentinels } = await startSentinels(context, { failsOver: true });
  await underLoad(`Sentinel, ${how}`, url, ['n'], async (...servers) => {
    if (how === 'SIGKILL') primary.child.kill(how);
    else await expect.poll(() => sentinels[0].send('SENTINEL', 'FAILOVER', 'main')).toBe('OK');
    await promoted(replica);
    for (const server of servers) await expect.poll(() => logOf(server)).toMatch(/is back/);
    // The Sentinels turn the old primary into a replica only later, so the workers have followed their announcement.
    if (how !== 'SIGKILL') expect(await primary.send('ROLE')).toContain('master');
  });
});

test('Redis Cluster fails over under load, first a shard with keys only, and then the one with the topics', async (context) => {
  const { url, primaries, replicas, shardOf } = await startRedisCluster(context, { failsOver: true });
  for (const { send } of [...primaries, ...replicas])
    await send('CONFIG', 'SET', 'cluster-require-full-coverage', 'no');
  const home = await shardOf('{hub}');
  const other = (home + 1) % 3;
  const keys = [];
  for (let index = 0; Object.keys(keys).length < 3; index++)
    keys[await shardOf(`portwright:key:n${index}`)] = `n${index}`;
  const ending = (shard, signal) => () => primaries[shard].child.kill(signal) && promoted(replicas[shard]);
  expect(
    await underLoad('Cluster, another shard, SIGSTOP', url, keys, ending(other, 'SIGSTOP')),
  ).toMatchObject({ lost: 0 });
  await underLoad('Cluster, the shard with the topics, SIGKILL', url, keys, async (writer) => {
    await ending(home, 'SIGKILL')();
    await expect.poll(() => logOf(writer)).toMatch(/is back/);
  });
});

test('Sentinel works with TLS, a database, passwords and a Sentinel that is down, and says what is wrong', async (context) => {
  const access = { tls: await redisTls(), password: 'data' };
  const kinds = await Promise.all(
    [undefined, 'data', 'own'].map((sentinelPassword) =>
      startSentinels(context, { ...access, sentinelPassword }),
    ),
  );
  const down = `127.0.0.1:${await freePort()}`;
  const optionsFor = ({ url }, more) => ({
    ...access.tls.options,
    clusterUrl: `${url.replace('@', `@${down},`)}/2`,
    ...more,
  });
  for (const [index, kind] of kinds.entries()) {
    const options = optionsFor(kind, index === 2 && { clusterSentinelPassword: 'own' });
    await reaches(await serve(options), await listener(options));
    expect(await kind.primary.send('INFO', 'keyspace')).toMatch(/Keyspace\r\ndb2:/);
  }
  await expect(serve(optionsFor(kinds[2]))).rejects.toThrow(/WRONGPASS/);
  await expect(serve(optionsFor({ url: `${kinds[0].url}x` }))).rejects.toThrow(/no primary named "mainx"/);
  await expect(serve(optionsFor({ url: kinds[0].url.replace('data', 'x') }))).rejects.toThrow(/WRONGPASS/);
  await expect(serve(optionsFor(kinds[0], { clusterCaFile: undefined }))).rejects.toThrow(/its certificate/);
});

test('Redis Cluster works with TLS and a password, follows the topics to another node, and says what is wrong', async (context) => {
  const access = { tls: await redisTls(), password: 'secret' };
  const [{ url, primaries, shardOf }, single] = await Promise.all([
    startRedisCluster(context, access),
    redisServer(context),
  ]);
  const home = await shardOf('{hub}');
  const [from, to] = [primaries[home], primaries[(home + 1) % 3]];
  const options = { ...access.tls.options, clusterUrl: url };
  const server = await listener(options);
  // Redis's timeout must not close the store's connections, because the link would end with the last of them.
  await Promise.all([...'abcdef'].map((key) => server.cluster.store.get(key)));
  for (const { send } of primaries) await send('CONFIG', 'SET', 'timeout', 1);
  await pause(3200);
  expect(logOf(server)).not.toMatch(/Redis/);
  const slot = await from.send('CLUSTER', 'KEYSLOT', '{hub}');
  await to.send('CLUSTER', 'SETSLOT', slot, 'IMPORTING', from.id);
  await to.send('CLUSTER', 'SETSLOT', slot, 'NODE', to.id);
  await expect.poll(() => logOf(server)).toMatch(/MOVED.*is back/s);
  const other = await serve(options);
  await reaches(other, server);
  await expect.poll(() => other.cluster.subscribers('t')).toBe(1);

  await expect(serve({ ...options, clusterUrl: url.replace('secret', 'x') })).rejects.toThrow(/WRONGPASS/);
  await expect(serve({ ...options, clusterPrefix: '{}' })).rejects.toThrow(/clusterPrefix/);
  await expect(serve({ clusterUrl: single.url.replace(':', '+cluster:') })).rejects.toThrow(
    /cluster support disabled/,
  );
  const alone = await serve({ ...options, clusterUrl: from.url });
  const results = await Promise.allSettled([...'abcdef'].map((key) => alone.cluster.store.get(key)));
  expect(results.map(({ reason }) => reason?.message).join()).toMatch(/MOVED.*redis\+cluster/);
});
