import { expect, test } from 'vitest';
import { clusterApp, member, oneOnEachWorker } from '../support/cluster.ts';
import { Daemon } from '../support/daemon.ts';
import { ROOT, scratch } from '../support/files.ts';
import { redisServer } from '../support/redis.ts';
import { install, RELEASE_WITH_MOVES } from '../support/release.ts';

async function machine(context, commit, options, launch = {}) {
  const directory = scratch();
  install(context, directory, commit);
  return Daemon.start(clusterApp({ workers: 1, ...options }), { directory, ...launch });
}

const VALUES = `['', 'é', '12', 12, -1.5, null, Buffer.of(0, 255), { a: [new Date(5), new Map([[1, 2n]])] }]`;

test.for([
  [RELEASE_WITH_MOVES, 'its own ioredis'],
  ['today', 'ioredis 5'],
])(
  'a machine on %s with %s shares the store and the topics with this release',
  async ([commit, client], context) => {
    const options = { clusterUrl: `${(await redisServer(context)).url}/1` };
    const env =
      client === 'ioredis 5' ? { NODE_OPTIONS: `--require ${ROOT}/test/support/use-ioredis-5.cjs` } : {};
    const daemons = await Promise.all([
      machine(context, commit, options, { env }),
      machine(context, 'today', options),
    ]);
    const machines = await Promise.all(daemons.map(({ port }) => member(port)));
    for (const { run } of machines) await run(() => cluster.subscribe('room', client));
    for (const [index, { run }] of machines.entries()) {
      const other = machines[1 - index];
      await run(`async () => {
      for (const [key, value] of ${VALUES}.entries()) await cluster.store.set('${index}:' + key, value, { ttl: 600 });
      await cluster.store.increment('count');
      await cluster.publish('room', 'text from ${index}\\n');
      await cluster.publish('room', Buffer.from('bytes from ${index}\\n'));
    }`);
      const isWhole = await other.run(`async () =>
      util.isDeepStrictEqual(await Promise.all(${VALUES}.map((_, key) => cluster.store.get('${index}:' + key))), ${VALUES})`);
      expect([isWhole, await other.run(() => cluster.subscribers('room'))]).toEqual([true, 2]);
      await expect.poll(() => other.heard.at(-1)).toBe(`bytes from ${index}`);
    }
    expect(await machines[1].run(() => cluster.store.get('count'))).toBe(2);
    for (const { heard } of machines)
      expect(heard).toEqual(['text from 0', 'bytes from 0', 'text from 1', 'bytes from 1']);
  },
);

test(`a worker's notice of a gap does no harm under a supervisor of ${RELEASE_WITH_MOVES}`, async (context) => {
  const daemon = await machine(context, RELEASE_WITH_MOVES, {});
  install(context, daemon.directory, 'today');
  await daemon.reload(clusterApp({ workers: 2 }));
  const [one] = await oneOnEachWorker(daemon.port);
  await one.run(async () => {
    await Promise.all(Array.from({ length: 18 }, () => cluster.publish('t', Buffer.alloc(2 ** 22))));
  });
  await expect.poll(() => one.run(() => cluster.store.set('k', 1))).toBe(true);
  expect(await one.run(() => cluster.store.get('k'))).toBe(1);
  expect((await daemon.status()).cluster.droppedMessages).toBeGreaterThan(0);
});
