/** Signals, terminals, slips in a handler and rude clients, none of which may cost the other clients anything. */
import { existsSync, readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ask, askUdp, freePort, hold } from './support/clients.ts';
import { app, Daemon } from './support/daemon.ts';
import { serve } from './support/embedded.ts';
import { put, scratch } from './support/files.ts';
import { needs } from './support/needs.ts';
import { alive, childrenOf, execute, launch } from './support/processes.ts';

const pidOf = (answer) => Number(answer.split(' ')[1]);

describe('signals', () => {
  test('none that means nothing to us ends a supervisor or a worker', async () => {
    const daemon = await Daemon.start(app('v'));
    const workers = await daemon.workers();
    const stray = ['USR1', 'USR2', 'ALRM', 'VTALRM', 'PROF', 'XCPU', 'XFSZ', 'IO', 'PWR', 'STKFLT', 'PIPE'];
    for (const name of stray) daemon.signal(`SIG${name}`);
    for (const name of [...stray, 'HUP', 'INT', 'QUIT', 'TTIN', 'TTOU'])
      process.kill(workers[0], `SIG${name}`);
    expect([pidOf(await ask(daemon.port, '')), await daemon.workers()]).toEqual([workers[0], workers]);
  });

  test('HUP is harmless from the call of run(), before there is a pid file', async () => {
    const source = app('v').replace(
      /await (new App.*\.run\(\));/,
      "const running = $1; process.kill(process.pid, 'SIGHUP'); await running;",
    );
    expect(await ask((await Daemon.start(source)).port, 'x')).toMatch(/ x$/);
  });

  test('those for the process group do not reach a worker that is starting', async () => {
    const slow = "if (existsSync('slow')) { console.log('starting'); while (existsSync('slow')); }";
    const prelude = `import { existsSync } from 'node:fs'; ${slow}`;
    const daemon = await Daemon.start(app('v', {}, '', prelude));
    const reloading = daemon.reload({ slow: '' });
    await expect.poll(() => daemon.program.stdout).toMatch('starting');
    for (const name of ['SIGUSR1', 'SIGHUP']) process.kill(-daemon.pid, name);
    await execute('rm', [join(daemon.directory, 'slow')]);
    expect(await reloading).toBe('Reloaded.');
    expect(daemon.log).not.toMatch(/Debugger/);
  });

  test("a script's own SIGTERM handler gets a warning that names the hook", async () => {
    const daemon = await Daemon.start(app('v', {}, '', "process.on('SIGTERM', () => {});"));
    expect(daemon.log).toMatch(/handles SIGTERM.*preServerCloseHook/);
  });
});

describe('a terminal', () => {
  const NOISY = "postAcceptHook() { console.log('x'.repeat(5000)); this.log.info('y'.repeat(5000)); }";

  /** Runs the server in a shell on a terminal, whose keyboard is the program's stdin. */
  async function onTerminal(context, ending = '') {
    needs(context, 'script', 'bash');
    const directory = scratch({ 'app.mjs': app('v', {}, NOISY) });
    const terminal = launch('script', ['-qec', 'exec bash --norc -i', '/dev/null'], {
      cwd: directory,
      env: { HISTFILE: '/dev/null' },
    });
    terminal.child.stdin.write(`${process.execPath} app.mjs --pid-file pid ${ending}\n`);
    await expect.poll(() => terminal.stdout).toMatch('Ready');
    const pid = Number(readFileSync(join(directory, 'pid'), 'utf8'));
    onTestFinished(() => void (alive(pid) && process.kill(pid, 'SIGKILL')));
    const daemon = Object.assign(Object.create(Daemon.prototype), { directory });
    return { terminal, daemon, pid, port: (await daemon.status()).listeners[0].port };
  }

  test('that is stopped with Ctrl-S holds up neither service nor reload', async (context) => {
    const { terminal, daemon, port } = await onTerminal(context);
    terminal.child.stdin.write('\x13');
    for (let count = 0; count < 50; count++) expect(await ask(port, 'x')).toMatch(/ x$/);
    expect(await daemon.command('reload')).toEqual({ generation: 2 });
    expect(terminal.stdout).not.toMatch('Reloaded');
    terminal.child.stdin.write('\x11');
    await expect.poll(() => terminal.stdout).toMatch('Reloaded');
  });

  test('that closes stops a server in its foreground, after a drain', async (context) => {
    const { terminal, daemon, pid, port } = await onTerminal(context);
    const client = await hold(port);
    await client.ask('');
    process.kill(terminal.pid, 'SIGKILL');
    await expect.poll(() => daemon.status()).toMatchObject({ state: 'stopping', generation: 1 });
    expect(await client.ask('still')).toMatch(/still$/);
    client.end();
    await expect.poll(() => alive(pid)).toBe(false);
    expect(existsSync(join(daemon.directory, 'pid'))).toBe(false);
  });

  test('that closes leaves a server in its background serving', async (context) => {
    const { terminal, daemon, port } = await onTerminal(context, '&');
    const [shell] = childrenOf(terminal.pid);
    const workers = await daemon.workers();
    process.kill(terminal.pid, 'SIGKILL');
    await expect.poll(() => alive(shell)).toBe(false);
    for (let count = 0; count < 20; count++) expect(pidOf(await ask(port, ''))).toBe(workers[0]);
    expect(await daemon.command('reload')).toEqual({ generation: 2 });
    expect(await ask(port, 'x')).toMatch(/ x$/);
  });
});

