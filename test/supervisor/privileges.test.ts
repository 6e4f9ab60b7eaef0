import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ask } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { certificate, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { alive, execute } from '../support/processes.ts';

const _read = (...path) => (existsSync(join(...path)) ? readFileSync(join(...path), 'utf8') : '');

describe('privileges', () => {
  test('workers drop them all, and a reload can still bind a low port and read a key', async (context) => {
    needs(context, 'root');
    const directory = scratch({ 'jail/inside': '' });
    const { options: tls } = await certificate(directory);
    chmodSync(tls.sslKeyFile, 0o600);
    const options = { user: 'nobody', group: 'daemon', chroot: join(directory, 'jail'), logLevel: 3 };
    const handler = `processRequest(client) {
      this.log.info('from inside');
      client.write([process.getuid(), process.getgid(), process.getgroups(), readdirSync('/')].join(' ') + '\\n');
    }`;
    const source = (more) =>
      app('v', { ...options, ...more }, handler, "import { readdirSync } from 'node:fs';");
    const daemon = await Daemon.start(source(), { directory });
    expect(await ask(daemon.port, '')).toBe('65534 1 1 inside');
    const host = `127.9.${process.pid % 250}.9`;
    expect(await daemon.reload(source({ port: `${host}:987/tls`, ...tls }))).toBe('Reloaded.');
    expect(await ask(987, '', { host, tls: { rejectUnauthorized: false } })).toBe('65534 1 1 inside');
    expect(daemon.log).toMatch('from inside');
    expect(await daemon.reload(source({ chroot: '/no/such' }))).toMatch(/ERR_PRIVILEGES/);
    const [worker] = await daemon.workers();
    daemon.signal('SIGKILL');
    await expect.poll(() => alive(worker)).toBe(false);
  });

  test('a low port without root fails with the reason', async (context) => {
    needs(context, 'root');
    const cwd = scratch({
      'app.mjs': `import { Server } from 'portwright';
        await (await new Server({ port: '127.0.0.1:0', user: 'nobody', logLevel: 0 }).start()).stop();
        await new Server({ port: '127.0.0.1:80' }).start().catch((error) => console.log(error.code));`,
    });
    expect(
      (
        await execute(
          'unshare',
          ['-n', 'sh', '-c', 'ip link set lo up && exec "$0" app.mjs', process.execPath],
          { cwd },
        )
      ).stdout,
    ).toBe('ERR_BIND_DENIED\n');
  });

  test('the supervisor believes no manifest after the first', async () => {
    const forged = {
      type: 'bound',
      log: { logFile: 'stolen' },
      listeners: [],
      sourceFiles: [],
      personality: { min: 9, max: 9 },
    };
    const lie = `postAcceptHook() { writeSync(4, ${JSON.stringify(`${JSON.stringify(forged)}\n`)}); this.log.info('lied'); }`;
    const daemon = await Daemon.start(app('v', {}, lie, "import { writeSync } from 'node:fs';"));
    await ask(daemon.port, '');
    await expect.poll(() => daemon.log).toMatch('lied');
    expect(await daemon.status()).toMatchObject({
      listeners: daemon.listeners,
      workers: [{ state: 'serving' }],
    });
    expect(existsSync(join(daemon.directory, 'stolen'))).toBe(false);
  });
});

test("a worker that drops root gets the user's groups, home and name", async (context) => {
  needs(context, 'root', 'unshare');
  const directory = scratch({ group: `${readFileSync('/etc/group', 'utf8')}extra:x:4242:daemon\n` });
  const tell =
    "processRequest(client) { const { HOME, USER, LOGNAME } = process.env; client.write([process.getgroups(), HOME, USER, LOGNAME].join(' ') + '\\n'); }";
  const through = ['unshare', '--mount', 'sh', '-c', 'mount --bind group /etc/group && exec "$@"', 'sh'];
  const daemon = await Daemon.start(app('v', { user: 'daemon' }, tell), { directory, through });
  expect(await ask(daemon.port, '')).toBe('1,4242 /usr/sbin daemon daemon');
});
