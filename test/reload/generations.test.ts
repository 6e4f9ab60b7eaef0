/**
 * What a reload must see, what a failed one must leave alone, and that a generation runs one version.
 *
 * @module-tag slow
 */
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { ask, checkedLane, churn, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { put, ROOT, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { portwright } from '../support/processes.ts';

const version = async (port) => (await ask(port, ''))?.split(' ')[0];
const modeOf = (path) => statSync(path).mode & 0o777;

function point(link, target) {
  symlinkSync(target, `${link}.new`);
  renameSync(`${link}.new`, link);
}

async function replaceWorker(daemon) {
  const from = daemon.log.length;
  process.kill((await daemon.workers())[0], 'SIGKILL');
  await expect.poll(() => daemon.log.slice(from)).toMatch(/Replacing/);
}

describe('a reload sees what a restart would', () => {
  test.each([
    [['--env-file=.env'], ''],
    [['--env-file', '.env'], ''],
    [[], 'process.loadEnvFile();'],
  ])('in the environment, with %j %s', async (flags, prelude) => {
    const tell =
      "processRequest(client) { client.write([process.env.A, process.env.B, process.env.C] + '\\n'); }";
    const directory = scratch({ '.env': 'A=1\nB=1\nC=file', 'app.mjs': app('v', {}, tell, prelude) });
    const daemon = await new Daemon(directory, [...flags, 'app.mjs'], { env: { C: 'shell' } }).ready();
    await daemon.reload({ '.env': 'A=2\nC=file' });
    expect(await ask(daemon.port, '')).toBe('2,,shell');
    put(directory, { '.env': 'A=3' });
    await replaceWorker(daemon);
    expect(await ask(daemon.port, '')).toBe('2,,shell');
  });

  test.each(['a relative', 'an absolute', 'an inside'])(
    'after the first release is deleted, when started by %s path',
    async (how) => {
      const source = (name) =>
        app(
          name,
          { port: ['127.0.0.1:0', './s'], logFile: 'log' },
          '',
          'process.chdir(import.meta.dirname);',
        );
      const directory = scratch({
        'v1/s.mjs': source('v1'),
        'v2/s.mjs': source('v2'),
        'v3/s.mjs': source('v3'),
      });
      const current = join(directory, 'current');
      symlinkSync('v1', current);
      const args = [how === 'a relative' ? 'current/s.mjs' : join(current, 's.mjs')];
      const daemon = await new Daemon(directory, args, how === 'an inside' ? { cwd: current } : {}).ready();
      for (const [old, next] of [
        ['v1', 'v2'],
        ['v2', 'v3'],
      ]) {
        point(current, next);
        expect(await daemon.command('reload')).toHaveProperty('generation');
        rmSync(join(directory, old), { recursive: true });
        expect([await version(daemon.port), await version(join(current, 's'))]).toEqual([next, next]);
        expect(readFileSync(join(current, 'log'), 'utf8')).toMatch('Reloaded.');
      }
    },
  );

  test('in a pid file that lies behind the symlink', async () => {
    const directory = scratch({ 'v1/s.mjs': app('v1'), 'v2/s.mjs': app('v2') });
    const current = join(directory, 'current');
    symlinkSync('v1', current);
    const daemon = await new Daemon(current, ['s.mjs'], { env: { PWD: current } }).ready();
    point(current, 'v2');
    rmSync(join(directory, 'v1'), { recursive: true });
    daemon.signal('SIGHUP');
    await expect.poll(() => existsSync(join(current, 'pid'))).toBe(true);
    expect(await daemon.command('reload')).toEqual({ generation: 3 });
  });

  test('in a Node that is upgraded behind a symlink', async () => {
    const directory = scratch({ 'app.mjs': app('v') });
    for (const name of ['old', 'new']) {
      mkdirSync(join(directory, name));
      copyFileSync(process.execPath, join(directory, name, 'node'));
    }
    symlinkSync('old', join(directory, 'bin'));
    const through = ['sh', '-c', `shift; PATH=${directory}/bin exec node "$@"`, 'sh'];
    const daemon = await new Daemon(directory, ['app.mjs'], { through }).ready();
    point(join(directory, 'bin'), 'new');
    rmSync(join(directory, 'old'), { recursive: true });
    expect(await daemon.reload()).toBe('Reloaded.');
    expect(readlinkSync(`/proc/${(await daemon.workers())[0]}/exe`)).toBe(join(directory, 'new/node'));
  });

  test('in a socket file that was deleted, or whose mode is no longer set', async () => {
    const daemon = await Daemon.start(app('v1', { port: ['./s', './plain'], workers: 2 }));
    const [path, usual] = [`${daemon.directory}/s`, modeOf(`${daemon.directory}/plain`)];
    rmSync(path);
    await daemon.reload(app('v2', { port: './s', unixMode: '0606', workers: 2 }));
    expect([await version(path), modeOf(path)]).toEqual(['v2', 0o606]);
    await daemon.reload(app('v3', { port: './s' }));
    expect([await version(path), modeOf(path)]).toEqual(['v3', usual]);
  });
});

describe('a failed reload changes nothing', () => {
  const LATE = "childInitHook() { setTimeout(() => { throw new Error('too soon'); }, 300); }";

  test.for(['preLoopHook() { throw new Error("no"); }', LATE])(
    'in a socket file, with %s',
    async (failing, context) => {
      needs(context, 'root');
      const daemon = await Daemon.start(app('v1', { port: './s', unixMode: '0666' }));
      const next = app('v2', { port: './s', unixMode: '0600', unixGroup: 1, reloadProbation: 30 }, failing);
      expect(await daemon.reload(next)).toMatch(/Reload failed/);
      expect(statSync(`${daemon.directory}/s`)).toMatchObject({ mode: 0o140666, gid: process.getgid() });
    },
  );

  test.each([
    ['direct', LATE],
    ['node', LATE],
    ['direct', "childInitHook() { setTimeout(() => Promise.reject(new Error('too soon')), 300); }"],
  ])('on the %s engine when the new code dies just after it is ready: %s', async (engine, failing) => {
    const closing = "preServerCloseHook() { console.log('old closing'); }";
    const daemon = await Daemon.start(app('v1', { engine }, closing));
    const [veteran, workers] = [await hold(daemon.port), await daemon.workers()];
    put(daemon.directory, { 'app.mjs': app('v2', { engine, reloadProbation: 30 }, failing) });
    expect(await portwright(['reload', '--pid-file', join(daemon.directory, 'pid')])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/rolled back[\s\S]*too soon/),
    });
    expect([await version(daemon.port), await veteran.ask(''), await daemon.workers()]).toEqual([
      'v1',
      `v1 ${workers[0]} `,
      workers,
    ]);
    await expect.poll(() => daemon.log).toMatch(/Reload failed.*rolled back/);
    expect(daemon.program.stdout).toBe('');
  });

  test('during the probation the old workers stand by, and no client waits', async () => {
    const daemon = await Daemon.start(app('v1'));
    const load = churn([checkedLane('tcp', daemon.port)]);
    const reloading = daemon.reload(app('v2', { reloadProbation: undefined }));
    await expect.poll(() => daemon.workers('standby')).toHaveLength(1);
    await expect.poll(() => version(daemon.port)).toBe('v2');
    expect([await reloading, (await load.stop()).failures]).toEqual(['Reloaded.', []]);
  });
});

