/** What status says of the processes themselves. */
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { put, ROOT } from '../support/files.ts';
import { residentMegabytes } from '../support/processes.ts';
import { RELEASES, startRelease } from '../support/release.ts';

const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

test("it shows each process's memory and versions", async () => {
  const daemon = await Daemon.start(app('v', {}, 'childInitHook() { this.held = Buffer.alloc(2e8, 1); }'));
  const status = await daemon.status();
  for (const one of [status, ...status.workers]) {
    expect(one).toMatchObject({ node: process.versions.node, version });
    expect(Math.abs(one.memory / 2 ** 20 - residentMegabytes(one.pid))).toBeLessThan(30);
  }
  const { stdout } = await daemon.cli('status');
  expect(stdout).toMatch(
    new RegExp(`supervisor +${daemon.pid} +\\d+ MiB +${process.versions.node} +${version}\n`),
  );
  expect(stdout + daemon.log).not.toMatch(/older|restart/i);
});

test('it says when the workers run a later Portwright than the supervisor', async () => {
  const daemon = await Daemon.start(app('v1'));
  const copy = join(daemon.directory, 'node_modules/portwright');
  rmSync(copy);
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  for (const name of readdirSync(join(copy, 'dist')).filter((one) => one.endsWith('.js')))
    put(copy, {
      [`dist/${name}`]: readFileSync(join(copy, 'dist', name), 'utf8').replaceAll(
        `"${version}"`,
        '"0.100.0"',
      ),
    });
  await daemon.reload();
  expect((await daemon.cli('status')).stdout).toMatch(
    /older than its workers in its version of Portwright[\s\S]*0\.100\.0/,
  );
});

test.for(RELEASES)(
  'the command and the log say that a supervisor of %s is older',
  async (commit, context) => {
    const daemon = await startRelease(context, commit);
    await daemon.reload(app('v1'));
    expect((await daemon.cli('status')).stdout).toMatch('The supervisor is older');
    expect(daemon.log).toMatch('The supervisor is from an older Portwright than its workers');
  },
);

test('reload, status and the log name the changed options that need a restart, until they are changed back', async () => {
  const daemon = await Daemon.start(app('v1'));
  const notice = /need a restart: adminPort, watch\./;
  expect(await daemon.deploy(app('v2', { adminPort: await freePort(), watch: true }))).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(notice),
  });
  for (const text of [(await daemon.cli('status')).stdout, daemon.log]) expect(text).toMatch(notice);
  expect((await daemon.deploy(app('v3'))).stdout).toBe('Reloaded: generation 3.\n');
});

test('the start names such an option that only a hook has set', async () => {
  const daemon = await Daemon.start(app('v1', {}, 'configureHook() { return { watch: true }; }'));
  await expect.poll(() => daemon.log).toMatch(/before any hook.*: watch\./);
});
