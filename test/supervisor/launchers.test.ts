/**
 * `run()` under other programs that start scripts. Most of them give it an IPC channel, which is not its workers'.
 *
 * @module-tag slow
 */
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { accepts, ask, exchange, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { put, ROOT, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { alive, execute, portwright } from '../support/processes.ts';

const PM2 = join(ROOT, 'node_modules/.cache/launchers/node_modules/pm2/bin');
const NODEMON = join(ROOT, 'node_modules/.cache/launchers/node_modules/nodemon/bin/nodemon.js');

const forking = (options) => `import { fork } from 'node:child_process';
  fork('app.mjs', process.argv.slice(2), ${JSON.stringify(options)});`;
const CLUSTERING = `import cluster from 'node:cluster';
  cluster.setupPrimary({ exec: 'app.mjs' });
  cluster.fork().on('exit', process.exit);`;

describe('under a parent with an IPC channel', () => {
  test.each([
    ['fork', forking({})],
    ['fork with advanced serialization', forking({ serialization: 'advanced' })],
    ['node:cluster', CLUSTERING],
  ])('%s: it serves and reloads, and a worker has no channel', async (_, parent) => {
    const source = (version) =>
      app(version, {}, '', "if (process.env.PORTWRIGHT_WORKER) process.send?.('x');");
    const directory = scratch({ 'app.mjs': source('v1'), 'parent.mjs': parent });
    const daemon = await new Daemon(directory, ['parent.mjs']).ready();
    expect(await ask(daemon.port, 'x')).toMatch(/^v1 /);
    await daemon.reloadQuietly(source('v2'));
    expect(await ask(daemon.port, 'x')).toMatch(/^v2 /);
    await daemon.command('stop');
    expect(await daemon.exited).toBe(0);
  });

  test('it goes into the background', async () => {
    const cwd = scratch({
      'app.mjs': app('v', { background: true, pidFile: 'pid' }),
      'parent.mjs': forking({}),
    });
    const operate = (...args) => portwright([...args, '--pid-file', 'pid'], { cwd });
    onTestFinished(() => operate('stop'));
    await execute(process.execPath, ['parent.mjs'], { cwd });
    const { listeners } = JSON.parse((await operate('status', '--json')).stdout);
    expect(await ask(listeners[0].port, 'x')).toMatch(/^v /);
  });

  test.for([
    ['node --watch', ['--watch']],
    ['nodemon', [NODEMON, '--no-update-notifier', '--signal', 'SIGTERM']],
  ])('%s restarts it when a file is saved', async ([name, launcher], context) => {
    if (name === 'nodemon') needs(context, NODEMON);
    const directory = scratch({ 'app.mjs': app('v1') });
    const daemon = await new Daemon(directory, [...launcher, 'app.mjs']).ready();
    expect(await ask(daemon.port, 'x')).toMatch(/^v1 /);
    // Neither says when it has begun to watch, so the file is saved until one of them has noticed.
    const answer = async () => {
      const text = await ask((await daemon.status()).listeners[0].port, 'x');
      if (text.startsWith('v1')) put(directory, { 'app.mjs': app('v2') });
      return text;
    };
    await expect.poll(answer, { interval: 500 }).toMatch(/^v2 /);
  });
});

describe('under pm2', () => {
  /** With these it asks no server for its latest version. */
  const envFor = (directory) => ({
    PM2_HOME: join(directory, 'pm2'),
    PM2_DISCRETE_MODE: 'true',
    PM2_DISABLE_VERSION_CHECK: 'true',
  });

  function start(context, directory, ...flags) {
    needs(context, PM2);
    const args = [join(PM2, 'pm2-runtime'), ...flags, 'app.mjs', '--'];
    return new Daemon(directory, args, { env: envFor(directory) });
  }

  test('sendSignal reloads it, and a stop lets its clients finish', async (context) => {
    const directory = scratch({ 'app.mjs': app('v1') });
    const daemon = await start(context, directory, '--kill-timeout', '30000').ready();
    expect(await ask(daemon.port, 'x')).toMatch(/^v1 /);
    put(directory, { 'app.mjs': app('v2') });
    const pm2 = [join(PM2, 'pm2'), 'sendSignal', 'SIGHUP', 'app'];
    expect(await execute(process.execPath, pm2, { env: envFor(directory) })).toMatchObject({ status: 0 });
    await expect.poll(() => daemon.log).toContain('Reloaded.');

    const { pid: supervisor } = await daemon.status();
    const client = await hold(daemon.port);
    expect(alive(supervisor)).toBe(true);
    await client.ask('x');
    daemon.signal('SIGINT');
    await expect.poll(() => daemon.log).toContain('Draining 1 connection');
    expect(await client.end('last\n').rest()).toMatch(/^v2 \d+ last\n$/);
    await daemon.exited;
    expect([alive(supervisor), await accepts(daemon.port)]).toEqual([false, false]);
  });

  test("its agent is not in the workers, where without koffi it would take our channel for pm2's", async (context) => {
    const handler = 'processRequest(client) { client.write(String(hasAgent())); }';
    const prelude = `import { createRequire } from 'node:module';
      const hasAgent = () => Object.keys(createRequire(import.meta.url).cache).some((path) => /pm2.io/.test(path));
      console.error('agent', hasAgent());`;
    const daemon = await start(context, scratch({ 'app.mjs': app('v', {}, handler, prelude) })).ready();
    expect(await exchange(daemon.port, '')).toBe('false');
    await expect.poll(() => daemon.log).toContain('agent true');
  });

  test('in cluster mode, run() says to use fork mode', async (context) => {
    const daemon = start(context, scratch({ 'app.mjs': app('v') }), '-i', '1', '--no-autorestart');
    await expect.poll(() => daemon.log).toMatch(/Use pm2's fork mode/);
    daemon.signal('SIGINT');
    await daemon.exited;
  });
});

test('a worker that has lost its descriptors fails, and does not become a supervisor', async () => {
  // The count of starts only keeps a fault in the guard from starting processes without end.
  const prelude = `import { appendFileSync, closeSync, statSync } from 'node:fs';
    appendFileSync('starts', 'x');
    if (statSync('starts').size > 3) process.exit(9);
    if (process.env.PORTWRIGHT_WORKER) closeSync(3);`;
  const cwd = scratch({ 'app.mjs': app('v', {}, '', prelude) });
  expect(await execute(process.execPath, ['app.mjs'], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/lost descriptor 3 or 4.*ERR_HANDOFF/),
  });
});

test.each([[['-']], [[]], [['-e', app('v')]]])(
  'a script that is in no file is told to use start(): %#',
  async (args) => {
    const flags = ['--input-type=module', ...args];
    expect(await execute(process.execPath, flags, { cwd: scratch(), input: app('v') })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/there is none. Use start\(\)/),
    });
  },
);

