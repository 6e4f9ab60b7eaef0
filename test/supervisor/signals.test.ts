/** Signals and terminals: what stops a server, and what must not. */

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { accepts, ask, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { scratch } from '../support/files.ts';
import { AS_MAC } from '../support/mac.ts';
import { needs } from '../support/needs.ts';
import { alive, childrenOf, execute, launch } from '../support/processes.ts';

describe('stopping', () => {
  async function withClient(options) {
    const daemon = await Daemon.start(app('v', options));
    const client = await hold(daemon.port);
    await client.ask('');
    return { daemon, client };
  }

  test('Ctrl-C, which signals the whole group, drains', async () => {
    const { daemon, client } = await withClient();
    process.kill(-daemon.pid, 'SIGINT');
    await expect.poll(() => accepts(daemon.port)).toBe(false);
    expect(await client.ask('still')).toMatch(/still$/);
    client.end();
    expect(await daemon.exited).toBe(0);
  });

  test('a second signal stops at once', async () => {
    const { daemon, client } = await withClient({ stopTimeout: '1h' });
    daemon.signal('SIGTERM');
    await expect.poll(() => daemon.log).toMatch('Stopping');
    daemon.signal('SIGTERM');
    expect([await daemon.exited, await client.rest()]).toEqual([0, '']);
  });

  test('stopTimeout also ends a generation that was still draining', async () => {
    const { daemon, client } = await withClient({ stopTimeout: 0.1 });
    await daemon.reload();
    daemon.signal('SIGTERM');
    expect([await daemon.exited, await client.rest()]).toEqual([0, '']);
  });
});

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
  async function onTerminal(context, ending = '', env = {}) {
    needs(context, 'script', 'bash', 'ps');
    const directory = scratch({ 'app.mjs': app('v', {}, NOISY) });
    const terminal = launch('script', ['-qec', 'exec bash --norc -i', '/dev/null'], {
      cwd: directory,
      env: { HISTFILE: '/dev/null', ...env },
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

  const SYSTEMS = [
    ['on Linux', {}],
    ['as on a Mac', AS_MAC],
  ];

  test.for(SYSTEMS)(
    'that closes stops a server in its foreground, after a drain, %s',
    async ([, env], context) => {
      const { terminal, daemon, pid, port } = await onTerminal(context, '', env);
      const client = await hold(port);
      await client.ask('');
      process.kill(terminal.pid, 'SIGKILL');
      await expect.poll(() => daemon.status()).toMatchObject({ state: 'stopping', generation: 1 });
      expect(await client.ask('still')).toMatch(/still$/);
      client.end();
      await expect.poll(() => alive(pid)).toBe(false);
      expect(existsSync(join(daemon.directory, 'pid'))).toBe(false);
    },
  );

  test.for(SYSTEMS)('that closes leaves a server in its background serving, %s', async ([, env], context) => {
    const { terminal, daemon, port } = await onTerminal(context, '&', env);
    const [shell] = childrenOf(terminal.pid);
    const workers = await daemon.workers();
    process.kill(terminal.pid, 'SIGKILL');
    await expect.poll(() => alive(shell)).toBe(false);
    for (let count = 0; count < 20; count++) expect(pidOf(await ask(port, ''))).toBe(workers[0]);
    expect(await daemon.command('reload')).toEqual({ generation: 2 });
    expect(await ask(port, 'x')).toMatch(/ x$/);
  });
});

test('a worker that gets SIGTERM drains, and is replaced', async () => {
  const daemon = await Daemon.start(app('v'));
  const [first] = await daemon.workers();
  const client = await hold(daemon.port);
  await client.ask('');
  process.kill(first, 'SIGTERM');
  await expect.poll(() => daemon.workers('draining')).toEqual([first]);
  expect(pidOf(await ask(daemon.port, ''))).not.toBe(first);
  expect(pidOf(await client.ask(''))).toBe(first);
  client.end();
  await expect.poll(() => alive(first)).toBe(false);
});

test('while the supervisor is suspended the workers serve on, and it does not take them for stuck afterwards', async () => {
  const daemon = await Daemon.start(app('v', { stuckTimeout: 2 }));
  const workers = await daemon.workers();
  daemon.signal('SIGSTOP');
  for (const until = Date.now() + 3000; Date.now() < until; await pause(100))
    expect(pidOf(await ask(daemon.port, ''))).toBe(workers[0]);
  daemon.signal('SIGCONT');
  expect([await daemon.workers(), pidOf(await ask(daemon.port, ''))]).toEqual([workers, workers[0]]);
});

test("SIGPROF is left to V8's profiler", async () => {
  const tell = "processRequest(client) { client.write(process.listenerCount('SIGPROF') + '\\n'); }";
  const daemon = await new Daemon(scratch({ 'app.mjs': app('v', {}, tell) }), [
    '--cpu-prof',
    'app.mjs',
  ]).ready();
  expect(await ask(daemon.port, '')).toBe('0');
});
