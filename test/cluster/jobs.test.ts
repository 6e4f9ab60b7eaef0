import { setTimeout as pause } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { clusterApp, HUBS, hubOptions, logOf, member, startHub } from '../support/cluster.ts';
import { Daemon } from '../support/daemon.ts';
import { serve, signal } from '../support/embedded.ts';
import { redisServer } from '../support/redis.ts';

describe.each(HUBS)('with the %s hub', (kind) => {
  test('an interval runs once, no run overlaps another, and a job goes on after it throws', async (context) => {
    const [one, two, daemon] = await startHub(context, kind);
    await one.run(() => cluster.subscribe('runs', client));
    const cancel = () => state.cancel();
    for (const each of [one, two])
      await each.run(() => {
        state.cancel = cluster.every('job', '50ms', async (due) => {
          const [number, running] = [
            await cluster.store.increment('runs'),
            await cluster.store.increment('running'),
          ];
          await new Promise((resolve) => setTimeout(resolve, number === 2 ? 200 : 5));
          await cluster.store.increment('running', -1);
          await cluster.publish('runs', `${due / 50} ${running}\n`);
          if (number === 3) throw new Error('boom');
        });
      });
    await expect.poll(() => one.heard.length).toBeGreaterThan(6);
    await one.run(cancel);
    const before = one.heard.length;
    await expect.poll(() => one.heard.length).toBeGreaterThan(before + 2);
    await two.run(cancel);
    const runs = one.heard.map((line) => line.split(' ').map(Number));
    expect(
      runs.filter(
        ([due, running], index) => running !== 1 || !Number.isInteger(due) || due <= runs[index - 1]?.[0],
      ),
    ).toEqual([]);
    expect(runs[2][0] - runs[1][0]).toBeGreaterThanOrEqual(3);
    if (!daemon) return;
    await expect.poll(() => daemon.log).toMatch(/The job \\"job\\" has skipped \d+ of its runs/);
    await expect.poll(() => daemon.log).toMatch(/The job \\"job\\" threw.*boom/);
    await expect.poll(async () => (await daemon.status()).counters.handlerErrors).toBe(1);
    await expect.poll(async () => (await daemon.status()).counters.jobRunsSkipped).toBeGreaterThanOrEqual(2);
  });
});

const jobApp = (version, options) =>
  clusterApp(options).replace(
    'await server.run',
    `server.cluster.every('job', '100ms', async () => {
      console.log('begin ${version} ' + process.pid);
      while (await server.cluster.store.get('hold')) {
        await server.cluster.store.set('holder', process.pid);
        await new Promise((resolve) => setTimeout(resolve, 10));
      }
      console.log('end ${version} ' + process.pid);
    });
    $&`,
  );
/** Makes the next run last until the key `hold` is deleted, and resolves to the pid of its worker. */
async function holdRun(daemon) {
  const { run, socket } = await member(daemon.port);
  await run(() => cluster.store.set('hold', 1));
  await expect.poll(() => run(() => cluster.store.get('holder'))).toBeDefined();
  return run(() => cluster.store.get('holder')).finally(() => socket.destroy());
}

const eventsOf = (daemon) => daemon.program.stdout.match(/(begin|end) \w+ \d+/g) ?? [];

test.for(['supervisor', 'redis'])(
  'with the %s hub, a reload lets a run finish, and then only the new code runs',
  async (kind, context) => {
    const options = await hubOptions(context, kind);
    const daemon = await Daemon.start(jobApp('old', options));
    await holdRun(daemon);
    expect(await daemon.reload(jobApp('new', options))).toBe('Reloaded.');
    await expect.poll(() => daemon.workers('draining')).toHaveLength(1);
    const from = eventsOf(daemon).length;
    await (await member(daemon.port)).run(() => cluster.store.delete('hold'));
    await expect.poll(() => eventsOf(daemon).length).toBeGreaterThan(from + 4);
    // Two workers' output may reach the log in either order.
    expect(
      eventsOf(daemon)
        .slice(from)
        .filter((event) => event.includes('old')),
    ).toEqual([expect.stringMatching(/^end old/)]);
    expect(eventsOf(daemon).slice(0, from).join()).not.toContain('new');
  },
);