test("under Node's permission model it serves, reloads and replaces a worker", async () => {
  const model = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission';
  const grants = ['fs-read=*', 'fs-write=*', 'child-process', 'addons', 'worker'].map(
    (one) => `--allow-${one}`,
  );
  const source = (version) => app(version, {}, '', "import './part.cjs';");
  const directory = scratch({ 'app.mjs': source('v1'), 'part.cjs': '' });
  const daemon = await new Daemon(directory, [model, ...grants, 'app.mjs']).ready();
  expect(await ask(daemon.port, 'x')).toMatch(/^v1 /);
  expect(await daemon.reload(source('v2'))).toMatch(/Reloaded/);
  put(directory, { 'part.cjs': '(' });
  process.kill((await daemon.workers())[0], 'SIGKILL');
  await expect.poll(() => daemon.log).toMatch(/Replacing a worker/);
  expect(await ask(daemon.port, 'x')).toMatch(/^v2 /);
});

test('under Bun, start() serves on the node engine and run() says what to do', async (context) => {
  const bun = join(ROOT, 'node_modules/.cache/bun/node_modules/@oven/bun-linux-x64/bin/bun');
  needs(context, bun);
  const cwd = scratch({
    'run.mjs': app('v'),
    'start.mjs': `import { connect, Server } from 'portwright';
      const server = await new Server({ port: '127.0.0.1:0', logLevel: 0 }).start();
      const client = await connect(server.listeners[0].show());
      client.end('hi\\n');
      console.log(await client.readLine());
      await server.stop();`,
  });
  expect(await execute(bun, ['start.mjs'], { cwd })).toMatchObject({ status: 0, stdout: 'hi\n' });
  expect(await execute(bun, ['run.mjs'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/with node, or call start\(\)/),
  });
});
