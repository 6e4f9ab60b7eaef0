import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { accepts, ask, askUdp, plainServer } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { CLI, put, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { launch, portwright } from '../support/processes.ts';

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