test('a generation on standby runs no job, and runs it again after a rollback', async () => {
  const daemon = await Daemon.start(jobApp('old', { workers: 1, reloadProbation: 30 }));
  daemon.reloadQuietly(jobApp('new', { workers: 1, reloadProbation: 30 })).catch(() => {});
  await expect.poll(() => daemon.workers('standby')).toHaveLength(1);
  const countOf = (version) =>
    eventsOf(daemon).filter((event) => event.startsWith(`begin ${version}`)).length;
  await expect.poll(() => countOf('new')).toBeGreaterThan(2);
  const [old, fresh] = [countOf('old'), countOf('new')];
  await expect.poll(() => countOf('new')).toBeGreaterThan(fresh + 8);
  expect(countOf('old')).toBe(old);
  process.kill((await daemon.workers())[0], 'SIGKILL');
  await expect.poll(() => countOf('old')).toBeGreaterThan(old);
});

test('a job goes on after its worker was killed in a run', { tags: 'slow' }, async (context) => {
  await Promise.all(
    [{}, await hubOptions(context, 'redis')].map(async (options) => {
      const daemon = await Daemon.start(jobApp('v', options));
      const pid = await holdRun(daemon);
      process.kill(pid, 'SIGKILL');
      await expect.poll(() => daemon.workers()).not.toContain(pid);
      const { run } = await member(daemon.port);
      await expect.poll(() => run(() => cluster.store.get('holder')), { timeout: 40_000 }).not.toBe(pid);
    }),
  );
});

test('a worker that has met an uncaught error begins no run while its fatalHook takes time', async () => {
  const daemon = await Daemon.start(
    clusterApp({ workers: 1 }).replace(
      'await server.run',
      `let runs = 0;
      server.cluster.every('job', '10ms', () => runs++);
      server.fatalHook = async () => {
        const before = runs;
        await new Promise((resolve) => setTimeout(resolve, 300));
        console.log('runs since: ' + (runs - before) + '.');
      };
      $&`,
    ),
  );
  const { run } = await member(daemon.port);
  await expect.poll(async () => (await daemon.status()).counters.jobRuns).toBeGreaterThan(0);
  await run(() => void setTimeout(() => JSON.parse('{'), 20));
  await expect.poll(() => daemon.program.stdout).toContain('runs since');
  expect(daemon.program.stdout).toContain('runs since: 0.');
});

test('a stop waits for a run until its timeout, and logs one that it leaves', async () => {
  const [server, began] = [await serve(), signal()];
  server.cluster.every('endless', '10ms', () => new Promise(began.give.bind(null, undefined)));
  await began;
  await server.stop({ timeout: 0 });
  expect(logOf(server)).toContain(`The job "endless" has not finished by the drain's deadline.`);
});

test('a run keeps others out after Redis has lost its data, and while Redis is away the log says why no job runs', async (context) => {
  const redis = await redisServer(context);
  const servers = [await serve({ clusterUrl: redis.url }), await serve({ clusterUrl: redis.url })];
  const [mayEnd, runs] = [signal(), []];
  servers[0].cluster.every('job', '10ms', () => runs.push('first') && mayEnd);
  await expect.poll(() => runs).toEqual(['first']);
  await redis.send('FLUSHALL');
  await expect.poll(() => redis.send('HEXISTS', 'portwright:job:job', 'token')).toBe(1);
  servers[1].cluster.every('job', '10ms', () => runs.push('second'));
  await pause(300);
  expect(runs).toEqual(['first']);
  mayEnd.give();
  await expect.poll(() => runs.length).toBeGreaterThan(1);
  redis.child.kill('SIGKILL');
  await expect.poll(() => logOf(servers[1])).toMatch(/The job "job" cannot run.*ERR_CLUSTER_UNAVAILABLE/);
});
