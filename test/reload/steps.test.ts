/** The steps of a reload, and what each of them leaves as it was. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { accepts, ask, freePort, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { put } from '../support/files.ts';

const version = async (port) => (await ask(port, ''))?.split(' ')[0];

test('a generation is discarded if a worker other than the first fails, and none of it has accepted', async () => {
  const daemon = await Daemon.start(app('v1'));
  const secondFails = `childInitHook() {
    this.once('listening', () => console.log('accepting'));
    process.getBuiltinModule('fs').mkdirSync('only-once');
  }`;
  expect(await daemon.reload(app('v2', { workers: 2 }, secondFails))).toMatch(/Reload failed.*EEXIST/);
  await expect.poll(async () => (await daemon.status()).workers).toHaveLength(1);
  expect([await version(daemon.port), daemon.program.stdout]).toEqual(['v1', '']);
});

test('on probation only the new code accepts, and a rollback brings back the old log and the dropped listener', async () => {
  const dropped = await freePort();
  const daemon = await Daemon.start(app('v1', { port: ['127.0.0.1:0', `127.0.0.1:${dropped}`] }));
  const reloading = daemon.reloadQuietly(app('v2', { reloadProbation: 50, logFile: 'new.log' }));
  await expect.poll(() => daemon.workers('standby')).toHaveLength(1);
  for (let count = 0; count < 30; count++) expect(await version(daemon.port)).toBe('v2');
  const queued = version(dropped);
  process.kill((await daemon.workers())[0], 'SIGKILL');
  expect([await reloading, await queued]).toEqual([{ error: expect.stringMatching(/rolled back/) }, 'v1']);
  await expect.poll(() => daemon.log).toMatch(/Reload failed/);
  expect(readFileSync(join(daemon.directory, 'new.log'), 'utf8')).not.toMatch(/Reload failed/);
});

test('the store carries over, and the options that need a restart keep their values', async () => {
  const counting =
    "async processRequest(client) { client.write(await this.cluster.store.increment('n') + '\\n'); }";
  const [adminPort, otherPort] = [await freePort(), await freePort()];
  const daemon = await Daemon.start(app('v1', { adminPort }, counting));
  expect(await ask(daemon.port, '')).toBe('1');
  expect(await daemon.reload(app('v2', { adminPort: otherPort, background: true }, counting))).toBe(
    'Reloaded.',
  );
  expect([await ask(daemon.port, ''), await accepts(adminPort), await accepts(otherPort)]).toEqual([
    '2',
    true,
    false,
  ]);
});

test('a connection that is cut at drainTimeout is logged, and its closing hook runs', async () => {
  const daemon = await Daemon.start(
    app('v', { drainTimeout: 0.2 }, "postClientConnectionHook() { console.log('closed'); }"),
  );
  await (await hold(daemon.port)).ask('');
  await daemon.reload();
  await expect
    .poll(() => [daemon.log, daemon.program.stdout])
    .toEqual([expect.stringMatching(/Cutting off/), 'closed\n']);
});

test('TTIN adds a worker only until the next reload', async () => {
  const daemon = await Daemon.start(app('v'));
  daemon.signal('SIGTTIN');
  await expect.poll(() => daemon.workers()).toHaveLength(2);
  await daemon.reload();
  expect(await daemon.workers()).toHaveLength(1);
});

test('a first worker whose source is edited while it loads is started again, with the edit', async () => {
  const daemon = await Daemon.start(app('v1'));
  put(daemon.directory, { 'edited.mjs': app('v3') });
  const editing =
    "postConfigureHook() { process.getBuiltinModule('fs').renameSync('edited.mjs', 'app.mjs'); }";
  expect(await daemon.reload(app('v2', { workers: 2 }, editing))).toBe('Reloaded.');
  expect([await version(daemon.port), existsSync(join(daemon.directory, 'edited.mjs'))]).toEqual([
    'v3',
    false,
  ]);
  expect(await daemon.workers()).toHaveLength(1);
});