describe('one generation runs one version', () => {
  const TELL = "processRequest(client) { client.write(word + '\\n'); }";

  test.each(['postConfigureHook', 'childInitHook'])('when a module is edited during %s', async (hook) => {
    const members = `${TELL} async ${hook}() {
        if (existsSync('edit')) { rmSync('edit'); writeFileSync('word.mjs', "export const word = 'new';"); }
      }
      preLoopHook() { this.once('listening', () => console.log('runs', word)); }`;
    const prelude =
      "import { word } from './word.mjs'; import { existsSync, rmSync, writeFileSync } from 'node:fs';";
    const directory = scratch({ 'word.mjs': "export const word = 'old';", edit: '' });
    const daemon = await Daemon.start(app('v', { workers: 3 }, members, prelude), { directory });
    const words = () => daemon.program.stdout.match(/runs \w+/g) ?? [];
    await expect.poll(words).toHaveLength(3);
    expect(new Set(words()).size).toBe(1);
  });

  const commonJs = (word, types = '') => `const { createServer } = require('portwright');
    const other${types} = require('./other.cjs');
    createServer({ port: '127.0.0.1:0' }, (client) => client.write('${word}' + other + '\\n')).run();`;

  test.each([
    ['app.cjs', []],
    ['app.js', []],

    ['app.ts', ['--import', 'tsx']],
  ])('when a dead worker is replaced and %s has been edited', async (name, flags) => {
    const types = flags.length > 0 ? ': string' : '';
    const directory = scratch({ [name]: commonJs('A', types), 'other.cjs': "module.exports = 'B';" });
    const daemon = await new Daemon(directory, [...flags, name]).ready();
    put(directory, { [name]: commonJs('X', types), 'other.cjs': "module.exports = 'Y';" });
    await replaceWorker(daemon);
    expect(await ask(daemon.port, '')).toBe('AB');
  });

  test.each(['esm', 'cjs'])(
    'when a dead worker is replaced and its %s bundle has been edited',
    async (format) => {
      const source = (word) => `import { createServer } from 'portwright';
      createServer({ port: '127.0.0.1:0' }, (client) => client.write('${word}\\n')).run();`;
      const directory = scratch();
      const outfile = join(directory, format === 'esm' ? 'out.mjs' : 'out.cjs');
      const bundle = (word) =>
        build({
          stdin: { contents: source(word), resolveDir: directory },
          outfile,
          format,
          bundle: true,
          platform: 'node',
          external: ['koffi'],
          logLevel: 'silent',
        });
      await bundle('one');
      const without = await new Daemon(directory, [outfile], { env: { NODE_PATH: undefined } }).ready();
      expect([await ask(without.port, ''), without.log]).toEqual([
        'one',
        expect.stringMatching(/koffi did not load.*Install koffi beside the script or its bundle/),
      ]);
      without.signal('SIGTERM');
      await without.exited;
      symlinkSync(join(ROOT, 'node_modules/koffi'), join(directory, 'node_modules/koffi'));
      const daemon = await new Daemon(directory, [outfile, '--admin-port=0']).ready();
      expect(daemon.log).not.toMatch(/koffi/);
      await bundle('two');
      await replaceWorker(daemon);
      expect(await ask(daemon.port, '')).toBe('one');
      expect([await daemon.reload(), await ask(daemon.port, '')]).toEqual(['Reloaded.', 'two']);
    },
  );
});
