import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ask, askOn, askUdp, freePort, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { CLI, put, ROOT, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { childrenOf, execute, launch } from '../support/processes.ts';

describe('systemd', () => {
  test('activated sockets are matched to the configured listeners, and cross a reload', async (context) => {
    needs(context, 'systemd-socket-activate');
    const [directory, port, dual, unused] = [scratch(), await freePort(), await freePort(), await freePort()];
    const options = {
      port: [`127.0.0.1:${port}`, './s', dual, '127.0.0.1:0/udp'],
      cidrAllow: ['127.0.0.1', '::1'],
    };
    put(directory, { 'app.mjs': app('v1', options) });
    const sockets = [`${directory}/s`, dual, `127.0.0.1:${unused}`, `127.0.0.1:${port}`].flatMap((one) => [
      '-l',
      String(one),
    ]);
    const daemon = new Daemon(directory, ['app.mjs'], { through: ['systemd-socket-activate', ...sockets] });
    await expect.poll(() => daemon.log.match(/Listening on/g)).toHaveLength(4);
    expect(await ask(port, 'first')).toMatch(/^v1 \d+ first/);
    await daemon.ready();
    await daemon.reload(app('v2', options));
    const answers = [
      ask(port, ''),
      ask(`${directory}/s`, ''),
      ask(dual, ''),
      ask(dual, '', { host: '::1' }),
      askOn('udp', daemon.listeners.at(-1).port, ''),
    ];
    expect((await Promise.all(answers)).map((answer) => answer.slice(0, 2))).toEqual(Array(5).fill('v2'));
    expect(daemon.log).toMatch(`127.0.0.1:${unused}, which matches no configured port`);
    daemon.signal('SIGTERM');
    expect([await daemon.exited, existsSync(`${directory}/s`)]).toEqual([0, true]);
  });

  test('with no port configured, the activated sockets are the ports', async (context) => {
    needs(context, 'systemd-socket-activate');
    const port = await freePort();
    const activator = launch('systemd-socket-activate', [
      '-d',
      '-l',
      `127.0.0.1:${port}`,
      process.execPath,
      CLI,
      'serve',
    ]);
    await expect.poll(() => activator.stderr).toMatch('Listening on');
    expect((await askUdp(port, 'x')).text).toBe('x');
  });

  test('hears of ready, reloading, stopping and the watchdog', async () => {
    const [directory, heard] = [scratch(), []];
    await serve(
      { port: `${directory}/notify|unixdgram` },
      { processDatagram: ({ data }) => void heard.push(String(data)) },
    );
    const daemon = await Daemon.start(app('v'), {
      directory,
      env: { NOTIFY_SOCKET: `${directory}/notify`, WATCHDOG_USEC: '200000' },
    });
    await daemon.reload();
    await daemon.reload('(');
    daemon.signal('SIGTERM');
    await daemon.exited;
    const states = () => heard.map((message) => message.split('=')[0]);
    await expect
      .poll(() =>
        states()
          .filter((state) => state !== 'WATCHDOG')
          .join(' '),
      )
      .toBe('READY RELOADING READY RELOADING READY STOPPING');
    expect(states()).toContain('WATCHDOG');
    expect(heard.join()).toMatch(/RELOADING=1\nMONOTONIC_USEC=\d+/);
  });

  test('systemd-analyze accepts the units', async (context) => {
    needs(context, 'systemd-analyze');
    const units = ['portwright.service', 'portwright.socket'].map((name) => join(ROOT, 'deploy', name));
    expect(await execute('systemd-analyze', ['verify', ...units])).toMatchObject({
      status: 0,
      stderr: expect.not.stringContaining('portwright'),
    });
  });
});

test('as pid 1 it reaps orphans, reloads and stops', async (context) => {
  needs(context, 'root', 'unshare');
  const orphan = 'postAcceptHook() { execSync("sleep 0.2 >/dev/null 2>&1 &", { stdio: "ignore" }); }';
  const through = ['unshare', '--pid', '--fork', '--mount-proc'];
  const daemon = await Daemon.start(app('v', {}, orphan, "import { execSync } from 'node:child_process';"), {
    through,
  });
  const [init] = childrenOf(daemon.pid);
  expect((await daemon.status()).pid).toBe(1);
  const client = await hold(daemon.port);
  await client.ask('');
  await expect.poll(() => childrenOf(init)).toHaveLength(1);
  client.end();
  process.kill(init, 'SIGHUP');
  await expect.poll(() => daemon.log).toMatch('Reloaded');
  process.kill(init, 'SIGTERM');
  expect(await daemon.exited).toBe(0);
});
