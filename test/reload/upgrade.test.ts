/** A supervisor is never reloaded, so that of each release must run today's workers. */
import { statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ask, askUdp, checkedLane, churn } from '../support/clients.ts';
import { app } from '../support/daemon.ts';
import { put } from '../support/files.ts';
import { AS_MAC } from '../support/mac.ts';
import { crowd, movable, versionsOf } from '../support/movable.ts';
import { FIRST_RELEASE, RELEASES, startRelease } from '../support/release.ts';

describe.each(RELEASES)('under a supervisor of %s', (commit) => {
  test('new workers adopt, bind, share, reload and are replaced', async (context) => {
    const daemon = await startRelease(context, commit, { port: ['127.0.0.1:0', './s'] });
    expect(await ask(daemon.port, '')).toBe('old');
    const options = { port: ['127.0.0.1:0', './s', '127.0.0.1:0/udp'], workers: 2, unixMode: '0600' };
    expect(await daemon.reload(app('v1', options))).toBe('Reloaded.');
    const load = churn([checkedLane('tcp', daemon.port), checkedLane('unix', `${daemon.directory}/s`)]);
    expect(await daemon.reload(app('v2', options))).toBe('Reloaded.');
    expect((await load.stop()).failures).toEqual([]);
    expect((await askUdp((await daemon.status()).listeners[2].port, 'x')).text).toMatch(/^v2/);
    expect(statSync(`${daemon.directory}/s`).mode & 0o777).toBe(0o600);
    put(daemon.directory, { 'app.mjs': '(' });
    for (const pid of await daemon.workers()) process.kill(pid, 'SIGKILL');
    await expect.poll(() => ask(daemon.port, '')).toMatch(/^v2/);
    await daemon.command('stop');
    expect(await daemon.exited).toBe(0);
  });

  test('as on a Mac, new workers bind, warn that connections will not move, and drain them', async (context) => {
    const daemon = await startRelease(context, commit, {}, { env: AS_MAC });
    const options = { port: ['127.0.0.1:0', './s'], workers: 2 };
    expect(await daemon.reload(movable('v1', options))).toBe('Reloaded.');
    expect(daemon.log).toMatch('will not move (the supervisor is too old');
    const clients = await crowd(daemon.port, 1);
    await daemon.reload(movable('v2', options));
    expect([await versionsOf(clients), await ask(`${daemon.directory}/s`, 'x')]).toEqual([['v1'], 'v2 1 x']);
    // The page on upgrading tells the two releases apart by this.
    expect('moved' in JSON.parse((await daemon.cli('status', '--json')).stdout)).toBe(
      commit !== FIRST_RELEASE,
    );
  });
});