test('a rejected promise that nobody awaits replaces the worker, and cuts no client', async () => {
  const slip =
    "postAcceptHook(client) { if (client.peerAddr === '127.0.0.2') Promise.reject(new Error('slip')); }";
  const daemon = await Daemon.start(app('v', {}, slip));
  const [first] = await daemon.workers();
  const bystander = await hold(daemon.port);
  await ask(daemon.port, '', { localAddress: '127.0.0.2' });
  await expect.poll(() => daemon.workers('draining')).toEqual([first]);
  expect(pidOf(await ask(daemon.port, ''))).not.toBe(first);
  expect(pidOf(await bystander.ask(''))).toBe(first);
  expect(daemon.log).toMatch(/nothing awaited it.*slip/);
  bystander.end();
  await expect.poll(() => alive(first)).toBe(false);
});

test('clients that stay cannot multiply recycled workers beyond 16', async () => {
  const daemon = await Daemon.start(app('v', { maxRequests: 1 }));
  const clients = [];
  for (let count = 0; count < 22; count++) {
    clients.push(await hold(daemon.port));
    await clients.at(-1).ask('');
  }
  expect(childrenOf(daemon.pid)).toHaveLength(17);
  expect(daemon.log).toMatch(/16 replaced workers are still draining/);
  for (const client of clients) expect(await client.ask('x')).toMatch(/ x$/);
});

