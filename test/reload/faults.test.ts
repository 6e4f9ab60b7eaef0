/**
 * The fault suite: one server under checked load on all five socket kinds. `pnpm faults` runs its full form.
 *
 * @module-tag slow
 */
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { ask, checkedLane, churn, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { certificate, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { alive, childrenOf, descriptorCount, execute, residentMegabytes } from '../support/processes.ts';

import { Talkers } from '../support/talkers.ts';

const FULL = process.env.FAULTS === 'full';
const SIZE = FULL
  ? { reloads: 200, kills: 10, idle: 10_000, rude: 200, resets: 5000, sieges: 12 }
  : { reloads: 8, kills: 2, idle: 300, rude: 20, resets: 300, sieges: 2 };
const PROTOS = ['tcp', 'tls', 'unix', 'udp', 'unixdgram'];
const BROKEN = [
  '(',
  'throw new Error("no")',
  app('bad', { wokers: 1 }),
  app('bad', { port: '203.0.113.9:0' }),
];

const times = (count, make) => Promise.all(Array.from({ length: count }, make));

/** Runs a fault under load, and gives the load's failures. */
async function underLoad(name, daemon, fault) {
  const lanes = PROTOS.map((proto, index) =>
    checkedLane(
      proto,
      index === 2 || index === 4 ? `${daemon.directory}/${proto}.s` : daemon.listeners[index].port,
    ),
  );
  const load = churn(lanes);
  const progress = async () => {
    const before = [...load.result.counts];
    await expect
      .poll(() => load.result.counts.every((count, lane) => count > before[lane] + 2), { timeout: 40_000 })
      .toBe(true);
  };
  await fault(progress);
  await progress();
  const { failures, counts } = await load.stop();
  if (FULL)
    console.log(`${name}: ${counts.reduce((sum, count) => sum + count)} answered, ${failures.length} failed`);
  return failures;
}

async function reloads(daemon, options) {
  for (let round = 1; round <= SIZE.reloads; round++) {
    const broken = round % 4 === 3;
    const verdict = await daemon.reloadQuietly(
      broken ? BROKEN[(round >> 2) % BROKEN.length] : app(`v${round}`, options),
    );
    expect('error' in verdict).toBe(broken);
  }
}

async function killings(daemon, progress) {
  for (let round = 0; round < SIZE.kills; round++) {
    await expect.poll(() => daemon.workers()).toHaveLength(2);
    const clients = await times(20, () => hold(daemon.port));
    const owners = await Promise.all(
      clients.map(async (client) => Number((await client.ask('')).split(' ')[1])),
    );
    const [victim] = owners;
    process.kill(victim, round % 2 ? 'SIGSTOP' : 'SIGKILL');
    const answers = await Promise.all(
      clients.map((client) => client.ask('').finally(() => client.destroy())),
    );
    expect(answers.map((answer) => answer === null)).toEqual(owners.map((owner) => owner === victim));
    await expect.poll(() => alive(victim)).toBe(false);
    await progress();
  }
}

/** Slips in the code, and signals that were meant for something else. */
async function accidents(daemon, options, progress) {
  const early = "childInitHook() { this.once('listening', () => Promise.reject(new Error('slip'))); }";
  expect((await daemon.reloadQuietly(app('bad', { ...options, reloadProbation: 30 }, early))).error).toMatch(
    /rolled back/,
  );
  await progress();
  const slip =
    "postAcceptHook(client) { if (client.peerAddr === '127.0.0.2') Promise.reject(new Error('slip')); this.log.debug({ msg: { toString: 1 } }); }";
  expect(await daemon.reloadQuietly(app('slips', options, slip))).toHaveProperty('generation');
  for (let round = 0; round < SIZE.kills; round++) {
    await ask(daemon.port, '', { localAddress: '127.0.0.2' });
    for (const name of ['SIGUSR1', 'SIGUSR2', 'SIGALRM']) process.kill(-daemon.pid, name);
    await progress();
  }
  expect(await daemon.reloadQuietly(app('sound', options))).toHaveProperty('generation');
}

async function siege(daemon, progress) {
  const sockets = [];
  onTestFinished(() => void sockets.map((socket) => socket.destroy()));
  const open = async (port) => {
    const socket = connect({
      port,
      host: '127.0.0.1',
      localAddress: `127.0.1.${(sockets.length % 50) + 1}`,
    }).on('error', () => {});
    sockets.push(socket);
    await once(socket, 'connect');
    return socket;
  };
  for (let count = 0; count < SIZE.idle; count += 100) await times(100, () => open(daemon.port));
  const slow = await times(SIZE.rude, () => open(daemon.port));
  const trickle = setInterval(() => slow.map((socket) => socket.write('x')), 50);
  const flood = Buffer.alloc(8_000_000, `${'x'.repeat(999)}\n`);
  try {
    await times(SIZE.rude / 4, async () => (await open(daemon.port)).write(flood));
    await times(SIZE.rude, async () => (await open(daemon.listeners[1].port)).write('\x16\x03\x01\x02'));
    for (let count = 0; count < SIZE.resets; count += 50) {
      await times(50, async () => {
        const socket = await open(daemon.port);
        socket.write('half', () => socket.resetAndDestroy());
      });
    }
    await progress();
  } finally {
    clearInterval(trickle);
    for (const socket of sockets.splice(0)) socket.destroy();
  }
}

async function exhaustion(daemon, progress) {
  const disk = `/proc/${daemon.pid}/root${daemon.directory}/logs`;
  const log = () => readFileSync(`${disk}/log`, 'utf8');
  const workers = await daemon.workers();
  const limit = (pid, count) => execute('prlimit', ['--pid', pid, `--nofile=${count}:`]);
  const plenty = /open files\s+(\d+)/.exec(readFileSync(`/proc/${daemon.pid}/limits`, 'utf8'))[1];
  for (const pid of workers) await limit(pid, descriptorCount(pid) + 10);
  const hogs = await times(60, () => hold(daemon.port));
  await expect.poll(log).toMatch('EMFILE');
  for (const hog of hogs) hog.destroy();
  await progress();
  expect(await daemon.workers()).toEqual(workers);
  for (const pid of workers) await limit(pid, plenty);

  expect(() => writeFileSync(`${disk}/filler`, Buffer.alloc(2_000_000))).toThrow(/ENOSPC/);
  const noisy = `throw new Error('${'x'.repeat(5000)}')`;
  const source = readFileSync(`${daemon.directory}/app.mjs`);
  for (let count = 0; count < 3; count++) await daemon.reloadQuietly(noisy);
  await progress();
  rmSync(`${disk}/filler`);
  const { generation } = await daemon.reloadQuietly(source);
  expect(JSON.parse(log().trimEnd().split('\n').at(-1))).toMatchObject({ generation, msg: 'Reloaded.' });
}

test('the fault suite', { timeout: FULL ? 900_000 : 240_000 }, async (context) => {
  needs(context, 'root', 'unshare', 'prlimit');
  const directory = scratch({ 'logs/mount-point': '' });
  const port = PROTOS.map((proto) =>
    proto.startsWith('unix') ? `./${proto}.s|${proto}` : `127.0.0.1:0/${proto}`,
  );
  const options = {
    port,
    workers: 2,
    stuckTimeout: 4,
    logFile: 'logs/log',
    ...(await certificate(directory)).options,
  };
  const through = [
    'unshare',
    '--mount',
    'sh',
    '-c',
    'mount -t tmpfs -o size=1m none logs && exec "$@"',
    'sh',
  ];
  const daemon = await Daemon.start(app('v0', options), { directory, through });
  const family = () => [daemon.pid, ...childrenOf(daemon.pid)];
  const census = () =>
    family()
      .map(descriptorCount)
      .reduce((sum, count) => sum + count);
  const settled = async () => {
    await expect
      .poll(async () =>
        (await daemon.status()).workers.map(({ state, connections }) => `${state} ${connections}`),
      )
      .toEqual(Array(2).fill('serving 0'));
    return family()
      .map(residentMegabytes)
      .reduce((sum, megabytes) => sum + megabytes);
  };
  expect(await underLoad('no fault', daemon, () => {})).toEqual([]);
  await settled();
  const descriptors = census();

  expect(await underLoad('reloads', daemon, () => reloads(daemon, options))).toEqual([]);
  expect(await underLoad('accidents', daemon, (progress) => accidents(daemon, options, progress))).toEqual(
    [],
  );
  // Each lane has one request in flight, which may be with the victim.
  const lost = await underLoad('kills', daemon, (progress) => killings(daemon, progress));
  expect(lost.length).toBeLessThanOrEqual(SIZE.kills * PROTOS.length);
  await settled();
  expect(await underLoad('exhaustion', daemon, (progress) => exhaustion(daemon, progress))).toEqual([]);

  const megabytes = [];
  for (let round = 0; round < SIZE.sieges; round++) {
    expect(await underLoad('siege', daemon, (progress) => siege(daemon, progress))).toEqual([]);
    megabytes.push(Math.round(await settled()));
  }
  await expect.poll(census).toBeLessThanOrEqual(descriptors);
  expect(family()).toHaveLength(3);
  if (FULL)
    console.log(
      `descriptors ${descriptors} then ${census()}; megabytes after each siege: ${megabytes.join(', ')}`,
    );
  // Two short sieges are too few to see memory level off.
  if (FULL)
    expect(Math.min(...megabytes.slice(-2))).toBeLessThan(
      1.15 * Math.max(...megabytes.slice(0, SIZE.sieges / 2)),
    );
});

test.each(['tcp', 'ws'])(
  'talking %s connections move through one reload after another, and nothing is lost or grows',
  async (proto) => {
    const [count, rounds] = FULL ? [10_000, 20] : [300, 3];
    const daemon = await Daemon.start(
      app(
        'v',
        { workers: 2, port: `127.0.0.1:0/${proto}` },
        `processRequest(client) { return this.resumeRequest(client, { count: 0 }); }
      resumeRequest(client, state) {
        client.resumeState = state;
        return client.lines().forEach((line) => client.write(++state.count + ' ' + line + '\\n'));
      }`,
      ),
    );
    const talkers = new Talkers();
    onTestFinished(() => talkers.close());
    (await talkers.open(daemon.port, count, proto)).talk(count / 10);
    const descriptors = () =>
      [daemon.pid, ...childrenOf(daemon.pid)].reduce((sum, pid) => sum + descriptorCount(pid), 0);
    const before = descriptors();
    expect((await daemon.command('connections')).clients).toHaveLength(count);
    for (let round = 0; round < rounds; round++)
      expect(await daemon.command('reload')).toMatchObject({ moved: count });
    await talkers.roundTrip();
    await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(2);
    await expect.poll(descriptors).toBeLessThanOrEqual(before);
    expect(talkers).toMatchObject({ lost: 0, wrong: 0 });
    if (FULL)
      console.log(
        `${proto} moves: ${talkers.answered} answered, longest wait ${Math.round(talkers.longestWait)} ms, descriptors ${before} and ${descriptors()}`,
      );
  },
  600_000,
);
