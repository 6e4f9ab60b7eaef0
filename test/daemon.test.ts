import { chmodSync, existsSync, mkdirSync, readFileSync, renameSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { accepts, ask, askOn, askUdp, freePort, hold, plainServer } from './support/clients.ts';
import { app, Daemon } from './support/daemon.ts';
import { serve } from './support/embedded.ts';
import { CLI, certificate, put, ROOT, scratch } from './support/files.ts';
import { needs } from './support/needs.ts';
import { alive, childrenOf, execute, launch, portwright } from './support/processes.ts';

const read = (...path) => (existsSync(join(...path)) ? readFileSync(join(...path), 'utf8') : '');
const MODULE = (word) => `import { Server, option } from 'portwright';
  export default class extends Server {
    static options = { greeting: option.string({ help: 'Said first.', default: '${word}' }) };
    processRequest(client) { client.write(this.options.greeting + '\\n'); }
  }`;

describe('the command', () => {
  test('with no module echoes bytes and datagrams, and logs JSON', async () => {
    const daemon = await Daemon.command(['serve', '--port', '127.0.0.1:0', '--port', '127.0.0.1:0/udp']);
    expect([await ask(daemon.port, '\xff\0'), (await askUdp(daemon.listeners[1].port, 'x')).text]).toEqual([
      '\xff\0',
      'x',
    ]);
    expect(JSON.parse(daemon.log.split('\n')[0])).toMatchObject({ level: 30, port: daemon.port });
  });

  test('logs readable lines on a terminal', async (context) => {
    needs(context, 'script');
    const terminal = launch('script', [
      '-qec',
      `exec ${process.execPath} ${CLI} serve --port 127.0.0.1:0`,
      '/dev/null',
    ]);
    await expect.poll(() => terminal.stdout).toMatch(/\d\d:\d\d:\d\d info {2}\[\d+\] Ready/);
    terminal.child.stdin.write('\x03');
    expect(await terminal.exited).toBe(0);
  });

  test.each([
    [['serve', '--prot', '1'], 2, /Did you mean --port/],
    [['serve', '--port', '70000'], 2, /out of range/],
    [['serve', '--port', '127.0.0.1:0/tls', '--log-level', '0'], 2, /Set sslCertFile/],
    [['serve', '--port', '127.0.0.1:0', '--user', 'nosuchuser'], 2, /no user "nosuchuser"/],
    [['serve', 'nowhere.js'], 2, /no module/],
    [['serve', '--proxy-protocol', 'nowhere.js'], 2, /no module/],
    [['serve', '--port', '203.0.113.9:0'], 1, /no such address/],
    [['wrap', '--listen-port', '1'], 2, /destPort is missing/],
    [['frobnicate'], 2, /no command/],
    [['status'], 2, /--pid-file/],
    [['status', '--pid-file', '/no/such.pid'], 1, /not running/],
  ])('%j exits %i', async (args, status, message) => {
    expect(await portwright(args)).toMatchObject({
      status,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  });

  test("--help lists a subclass's options with ours", async () => {
    const { stdout } = await portwright(['serve', 'm.mjs', '--help'], {
      cwd: scratch({ 'm.mjs': MODULE('hi') }),
    });
    expect(stdout).toMatch(/--cidr-allow <network>[\s\S]*--greeting <text>\n +Said first. Default: hi/);
  });

  test('check prints each listener and binds nothing', async () => {
    const [taken, cwd] = [await plainServer(), scratch()];
    const { status, stdout } = await portwright(
      ['check', '--port', `127.0.0.1:${taken.port}`, '--port', './s', '--port', '53/udp'],
      { cwd },
    );
    expect([status, stdout]).toEqual([
      0,
      `127.0.0.1:${taken.port}/tcp\n./s|unix\n0.0.0.0:53/udp\n[::]:53/udp\n`,
    ]);
    expect(existsSync(join(cwd, 's'))).toBe(false);
  });

  test("Debian's munin-node.conf loads unchanged", async (context) => {
    needs(context, '/etc/munin/munin-node.conf');
    const { status, stdout, stderr } = await portwright([
      'check',
      '--conf_file',
      '/etc/munin/munin-node.conf',
    ]);
    expect([status, stdout]).toEqual([0, '0.0.0.0:4949/tcp\n[::]:4949/tcp\n']);
    expect(stderr).toMatch(/munin-node.conf:\d+: ignore_file/);
  });

  test('status, reload and stop work through a socket that is the owner’s alone', async () => {
    const directory = scratch({ 'm.mjs': MODULE('one') });
    const daemon = await Daemon.command(['serve', 'm.mjs', '--port', '127.0.0.1:0'], { directory });
    const operate = (...args) => portwright([...args, '--pid-file', join(directory, 'pid')]);
    expect([read(directory, 'pid'), statSync(join(directory, 'pid.sock')).mode & 0o777]).toEqual([
      `${daemon.pid}\n`,
      0o600,
    ]);
    expect((await operate('status')).stdout).toMatch(
      new RegExp(`127.0.0.1:${daemon.port}/tcp[^]*\\d+ +1 +serving +0`),
    );
    put(directory, { 'm.mjs': 'export default nonsense(' });
    expect(await operate('reload')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/SyntaxError/),
    });
    put(directory, { 'm.mjs': MODULE('two') });
    expect([(await operate('reload')).status, await ask(daemon.port, '')]).toEqual([0, 'two']);
    expect(JSON.parse((await operate('status', '--json')).stdout)).toMatchObject({
      pid: daemon.pid,
      generation: 3,
    });
    expect([(await operate('stop')).status, read(directory, 'pid'), await accepts(daemon.port)]).toEqual([
      0,
      '',
      false,
    ]);
    expect(await daemon.exited).toBe(0);
  });

  test('--watch reloads on a save, and recovers from a bad one', async () => {
    const directory = scratch({
      'm.mjs': "export { default } from './lib/it.mjs';",
      'lib/it.mjs': MODULE('one'),
    });
    const daemon = await Daemon.command(['serve', '--watch', 'm.mjs', '--port', '127.0.0.1:0'], {
      directory,
    });
    put(directory, { 'lib/it.mjs': '(' });
    await expect.poll(() => daemon.log).toMatch('Reload failed');
    put(directory, { 'lib/it.mjs': MODULE('two') });
    await expect.poll(() => ask(daemon.port, '')).toBe('two');
  });
});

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

describe('logs', () => {
  const LOGGING = 'postAcceptHook() { this.log.info("x".repeat(20_000)); console.error("printed"); }';

  test('USR1 reopens the file for every process, and opens no inspector', async () => {
    const daemon = await Daemon.start(app('v', { logFile: 'log' }, LOGGING));
    renameSync(join(daemon.directory, 'log'), join(daemon.directory, 'log.1'));
    process.kill(-daemon.pid, 'SIGUSR1');
    await expect.poll(() => existsSync(join(daemon.directory, 'log'))).toBe(true);
    await ask(daemon.port, '');
    await expect
      .poll(() => ['xxx', 'printed'].filter((text) => read(daemon.directory, 'log').includes(text)))
      .toHaveLength(2);
    expect(read(daemon.directory, 'log.1')).toMatch('Listening');
    expect(read(daemon.directory, 'log') + daemon.log).not.toMatch(/Debugger/);
  });

  test.each(['a full disk', 'a stalled reader'])(
    '%s stops neither service, reload nor exit',
    async (fault) => {
      const daemon = await Daemon.start(
        app('v', fault === 'a full disk' ? { logFile: '/dev/full' } : {}, LOGGING),
      );
      daemon.program.child.stderr.pause();
      for (let count = 0; count < 200; count++) expect(await ask(daemon.port, 'x')).toMatch(/ x$/);
      expect(await daemon.command('reload')).toEqual({ generation: 2 });
      daemon.signal('SIGTERM');
      await expect.poll(() => daemon.program.child.exitCode).toBe(0);
    },
  );

  test('go to syslog, with ident and facility', async () => {
    const [directory, received] = [scratch(), []];
    await serve(
      { port: `${directory}/syslog|unixdgram` },
      { processDatagram: ({ data }) => void received.push(String(data)) },
    );
    put(directory, {
      'a.conf': `log_file Sys::Syslog\nsyslog_ident mine\nsyslog_facility local3\nsyslog_logsock ${directory}/syslog`,
    });
    await Daemon.start(app('v', { confFile: 'a.conf' }), { directory });
    await expect
      .poll(() => received[0])
      .toMatch(/^<158>\w{3} [ \d]\d \d\d:\d\d:\d\d mine\[\d+\]: Listening on 127/);
  });

  test.each(['udp', 'tcp'])('go to syslog over %s, a record at a time', async (proto) => {
    const received = [];
    const { port } = await serve(
      { port: `127.0.0.1:0/${proto}` },
      {
        processDatagram: ({ data }) => void received.push(String(data)),
        async processRequest(client) {
          for await (const line of client.lines()) received.push(line);
        },
      },
    );
    await Daemon.start(app('v', { logFile: 'Sys::Syslog', syslogLogsock: `127.0.0.1:${port}/${proto}` }));
    await expect
      .poll(() => received)
      .toEqual([/^<30>.*: Listening on .*$/, /^<30>.*: Ready\..*$/].map((one) => expect.stringMatching(one)));
  });
});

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
