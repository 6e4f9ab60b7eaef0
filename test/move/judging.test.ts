/** New code is judged by the share of moved connections that it fails, and never gets a state from later code. */
import { expect, test } from 'vitest';
import { hold } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { scratch } from '../support/files.ts';
import { crowd, evaluating, movable, versionsOf } from '../support/movable.ts';
import { install, RELEASE_WITH_MOVES } from '../support/release.ts';

const countOf = async (clients, version) =>
  (await versionsOf(clients)).filter((one) => one === version).length;
/** It throws after a read, as for a malformed line, if the state says `bad`. */
const THROWS_AFTER_READ = (condition) => `async resumeRequest(client, state) {
  if (${condition}) { await client.read({ timeout: 0.01 }).catch(() => {}); throw new Error('bad line'); }
  return this.talk(client, state);
}`;
const MARKING = 'answer(client, line) { client.resumeState.bad ||= line === "bad"; return line; }';

test.for(['today', RELEASE_WITH_MOVES])(
  'bad input just after a move from %s strands nobody, and fails no reload',
  async (commit, context) => {
    const directory = scratch();
    const daemon = await Daemon.start(movable('v0'), { directory });
    install(context, directory, commit);
    await daemon.reload(movable('v1', {}, MARKING));
    install(context, directory, 'today');
    const good = await crowd(daemon.port, 200);
    await crowd(daemon.port, commit === 'today' ? 4 : 2, 'bad');
    expect(await daemon.deploy(movable('v2', {}, THROWS_AFTER_READ('state.bad')))).toMatchObject({
      status: 0,
    });
    expect([await countOf(good, 'v2'), await daemon.losses()]).toEqual([200, {}]);
  },
);

test('one state that the new code cannot take costs that client alone, and reload says so', async () => {
  const daemon = await Daemon.start(movable('v1', {}, MARKING));
  const good = await crowd(daemon.port, 20);
  await crowd(daemon.port, 1, 'bad');
  const members =
    "resumeRequest(client, state) { if (state.bad) throw new Error('odd state'); return this.talk(client, state); }";
  expect(await daemon.deploy(movable('v2', {}, members))).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/resumeRequest threw: "odd state".*clients were lost: 1 \(move\)/),
  });
  expect(await countOf(good, 'v2')).toBe(20);
});

test('if every handler throws just after a read, the move stops, and those clients count as lost', async () => {
  const daemon = await Daemon.start(movable('v1'));
  const clients = await crowd(daemon.port, 200);
  expect(await daemon.deploy(movable('v2', {}, THROWS_AFTER_READ(true)))).toMatchObject({ status: 1 });
  expect(await countOf(clients, 'v1')).toBeGreaterThanOrEqual(180);
  expect((await daemon.losses()).move).toBeGreaterThanOrEqual(3);
});

test('code that throws on every state costs at most 20 of 400, also from workers that each try only a few', async () => {
  const daemon = await Daemon.start(movable('v1', { workers: 9 }));
  const clients = await crowd(daemon.port, 400);
  const { status } = await daemon.deploy(
    movable('v2', {}, "resumeRequest() { throw new Error('old state'); }"),
  );
  const failed = async () =>
    (await daemon.status()).workers.reduce((sum, { staying }) => sum + (staying?.failed ?? 0), 0);
  await expect.poll(async () => (await failed()) + (await daemon.losses()).move).toBe(400);
  expect([status, await countOf(clients, 'v1')]).toEqual([1, await failed()]);
  expect(await failed()).toBeGreaterThanOrEqual(380);
});

test.for([
  ['today', 'today'],
  [RELEASE_WITH_MOVES, 'today'],
  ['today', RELEASE_WITH_MOVES],
])(
  'under a supervisor of %s, a client of rolled-back code of %s waits for the next release',
  async ([supervisor, failing], context) => {
    const directory = scratch();
    install(context, directory, supervisor);
    const daemon = await Daemon.start(evaluating('v1'), { directory });
    install(context, directory, failing);
    const reloading = daemon.reload(evaluating('v2', { reloadProbation: 50 }));
    await expect.poll(() => daemon.workers('standby')).toHaveLength(1);
    let client;
    do client = await hold(daemon.port);
    while ((await client.ask('1')) !== 'v2 1');
    // A worker that has links moves this client within a few of its ticks, and then exits.
    await client.ask("void Promise.reject(new Error('new bug'))");
    expect(await reloading).toMatch(/rolled back/);
    expect(await client.ask('new Promise((resolve) => setTimeout(resolve, 300, 1))')).toBe('v2 1');
    await expect
      .poll(() => client.ask('setTimeout(() => { state.waited = true; }, 1200) && state.waited'))
      .toBe('v2 true');
    if (supervisor === failing)
      expect((await daemon.cli('status')).stdout).toMatch('1 (its code was rolled back)');
    install(context, directory, 'today');
    await daemon.reload(evaluating('v3'));
    await expect.poll(() => client.ask('1')).toBe('v3 1');
  },
);
