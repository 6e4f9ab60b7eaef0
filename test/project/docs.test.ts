import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { codecs } from 'portwright';
import { describe, expect, test } from 'vitest';
import { headline, pageSections } from '../../bench/report.ts';
import { exitStatuses } from '../../packages/core/src/errors.ts';
import { optionReference } from '../../scripts/reference.ts';
import { withSection } from '../../scripts/sections.ts';
import { accepts, ask, askUdp, exchange, freePort, hold, plainServer } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { compiledExample } from '../support/examples.ts';
import { certificate, put, ROOT, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { execute, launch, portwright } from '../support/processes.ts';
import { redisServer } from '../support/redis.ts';

const PAGES = [
  'README.md',
  'SECURITY.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(ROOT, page), 'utf8');
// The tutorial's blocks build on each other, and have a test of their own.
const blocks = (languages) =>
  PAGES.filter((page) => page !== 'docs/tutorial.md').flatMap((page) =>
    [...read(page).matchAll(new RegExp(`^\`\`\`(${languages})\n(.*?)^\`\`\``, 'gms'))].map(
      ([, language, code], index) => ({ page, name: `${page} ${index + 1}`, language, code }),
    ),
  );

/** For each server in the docs: the flag that moves it to a free port, what to send, and what comes back. */
const CONVERSATIONS = {
  'README.md 1': ['--port=127.0.0.1:0', 'hi\n', /^1 hi\n$/],
  'docs/moving.md 1': ['--port=127.0.0.1:0', 'hi\n', /^1 hi\n$/],
  'docs/moving.md 2': ['--port=127.0.0.1:0', '2\nhi', /^1: 2 bytes\n$/],
  'docs/moving.md 3': ['--port=127.0.0.1:0', '', /^tick 1\n/],
  'docs/moving.md 4': ['--port=127.0.0.1:0', 'hi\n', /^hi\n$/],
  'docs/moving.md 5': ['--port=127.0.0.1:0', 'hi\n', /^HI\n$/],
  'docs/cluster.md 1': ['--port=127.0.0.1:0', 'hi\n', /^1: hi\n$/],
  'docs/cluster.md 2': ['--port=127.0.0.1:0', '12\n', /^12\n$/],
  'docs/cluster.md 3': ['--port=127.0.0.1:0', 'ann\nwho\nhi\n', /^ann is here\nann: hi\n$/],
  'docs/server.md 2': ['--port=127.0.0.1:0', '', /^hello\r\n$/],
  'docs/server.md 3': ['--port=127.0.0.1:0', 'GET / HTTP/1.0\r\n\r\n', /hello 127.0.0.1\n$/],
  'docs/protocols.md 1': ['--port=127.0.0.1:0/mine', '', /^MYPROTO\/1\r\nhi\r\n$/],
  'docs/production.md 1': ['--port=127.0.0.1:0 --admin-port=127.0.0.1:0', 'hi\n', /^hi\n$/],
  'docs/wrap.md 1': ['--listen-port=127.0.0.1:0', 'DEBUG\nfine\n', /^500 not here\nfine\n$/],
  'docs/dialogues.md 1': ['--listen-port=127.0.0.1:0', 'GET a\nSET a\n', /^GET a\r\nERR only GET\r\n$/],
};

test.each(blocks('js|ts'))('the program in $name works', async ({ name, language, code }) => {
  const file = `example.m${language}`;
  const directory = scratch({ [file]: code });
  const args = language === 'ts' ? ['--import', 'tsx', file] : [file];
  if (code.includes('.run()')) {
    const [flags, question, answer] = CONVERSATIONS[name];
    const env = { BACKEND: `127.0.0.1:${(await plainServer((socket) => socket.pipe(socket))).port}` };
    const daemon = await new Daemon(directory, [...args, ...flags.split(' ')], { env }).ready();
    expect(await exchange(daemon.port, question)).toMatch(answer);
  } else {
    const printed = /console\.log.*\/\/ (.*)/.exec(code)[1];
    expect(await execute(process.execPath, args, { cwd: directory })).toMatchObject({
      status: 0,
      stdout: `${printed}\n`,
    });
  }
});

describe('across a reload', () => {
  const start = (name) =>
    Daemon.start(blocks('js|ts').find((block) => block.name === name).code, {
      flags: ['--port=127.0.0.1:0', '--reload-probation=0'],
    });

  test('the program in docs/moving.md 2 moves only between requests', async () => {
    const daemon = await start('docs/moving.md 2');
    const client = await hold(daemon.port);
    expect(await client.ask('2\nhi4')).toBe('1: 2 bytes');
    await daemon.command('reload');
    expect((await daemon.status()).workers[0].staying).toEqual({ pinned: 1 });
    expect(await client.ask('hi')).toBe('2: 4 bytes');
    await expect.poll(async () => (await daemon.status()).moved).toBe(1);
    expect(await client.ask('3\n.')).toBe('3: 3 bytes');
  });

  test('the program in docs/moving.md 3 neither repeats nor skips a tick', async () => {
    const daemon = await start('docs/moving.md 3');
    const client = await hold(daemon.port);
    expect(await client.line()).toBe('tick 1');
    expect(await daemon.command('reload')).toMatchObject({ moved: 1 });
    await expect.poll(async () => (await daemon.status()).workers).toHaveLength(1);
    const ticks = (await client.end().rest()).trim().split('\n');
    expect(ticks).toEqual(ticks.map((_, index) => `tick ${index + 2}`));
  });

  test("the README's first command gives an open connection the saved code", async () => {
    const [, command] = JSON.parse(read('package.json')).scripts.start.split(' && node ');
    const directory = scratch({
      'examples/echo.ts': read('examples/echo.ts'),
      'package.json': '{ "type": "module" }',
    });
    const daemon = await new Daemon(directory, [
      ...command.split(' '),
      '--port=127.0.0.1:0',
      '--reload-probation=0',
    ]).ready();
    const client = await hold(daemon.port);
    expect(await client.ask('a')).toBe('echo: a');
    put(directory, { 'examples/echo.ts': read('examples/echo.ts').replace("'echo: '", "'new: '") });
    await expect.poll(() => client.ask('b')).toBe('new: b');
  });
});

test('the figures in the manual are those of the recorded run', () => {
  const results = JSON.parse(read('bench/results.json'));
  for (const [name, text] of Object.entries(pageSections(results)))
    expect(withSection(read('docs/performance.md'), name, text)).toBe(read('docs/performance.md'));
  expect(withSection(read('README.md'), 'headline', headline(results))).toBe(read('README.md'));
});

test('the program in docs/cluster.md 2 catches up after a gap', async (context) => {
  const redis = await redisServer(context);
  const { code } = blocks('js|ts').find(({ name }) => name === 'docs/cluster.md 2');
  const daemon = await Daemon.start(code, { flags: ['--port=127.0.0.1:0', `--cluster-url=${redis.url}`] });
  const client = await hold(daemon.port);
  expect(await client.ask('12')).toBe('12');
  await redis.send('SET', 'portwright:key:price', 's13');
  await redis.send('CLIENT', 'KILL', 'TYPE', 'pubsub');
  expect(await client.line()).toBe('13');
});

test.each(blocks('conf'))('the conf file in $name checks without a warning', async ({ page, code }) => {
  const cwd = scratch({ 'a.conf': code, blocked: '' });
  await certificate(cwd, 'mail');
  const wrapper = /smtp|pop3|imap/.exec(`${page} ${/^pid_file.*/m.exec(code)}`);
  const args = ['check', ...(wrapper ? ['wrap', wrapper[0]] : []), '--conf-file', 'a.conf'];
  expect(await portwright(args, { cwd })).toMatchObject({ status: 0, stderr: '' });
});

test("the README's wrap command checks", async () => {
  const args = /^npx portwright (wrap .*)/m.exec(read('README.md'))[1].split(' ');
  expect(await portwright(['check', ...args])).toMatchObject({ status: 0, stdout: '127.0.0.1:1143/tcp\n' });
});

test('the option reference is up to date', () => {
  expect(read('docs/options.md')).toBe(withSection(read('docs/options.md'), 'options', optionReference()));
});

test('the API reference is up to date', { tags: 'slow' }, async () => {
  const out = join(scratch(), 'api');
  expect(
    await execute(process.execPath, ['--import', 'tsx', 'node_modules/typedoc/bin/typedoc', '--out', out], {
      cwd: ROOT,
    }),
  ).toMatchObject({ status: 0 });
  for (const name of readdirSync(out))
    expect(
      read(`docs/api/${name}`) === readFileSync(join(out, name), 'utf8'),
      `Run pnpm reference for ${name}`,
    ).toBe(true);
});

test('the API reference shows each member once, names nothing internal, and describes each codec', () => {
  const reference = read('docs/api/index.md');
  expect(reference.match(/\w+\$\d|\bcore\.[A-Z]\w+/g)).toBe(null);
  expect(reference.match(/^#+ postBindHook\(\)$/gm)).toHaveLength(1);
  for (const name of Object.keys(codecs))
    expect(reference).toMatch(new RegExp(`\\| .*\`${name}\\(\\)\` \\|.* \\| [A-Z].{20,}\\|$`, 'm'));
});

test('the error page and the catalogue agree', () => {
  const rows = [...read('docs/errors.md').matchAll(/^\| `(\w+)` \| (\d) \|/gm)];
  expect(Object.fromEntries(rows.map(([, code, status]) => [code, Number(status)]))).toEqual(exitStatuses);
});

test.each(PAGES)('the links in %s lead somewhere', (page) => {
  const broken = [...read(page).matchAll(/\]\(([^)#]*)#?([^)]*)\)/g)].filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    if (!existsSync(join(ROOT, target))) return true;
    return anchor && !new RegExp(`^#+ ${anchor.replaceAll('-', '[ -]')}$`, 'im').test(read(target));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test.each(PAGES)('each table in %s has a head', (page) => {
  const tables = read(page).match(/(^\|.*\n)+/gm) ?? [];
  expect(tables.filter((table) => !/^.*\n\| ---/.test(table))).toEqual([]);
});

describe('the examples', () => {
  const example = (name, ...flags) => Daemon.start(compiledExample(name), { flags });

  test('echo says how to talk to it and reload it', async () => {
    const flags = ['--port=127.0.0.1:0', '--port=127.0.0.1:0/udp'];
    const daemon = await new Daemon(scratch(), [
      '--import',
      'tsx',
      join(ROOT, 'examples/echo.ts'),
      ...flags,
    ]).ready();
    expect([await ask(daemon.port, 'a'), (await askUdp(daemon.listeners[1].port, 'b')).text]).toEqual([
      'echo: a',
      'echo: b',
    ]);
    expect(daemon.program.stdout).toMatch(
      new RegExp(`nc 127.0.0.1 ${daemon.port}[^]*kill -HUP ${daemon.pid}`),
    );
  });

  test('chat passes lines round, over two workers and a reload', async () => {
    const daemon = await example(
      'chat.ts',
      '--port=127.0.0.1:0',
      '--motd=hi',
      '--workers=2',
      '--reload-probation=0',
    );
    const [one, two] = [await hold(daemon.port), await hold(daemon.port)];
    expect([await one.line(), await one.ask('one'), await two.line(), await two.ask('two')]).toEqual([
      'hi',
      '* one joined',
      'hi',
      '* two joined',
    ]);
    await two.ask('hello\x1b');
    expect(await daemon.command('reload')).toMatchObject({ moved: 2 });
    two.end();
    expect([await one.line(), await one.line(), await one.line()]).toEqual([
      '* two joined',
      '<two> hello',
      '* two left',
    ]);
  });

  test('gateway reaches each of 40 devices, over two workers and a reload', async () => {
    const [devicePort, operatorPort] = [await freePort(), await freePort()];
    const source = compiledExample('gateway.ts')
      .replaceAll('7003', devicePort)
      .replaceAll('7004', operatorPort);
    const daemon = await Daemon.start(source, { flags: ['--reload-probation=0'] });
    const devices = await Promise.all(Array.from({ length: 40 }, () => hold(devicePort)));
    await Promise.all(devices.map((device, id) => device.ask(`${id}\n21.5`)));
    expect(await daemon.command('reload')).toMatchObject({ moved: 40 });
    const operator = await hold(operatorPort);
    for (const [id, device] of devices.entries())
      expect([await operator.ask(`${id} open`), await device.line()]).toEqual(['sent', 'open']);
    expect([await operator.ask('7'), await operator.ask('99 open')]).toEqual(['"21.5"', 'offline']);
    expect(await operator.ask('?')).toBe([...devices.keys()].map(String).sort().join(' '));
    expect(await (await hold(devicePort)).ask('7')).toBe('ready');
    expect([await devices[7].line(), await operator.line()]).toEqual([null, 'gone 7']);
  });

  test('one redis-cli session gains a command at a reload, as its example says', async (context) => {
    needs(context, 'redis-cli');
    const directory = scratch({ 'app.mts': read('examples/key-value.ts') });
    const daemon = await new Daemon(directory, [
      '--import',
      'tsx',
      'app.mts',
      '--port=127.0.0.1:0',
      '--reload-probation=0',
    ]).ready();
    const cli = launch('redis-cli', ['-p', daemon.port]);
    cli.child.stdin.write('SET k v\nINCR n\n');
    await expect.poll(() => cli.stdout).toMatch(/^OK\nERR unknown/);
    const peers = async () => (await daemon.command('connections')).clients.map(({ peer }) => peer);
    const before = await peers();
    put(directory, { 'app.mts': read('examples/key-value.ts').replace('// INCR', 'INCR') });
    await daemon.command('reload');
    cli.child.stdin.write('INCR n\nGET k\n');
    await expect.poll(() => cli.stdout).toMatch(/\n1\nv\n$/);
    expect([before.length, await peers()]).toEqual([1, before]);
  });

  test('key-value talks to redis-cli', async (context) => {
    needs(context, 'redis-cli');
    const { port } = await example('key-value.ts', '--port=127.0.0.1:0');
    const { stdout } = await execute('redis-cli', ['-p', port], {
      input: 'SET k "a\\r\\nb"\nGET k\nDEL k\nPING\n',
    });
    expect(stdout).toBe('OK\na\r\nb\n1\nPONG\n');
  });

  test('dns answers dig over UDP and TCP', async (context) => {
    needs(context, 'dig');
    const { listeners } = await example('dns.ts', '--port=127.0.0.1:0', '--port=127.0.0.1:0/udp');
    const dig = async (index, ...args) =>
      (await execute('dig', ['@127.0.0.1', '-p', listeners[index].port, ...args])).stdout;
    expect([await dig(0, '+tcp', '+short', 'a.test'), await dig(1, '+short', 'b.a.TEST')]).toEqual([
      '127.0.0.1\n',
      '127.0.0.1\n',
    ]);
    expect(await dig(1, 'a.example')).toContain('REFUSED');
  });

  test('own-protocol rotates', async () => {
    expect(await ask((await example('own-protocol.ts', '--port=127.0.0.1:0/rot13')).port, 'uv')).toBe(
      'lbh fnvq uv',
    );
  });

  test('wrap guards Redis', async (context) => {
    needs(context, 'redis-server');
    const socket = join(scratch(), 'redis');
    launch('redis-server', ['--port', '0', '--unixsocket', socket, '--save', ''], { cwd: dirname(socket) });
    await expect.poll(() => accepts(socket)).toBe(true);
    const { port } = await example('wrap.ts', '--listen-port=127.0.0.1:0', `--dest-port=${socket}`);
    expect([await ask(port, 'PING'), await ask(port, 'FLUSHALL')]).toEqual(['+PONG', '-ERR not allowed']);
  });
});
