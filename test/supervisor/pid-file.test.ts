import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ask, freePort } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { put, scratch } from '../support/files.ts';
import { alive, portwright } from '../support/processes.ts';

const read = (...path) => (existsSync(join(...path)) ? readFileSync(join(...path), 'utf8') : '');

describe('the pid file', () => {
  test('is replaced whole, and never written through a link', async () => {
    const directory = scratch({ other: 'untouched' });
    for (const name of ['pid', 'pid.new']) symlinkSync('other', join(directory, name));
    const daemon = await Daemon.start(app('v'), { directory });
    await expect.poll(() => read(directory, 'pid')).toBe(`${daemon.pid}\n`);
    expect([read(directory, 'other'), existsSync(join(directory, 'pid.new'))]).toEqual(['untouched', false]);
  });

  test('refuses a second start, and is no obstacle once stale, even with a live pid in it', async () => {
    const args = ['serve', '--port', '127.0.0.1:0'];
    const first = await Daemon.command(args);
    const { directory } = first;
    const second = await portwright([...args, '--pid-file', join(directory, 'pid')]);
    expect(second).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`already running as pid ${first.pid}`),
    });
    expect((await first.status()).pid).toBe(first.pid);
    first.signal('SIGKILL');
    await first.exited;
    put(directory, { pid: `${process.pid}\n` });
    const third = await Daemon.command(args, { directory });
    expect(read(directory, 'pid')).toBe(`${third.pid}\n`);
  });

  test('with background, the command returns once the server is ready, or with the reason', async () => {
    const [directory, port] = [join(scratch(), 'long'.repeat(30)), await freePort()];
    mkdirSync(directory);
    const start = (name) =>
      portwright(['serve', '--port', `127.0.0.1:${port}`, '--setsid', '--pid-file', join(directory, name)]);
    expect((await start('pid')).status).toBe(0);
    const pid = Number(read(directory, 'pid'));
    onTestFinished(() => void (alive(pid) && process.kill(pid, 'SIGKILL')));
    expect(await ask(port, 'x')).toBe('x');
    expect(read(`/proc/${pid}/stat`).split(') ')[1].split(' ')[3]).toBe(String(pid));
    expect(await start('other')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/address is in use/),
    });
    expect((await portwright(['reload', '--pid-file', join(directory, 'pid')])).status).toBe(0);
    expect((await portwright(['stop', '--pid-file', join(directory, 'pid')])).status).toBe(0);
    await expect.poll(() => alive(pid)).toBe(false);
  });
});
