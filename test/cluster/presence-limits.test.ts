import { Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { describe, expect, test } from 'vitest';
import { freePort } from '../support/clients.ts';
import { clusterApp, member, startHub } from '../support/cluster.ts';
import { Daemon } from '../support/daemon.ts';
import { RELEASE_WITH_MOVES, RELEASES, startRelease } from '../support/release.ts';

describe.each(['supervisor', 'redis'])('with the %s hub', (kind) => {
  test('the new tables show in status and the metrics, and claims have a limit', async (context) => {
    const adminPort = await freePort();
    const [one, two, daemon] = await startHub(context, kind, { adminPort });
    await two.run(() => cluster.claim('name', client));
    await one.run(async () => {
      await cluster.subscribe('p', client, { prefix: true });
      await cluster.claim('name', client, { value: 'four', takeover: true });
      cluster.every('job', '1d', () => {});
    });
    await expect
      .poll(() => daemon.status())
      .toMatchObject({
        cluster: { topics: 0, prefixes: 1, claims: 1, claimBytes: 213, jobs: 1 },
        counters: { claimsTakenOver: 1, handlerErrors: 0 },
      });
    expect(daemon.log).toContain('Another connection has taken over the name \\"name\\"');
    expect((await daemon.cli('status')).stdout).toContain('1 prefixes, 1 jobs; claims: 1 names, 213 bytes');
    const metrics = await (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text();
    for (const line of ['prefixes 1', 'claims 1', 'claim_bytes 213', 'jobs 1', 'takeovers_total 1'])
      expect(metrics).toContain(`\nportwright_cluster_${line}\n`);

    const fill = async () => {
      for (state.count ??= 0; state.count < 200; state.count++)
        await cluster.claim(`big${state.count}`, client, { value: Buffer.alloc(2 ** 20) });
    };
    await expect(one.run(fill)).rejects.toMatchObject({ code: 'ERR_CLUSTER_LIMIT' });
    expect(await one.run(() => state.count)).toBe(127);
    // The supervisor's limit is for all of its workers together.
    const other = kind === 'supervisor' ? await member(daemon.port) : one;
    await expect(other.run(fill)).rejects.toMatchObject({ code: 'ERR_CLUSTER_LIMIT' });
    one.socket.destroy();
    await expect
      .poll(async () => (await daemon.status()).cluster)
      .toMatchObject({ prefixes: 0, claims: 0, claimBytes: 0 });
  });
});

test('a worker may have 4,096 jobs', async () => {
  await using test = await testServer(Server);
  const { cluster } = test.server;
  const cancels = Array.from({ length: 4096 }, (_, index) => cluster.every(`job${index}`, '1d', () => {}));
  expect(() => cluster.every('more', 1, () => {})).toThrow(/4096 jobs/);
  for (const cancel of cancels) cancel();
  expect(cluster.every('more', 1, () => {})).toBeTypeOf('function');
});

test.for(RELEASES)('under a supervisor of %s, the new calls say to restart', async (commit, context) => {
  const daemon = await startRelease(context, commit);
  expect(await daemon.reload(clusterApp({ workers: 1 }))).toBe('Reloaded.');
  const { run } = await member(daemon.port);
  if (commit === RELEASE_WITH_MOVES) await run(() => cluster.store.set('lease', 'A'));
  for (const call of [
    `subscribe('p', client, { prefix: true })`,
    `claim('n', client)`,
    `claims('').next()`,
    `store.keys('').next()`,
    `store.set('lease', 'B', { ifValue: 'B' })`,
  ])
    await expect(run(`() => cluster.${call}`), call).rejects.toMatchObject({
      code: 'ERR_UNSUPPORTED',
      message: expect.stringMatching(/restart/i),
    });
  await run(() => void cluster.every('job', 1, () => {}));
  await expect.poll(() => daemon.log).toMatch(/The job \\"job\\" cannot run.*restart/i);
  if (commit === RELEASE_WITH_MOVES) expect(await run(() => cluster.store.get('lease'))).toBe('A');
  expect(daemon.log).not.toMatch(/"level":50/);
});

test('an unknown option of a released call is ignored with one warning', async () => {
  const daemon = await Daemon.start(clusterApp({ workers: 1 }));
  const { run } = await member(daemon.port);
  await run(async () => {
    for (let count = 0; count < 3; count++) await cluster.store.set('k', 1, { TTL: 1, ttl: 60 });
    await cluster.publish('t', '', { exept: client });
    await cluster.subscribe('t', client, { prefixes: true });
    client.lines({ maxLength: 5 });
    client.frames({ size() {} }, { timout: 5 });
    client.lines({ maxBytes: 5, timeout: 1 });
    client.lines({ last: true });
  });
  await expect.poll(() => daemon.log).toContain('"last"');
  expect(
    [...daemon.log.matchAll(/(\w+)\(\) has no option "(\w+)/g)].map(([, call, name]) => `${call} ${name}`),
  ).toEqual([
    'set TTL',
    'publish exept',
    'subscribe prefixes',
    'lines maxLength',
    'frames timout',
    'lines last',
  ]);
});
