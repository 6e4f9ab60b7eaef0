/** How a worker that dies or retires is replaced. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ask, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { certificate, put, scratch } from '../support/files.ts';
import { alive, childrenOf } from '../support/processes.ts';

const version = async (port) => (await ask(port, ''))?.split(' ')[0];

describe('workers', () => {
  // Without `register`, the loader's own list of modules cannot be found, and the debugger's is used.
  test.each([
    ['', ''],
    [
      ', on a Node whose loader is built otherwise',
      "process.getBuiltinModule('node:module').register = () => {};",
    ],
  ])(
    'one that is killed is replaced, with the code and conf of its generation though the disk is broken%s',
    async (_, prelude) => {
      const imports = `import { a } from './a.mjs'; import { b } from './b.cjs'; import { c } from './c.mjs';
      import d from './d.json' with { type: 'json' }; ${prelude}`;
      const files = {
        'a.mjs': "export const a = 'A';",
        'b.cjs': "exports.b = 'B';",
        'c.mjs': "export const c = 'C';",
        'd.json': '"D"',
      };
      const directory = scratch({ ...files, 'a.conf': 'listen 5' });
      const handler = "processRequest(client) { client.write(a + b + c + d + this.options.listen + '\\n'); }";
      const daemon = await Daemon.start(app('v', { confFile: 'a.conf' }, handler, imports), { directory });
      rmSync(join(directory, 'c.mjs'));
      expect(
        await daemon.reload({ 'app.mjs': '(', 'a.mjs': '(', 'b.cjs': '(', 'd.json': '(', 'a.conf': '(' }),
      ).toMatch(/Reload failed/);
      process.kill((await daemon.workers())[0], 'SIGKILL');
      await expect.poll(() => daemon.log).toMatch(/Replacing a worker in 0 s. The worker ended by SIGKILL/);
      expect(await ask(daemon.port, '')).toBe('ABCD5');
    },
  );

  test('a crash loop backs off, and the service returns when the cause has gone', async () => {
    const check = "childInitHook() { if (existsSync('broken')) throw new Error('not today'); }";
    const daemon = await Daemon.start(app('v', {}, check, "import { existsSync } from 'node:fs';"));
    put(daemon.directory, { broken: '' });
    process.kill((await daemon.workers())[0], 'SIGKILL');
    await expect.poll(() => daemon.log).toMatch(/in 0.1 s.*not today[\s\S]*in 0.2 s/);
    const waiting = version(daemon.port);
    rmSync(join(daemon.directory, 'broken'));
    expect(await waiting).toBe('v');
  });

  test('an uncaught error reaches fatalHook and the log, and costs one worker', async () => {
    const members = `processRequest(client) { setImmediate(() => { throw new Error('stray'); }); }
      fatalHook(error) { console.log('fatal', error.message); }`;
    const daemon = await Daemon.start(app('v', {}, members));
    await ask(daemon.port, '');
    await expect.poll(() => daemon.log).toMatch(/Replacing.*stray/);
    expect(daemon.program.stdout).toBe('fatal stray\n');
    await expect.poll(() => daemon.workers()).toHaveLength(1);
  });

  test('none outlives a killed supervisor, not even one that is stuck', async () => {
    const spin = "processRequest() { writeSync(1, 'spinning'); for (;;); }";
    const daemon = await Daemon.start(app('v', { workers: 2 }, spin, "import { writeSync } from 'node:fs';"));
    const workers = await daemon.workers();
    await hold(daemon.port);
    await expect.poll(() => daemon.program.stdout).toMatch('spinning');
    daemon.signal('SIGKILL');
    await expect.poll(() => workers.filter(alive)).toEqual([]);
  });

  test('a worker refuses a supervisor of another handoff version', async () => {
    const daemon = await Daemon.start(app('v1'));
    const newer = `import { readFileSync } from 'node:fs'; const bootstrap = JSON.parse(readFileSync(3)); delete process.env.PORTWRIGHT_WORKER; globalThis[Symbol.for('portwright.briefing')] = { ...bootstrap, version: bootstrap.version + 1 };`;
    expect(await daemon.reload(app('v2', {}, '', newer))).toMatch(/handoff version 2.*Restart the server/);
    expect(await version(daemon.port)).toBe('v1');
  });
});

const pidOf = (answer) => Number(answer.split(' ')[1]);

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

test("a replacement gets its generation's certificate, though the file has changed", async () => {
  const directory = scratch();
  const { cert, options } = await certificate(directory);
  const daemon = await Daemon.start(app('v', { port: '127.0.0.1:0/tls', ...options }), { directory });
  await certificate(directory);
  process.kill((await daemon.workers())[0], 'SIGKILL');
  await expect.poll(() => daemon.log).toMatch(/Replacing/);
  expect(await ask(daemon.port, 'x', { tls: { ca: cert } })).toMatch(/ x$/);
});

test('a replacement reads a module from the disk if it is beyond the 32 MiB that are kept', async () => {
  const large = (word) => `export const word = '${word}'; // ${'x'.repeat(2 ** 25)}`;
  const tell = "processRequest(client) { client.write(word + '\\n'); }";
  const directory = scratch({ 'large.mjs': large('old') });
  const daemon = await Daemon.start(app('v', {}, tell, "import { word } from './large.mjs';"), { directory });
  put(directory, { 'large.mjs': large('new') });
  process.kill((await daemon.workers())[0], 'SIGKILL');
  await expect.poll(() => daemon.log).toMatch(/Replacing/);
  expect(await ask(daemon.port, '')).toBe('new');
});

test('a rejected promise that nobody awaits reaches fatalHook', async () => {
  const members = `postAcceptHook() { Promise.reject(new Error('slip')); }
    fatalHook(error) { console.log('fatal', error.message); }`;
  const daemon = await Daemon.start(app('v', {}, members));
  await ask(daemon.port, '');
  await expect.poll(() => daemon.program.stdout).toBe('fatal slip\n');
});