describe('the log', () => {
  test('keeps every record, whatever its fields', async () => {
    const calls =
      `{ time: 12.5 }, 'r0' | { level: 'x', pid: -1 }, 'r1' | JSON.parse('{"msg":{"toString":1},"r":"r2"}')
      | { err: { stack: { toString: 1 } } }, 'r3' | { get a() { throw 1; } }, 'r4' | 'r5 %s', { toString: 1 }
      | { big: 'x'.repeat(2e6) }, 'r6' | JSON.parse('{"__proto__":1,"constructor":2,"toJSON":3,"hasOwnProperty":4}'), 'r7'
      | { deep: JSON.parse('['.repeat(3000) + ']'.repeat(3000)) }, 'r8'`.split('|');
    const members = `postAcceptHook() { ${calls.map((call) => `this.log.info(${call});`).join('')}
      this.log.child({ time: 'no' }).info('r9'); throw { toString: 1 }; }`;
    const daemon = await Daemon.start(app('v', {}, members));
    const workers = await daemon.workers();
    await ask(daemon.port, '');
    await expect.poll(() => daemon.log).toMatch('A handler threw');
    const lines = daemon.log.trimEnd().split('\n').slice(2, -1);
    expect(lines.map((line) => /\br\d\b/.exec(line)?.[0])).toEqual(
      Array.from({ length: 10 }, (_, index) => `r${index}`),
    );
    expect(JSON.parse(lines[0])).toMatchObject({ level: 30, _time: 12.5 });
    expect(await daemon.workers()).toEqual(workers);
  });

  test('can be /dev/stdout when that is a socket', async () => {
    const daemon = await Daemon.start(app('v', { logFile: '/dev/stdout' }));
    await expect.poll(() => daemon.program.stdout).toMatch(/"msg":"Ready/);
  });

  test('names the host to a remote syslog, and counts what that refuses', async () => {
    const received = [];
    const syslog = await serve(
      { port: '127.0.0.1:0/udp' },
      { processDatagram: ({ data }) => void received.push(String(data)) },
    );
    const adminPort = await freePort();
    const options = { logFile: 'Sys::Syslog', syslogLogsock: syslog.listeners[0].show(), adminPort };
    const daemon = await Daemon.start(app('v', options, "postAcceptHook() { this.log.info('hello'); }"));
    await expect
      .poll(() => received[0])
      .toMatch(new RegExp(`:\\d\\d ${hostname().split('.')[0]} portwright\\[`));
    await syslog.stop();
    await ask(daemon.port, '');
    const metrics = async () => (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text();
    await expect.poll(metrics).toMatch(/^portwright_dropped_log_records_total [1-9]/m);
  });
});

test('slow clients of the admin port do not keep a health check out', async () => {
  const adminPort = await freePort();
  await Daemon.start(app('v', { adminPort }));
  for (let count = 0; count < 200; count++) (await hold(adminPort)).write('GET /heal');
  expect(await (await fetch(`http://127.0.0.1:${adminPort}/healthz`)).text()).toBe('ok\n');
});

test('1,000 listeners start and reload', async () => {
  const port = Array.from({ length: 1000 }, (_, index) => `127.0.${1 + (index >> 7)}.${1 + (index & 127)}:0`);
  const daemon = await Daemon.start(app('v1', { port, workers: 2 }));
  expect(await daemon.reload(app('v2', { port, workers: 2 }))).toBe('Reloaded.');
  expect(await ask(daemon.listeners[999].port, '', { host: port[999].split(':')[0] })).toMatch(/^v2/);
});

test.each(['ends', 'is terminated'])('a worker thread that has served %s without a crash', async (how) => {
  const cwd = scratch({
    'thread.mjs': `import { parentPort } from 'node:worker_threads';
      import { connect, Server } from 'portwright';
      const server = await new Server({ port: '127.0.0.1:0', logLevel: 0 }).start();
      const client = await connect(server.listeners[0].show());
      client.write('x\\n');
      parentPort.postMessage(await client.readLine());
      ${how === 'ends' ? 'await client.close(); await server.stop();' : ''}`,
    'main.mjs': `import { once } from 'node:events';
      import { Worker } from 'node:worker_threads';
      for (let count = 0; count < 3; count++) {
        const thread = new Worker('./thread.mjs');
        const exited = once(thread, 'exit');
        console.log(...(await once(thread, 'message')));
        ${how === 'ends' ? '' : 'thread.terminate();'}
        await exited;
      }`,
  });
  expect(await execute(process.execPath, ['main.mjs'], { cwd })).toMatchObject({
    status: 0,
    stdout: 'x\nx\nx\n',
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

describe("a UDP reply's source address", () => {
  test('is right for a datagram that was queued before the first worker', async (context) => {
    needs(context, 'systemd-socket-activate');
    const port = await freePort();
    const directory = scratch({
      'app.mjs': app('v', { port: `0.0.0.0:${port}/udp`, cidrAllow: '127.0.0.0/8' }),
    });
    const daemon = new Daemon(directory, ['app.mjs'], {
      through: ['systemd-socket-activate', '-d', '-l', `0.0.0.0:${port}`],
    });
    await expect.poll(() => daemon.log).toMatch('Listening on');
    expect((await askUdp(port, 'x', { host: '127.0.0.7' })).from).toBe('127.0.0.7');
  });

  test('is right for a link-local address', async (context) => {
    needs(context, 'root', 'unshare', 'ip');
    const cwd = scratch();
    put(cwd, {
      'app.mjs': `import { createSocket } from 'node:dgram';
        import { createServer } from 'portwright';
        await createServer({ port: '[::]:7/udp', logLevel: 0 }, { processDatagram: (one) => one.reply(one.sockAddr) }).start();
        const socket = createSocket('udp6').bind(0, 'fd00::1', () => socket.send('x', 7, 'fe80::7%v0'));
        socket.on('message', (data, from) => { console.log(from.address, String(data).split('%')[0]); process.exit(); });
        setTimeout(process.exit, 10_000);`,
    });
    const script = `ip link set lo up && ip link add v0 type veth peer name v1 && ip link set v0 up && ip link set v1 up &&
      ip addr add fe80::7/64 dev v0 nodad && ip addr add fd00::1/64 dev v0 nodad && exec "$0" app.mjs`;
    expect(await execute('unshare', ['-n', 'sh', '-c', script, process.execPath], { cwd })).toEqual({
      status: 0,
      stderr: '',
      stdout: 'fe80::7%v0 fe80::7\n',
    });
  });
});
