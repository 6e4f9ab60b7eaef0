/** What differs on a Mac, under an imitation of one. Moves and terminals are tested beside their Linux cases. */
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ask } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { CLI, put, scratch } from '../support/files.ts';
import { AS_MAC } from '../support/mac.ts';
import { alive, execute, launch, portwright } from '../support/processes.ts';

const env = AS_MAC;

test.each([
  [['--env-file=.env'], ''],
  [['--env-file-if-exists=absent', '--env-file', '.env'], ''],
  [[], 'process.loadEnvFile();'],
])('a reload reads the .env file again, and a replacement does not, with %j %s', async (flags, prelude) => {
  const tell =
    "processRequest(client) { client.write([process.env.A, process.env.B, process.env.C] + '\\n'); }";
  const directory = scratch({ '.env': 'A=1\nB=1\nC=file', 'app.mjs': app('v', {}, tell, prelude) });
  const daemon = await new Daemon(directory, [...flags, 'app.mjs'], { env: { ...env, C: 'shell' } }).ready();
  await daemon.reload({ '.env': 'A=2\nC=file' });
  expect(await ask(daemon.port, '')).toBe('2,,shell');
  put(directory, { '.env': 'A=3' });
  process.kill((await daemon.workers())[0], 'SIGKILL');
  await expect.poll(() => daemon.log).toMatch('Replacing');
  expect(await ask(daemon.port, '')).toBe('2,,shell');
});

test('a socket path may have 103 bytes, even if its last part is short', async () => {
  const directory = scratch();
  const deep = join(directory, 'd'.repeat(100 - directory.length));
  mkdirSync(deep);
  const daemon = await Daemon.start(app('v', { port: `${deep}/s` }), { directory, env });
  expect([daemon.port.length, await ask(daemon.port, 'x')]).toEqual([103, expect.stringMatching(/ x$/)]);
  expect(await daemon.reload(app('v', { port: `${deep}/ss` }))).toMatch(
    /104 bytes, where the kernel takes 103/,
  );
});

test('sockets with the longest paths and short names disturb neither each other nor other files', async () => {
  const directory = scratch();
  const deep = join(directory, 'd'.repeat(100 - directory.length));
  mkdirSync(deep);
  put(deep, { '#': 'kept' });
  const names = [...'%0123456789abcdefghijklmnopqrstuvwxyz'];
  const port = names.map((name) => `${deep}/${name}`);
  const daemon = await Daemon.start(app('v1', { port }), { directory, env });
  const [first] = await daemon.workers();
  expect(await daemon.reload(app('v2', { port }))).toBe('Reloaded.');
  // Node removes the paths that a worker has bound when that worker closes them.
  await expect.poll(() => alive(first)).toBe(false);
  for (const path of port) expect(await ask(path, 'x')).toMatch(/^v2/);
  expect(readdirSync(deep).sort()).toEqual(['#', ...names]);
});

test('a pid file may be in a deep working directory', async () => {
  const cwd = join(scratch(), 'd'.repeat(120));
  mkdirSync(cwd);
  const server = launch(process.execPath, [CLI, 'serve', '--port', '127.0.0.1:0', '--pid-file', 'pid'], {
    cwd,
    env,
  });
  await expect.poll(() => server.stderr).toMatch('Ready');
  expect(await portwright(['stop', '--pid-file', 'pid'], { cwd, env })).toMatchObject({ status: 0 });
});

test.each([
  [['--port', '@name|unix'], /abstract socket, which only Linux has/],
  [['--port', './d|unixdgram'], /runs only on Linux/],
  [['--port', '127.0.0.1:0', '--engine', 'direct'], /needs Node on Linux.*this is darwin/],
  [['--port', '127.0.0.1:0', '--reuse-port'], /reusePort needs Node on Linux/],
])('%j is refused, with no advice to install koffi', async (flags, message) => {
  const { status, stderr } = await portwright(['serve', ...flags], { cwd: scratch(), env });
  expect([status > 0, stderr]).toEqual([true, expect.stringMatching(message)]);
  expect(stderr).not.toMatch('koffi');
});

test('an abstract socket cannot be dialled', async () => {
  const script =
    "import { connect } from 'portwright'; await connect('@name|unix').catch((error) => console.log(error.message));";
  const { stdout } = await execute(process.execPath, ['a.mjs'], { cwd: scratch({ 'a.mjs': script }), env });
  expect(stdout).toMatch('only Linux has');
});
