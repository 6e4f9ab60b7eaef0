/** What can go wrong around the start of a process. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ask, askUdp } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { put, ROOT, scratch } from '../support/files.ts';
import { needs, nodeOf } from '../support/needs.ts';
import { alive, childrenOf, launch } from '../support/processes.ts';

/** Does what libuv does where it spawns through posix_spawn. On another platform, Portwright does not load koffi. */
const blockingSpawn = (platform) => `
  const fcntl = require('node:module').createRequire('${ROOT}/')('koffi').load(null).func('int fcntl(int, int, long)');
  const childProcess = require('node:child_process'), { spawn } = childProcess;
  const [F_GETFL, F_SETFL, O_NONBLOCK] = [3, 4, 0x800];
  childProcess.spawn = (file, args, options) => {
    for (const fd of options.stdio) if (typeof fd === 'number') fcntl(fd, F_SETFL, fcntl(fd, F_GETFL, 0) & ~O_NONBLOCK);
    return spawn(file, args, options);
  };
  require('node:module').syncBuiltinESMExports();
  for (const name of ['net', 'dgram', 'os']) require(name);
  Object.defineProperty(process, 'platform', { value: '${platform}' });`;

test.each(['linux', 'darwin'])(
  'a failed reload leaves the listeners non-blocking, where spawning as on %s clears that',
  async (platform) => {
    const directory = scratch({ 'spawn.cjs': blockingSpawn(platform) });
    const env = { NODE_OPTIONS: `--require ${join(directory, 'spawn.cjs')}` };
    const daemon = await Daemon.start(app('v1', { port: ['127.0.0.1:0', '127.0.0.1:0/udp', './s'] }), {
      directory,
      env,
    });
    // A replacement has the listeners from descriptor 7 on.
    process.kill((await daemon.workers())[0], 'SIGKILL');
    await expect.poll(() => daemon.log).toMatch('Replacing');
    const [, worker] = (await ask(daemon.port, '')).split(' ');
    expect(await daemon.reload('(')).toMatch(/failed/);
    const flagsOf = (fd) =>
      Number.parseInt(/flags:\s+(\d+)/.exec(readFileSync(`/proc/${worker}/fdinfo/${fd}`, 'utf8'))[1], 8);
    expect([7, 8, 9].map((fd) => flagsOf(fd) & 0x800)).toEqual([0x800, 0x800, 0x800]);
    expect([(await askUdp(daemon.listeners[1].port, 'x')).text, await ask(daemon.port, 'x')]).toEqual([
      `v1 ${worker} x`,
      `v1 ${worker} x`,
    ]);
  },
);

test.for(['SIGTERM', 'SIGINT'])(
  'as pid 1, a %s just after run() ends the server',
  async (signal, context) => {
    needs(context, 'root', 'unshare');
    const source = `import { Server } from 'portwright';
    const running = new Server({ port: '127.0.0.1:0' }).run();
    if (process.pid === 1) { console.log('called'); while (!process.getBuiltinModule('fs').existsSync('sent')); }
    await running;`;
    const cwd = scratch({ 'app.mjs': source });
    const box = launch('unshare', ['--pid', '--fork', '--mount-proc', process.execPath, 'app.mjs'], {
      cwd,
    });
    await expect.poll(() => box.stdout).toBe('called\n');
    process.kill(childrenOf(box.pid)[0], signal);
    put(cwd, { sent: '' });
    await box.exited;
    expect(box.stderr).not.toMatch('The script handles');
  },
);

test('a worker that hangs in a preload ends with its supervisor', async () => {
  const hang =
    "if (process.env.PORTWRIGHT_WORKER) { require('fs').writeSync(1, 'hanging'); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60000); }";
  const daemon = new Daemon(scratch({ 'hang.cjs': hang, 'app.mjs': app('v') }), [
    '--require',
    './hang.cjs',
    'app.mjs',
  ]);
  await expect.poll(() => daemon.program.stdout).toBe('hanging');
  const [worker] = childrenOf(daemon.pid);
  onTestFinished(() => void (alive(worker) && process.kill(worker, 'SIGKILL')));
  daemon.signal('SIGKILL');
  await expect.poll(() => alive(worker)).toBe(false);
});

const COMPILER = `import { register } from 'node:module';
  register('data:text/javascript,' + encodeURIComponent(
    "export async function load(url, context, next) { const loaded = await next(url, context); return url.endsWith('part.mjs') ? { ...loaded, source: String(loaded.source).replace('RAW', 'old') } : loaded; }"));`;

test.for([
  ['an ES module', 'part.mjs', "export default 'old';", ['--throw-deprecation']],
  ['CommonJS', 'part.cjs', "module.exports = 'old';", ['--throw-deprecation']],
  ['TypeScript', 'part.mts', "export default 'old' as string;", ['--throw-deprecation']],
  ['TypeScript through tsx', 'part.mts', 'enum Part { old } export default Part[0];', ['--import', 'tsx']],
  [
    'a module for a compiler that uses register()',
    'part.mjs',
    "export default 'RAW';",
    ['--import', './compiler.mjs'],
  ],
])("on Node 26, a replacement gets its generation's text of %s", async ([, file, text, flags], context) => {
  const script = app(
    'v',
    {},
    'processRequest(client) { client.write(part + "\\n"); }',
    `import part from './${file}';`,
  );
  const directory = scratch({ [file]: text, 'app.mjs': script, 'compiler.mjs': COMPILER });
  const daemon = await new Daemon(directory, [...flags, 'app.mjs'], { node: nodeOf(context, 26) }).ready();
  put(directory, { [file]: '(', 'app.mjs': '(' });
  process.kill((await daemon.workers())[0], 'SIGKILL');
  await expect.poll(() => daemon.log).toMatch('Replacing');
  await expect.poll(() => daemon.workers()).toHaveLength(1);
  expect([await ask(daemon.port, ''), daemon.log.match(/Replacing.*/g).length]).toEqual(['old', 1]);
});
