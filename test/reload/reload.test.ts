import { X509Certificate } from 'node:crypto';
import { existsSync, renameSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  accepts,
  ask,
  askOn,
  askUdp,
  checkedLane,
  churn,
  freePort,
  hold,
  plainServer,
} from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { certificate, put, scratch } from '../support/files.ts';
import { childrenOf } from '../support/processes.ts';

const version = async (port) => (await ask(port, ''))?.split(' ')[0];

test.each([
  ['direct', 2, 20, ['tcp', 'tls', 'unix', 'udp', 'unixdgram']],
  ['node', 1, 5, ['tcp', 'tls', 'unix', 'udp']],
])(
  'on the %s engine with %i workers, %i reloads under churn lose nothing',
  { tags: 'slow' },
  async (engine, workers, reloads, protos) => {
    const directory = scratch();
    const port = protos.map((proto) =>
      proto.startsWith('unix') ? `${directory}/${proto}.s|${proto}` : `127.0.0.1:0/${proto}`,
    );
    const options = { port, engine, workers, ...(await certificate(directory)).options };
    const daemon = await Daemon.start(app('v0', options), { directory });
    const targets = protos.map((proto, index) => [proto, daemon.listeners[index].port]);
    const veteran = await hold(daemon.port);
    await veteran.ask('');
    const load = churn([...targets, ...targets].map((target) => checkedLane(...target)));
    for (let round = 1; round <= reloads; round++) {
      expect(await daemon.reload(app(`v${round}`, options))).toBe('Reloaded.');
      for (const target of targets) expect(await askOn(...target, '')).toMatch(`v${round} `);
    }
    const { failures, counts } = await load.stop();
    expect(failures).toEqual([]);
    expect(Math.min(...counts)).toBeGreaterThan(reloads);
    expect(await veteran.ask('')).toMatch(/^v0 /);
    expect((await daemon.status()).pid).toBe(daemon.pid);
    veteran.end();
    await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(workers);
  },
  180_000,
);

test('whatever breaks a reload, the old worker serves on and the log says why', async () => {
  const [taken, extra] = [await plainServer(), await freePort()];
  const options = { readyTimeout: 4 };
  const daemon = await Daemon.start(app('good', options));
  const [worker] = await daemon.workers();
  const more = ['127.0.0.1:0', `127.0.0.1:${extra}`, `${daemon.directory}/extra`];
  const breakages = [
    ['import { from', /SyntaxError/],
    ['throw new Error("at the top")', /at the top/],
    ['', /ended with status 0/],
    [app('bad', { port: more }, 'preLoopHook() { throw new Error("no database"); }'), /no database/],
    [app('bad', options, 'preLoopHook() { for (;;); }'), /not ready in time/],
    [app('bad', { wokers: 2 }), /Did you mean workers/],
    [app('bad', { logFile: '/no/such/log' }), /Cannot open the log file/],
    [app('bad', { port: [...more, `127.0.0.1:${taken.port}`] }), /address is in use/],
  ];
  for (const [source, reason] of breakages) {
    expect(await daemon.reload(source)).toMatch(reason);
    expect(await ask(daemon.port, 'x')).toBe(`good ${worker} x`);
    await expect.poll(() => accepts(extra)).toBe(false);
    expect(existsSync(`${daemon.directory}/extra`)).toBe(false);
  }
  expect(await daemon.reload(app('better'))).toBe('Reloaded.');
  expect(await version(daemon.port)).toBe('better');
});

test('ports come and go, port 0 is kept, and a port can change from tcp to tls', async () => {
  const directory = scratch();
  const [old, added, changing] = [await freePort(), await freePort(), await freePort()];
  const at = (...ports) => ports.map((port) => (typeof port === 'number' ? `127.0.0.1:${port}` : port));
  const daemon = await Daemon.start(app('v1', { port: at(0, old, changing, './gone', './kept') }), {
    directory,
  });
  const veteran = await hold(old);
  await veteran.ask('');
  const { options } = await certificate(directory);
  await daemon.reload(
    app('v2', { port: at(added, 0, `127.0.0.1:${changing}/tls`, './kept'), unixMode: '0604', ...options }),
  );
  expect([await version(daemon.port), await version(added), await version(`${directory}/kept`)]).toEqual([
    'v2',
    'v2',
    'v2',
  ]);
  expect(await askOn('tls', changing, '')).toMatch(/^v2/);
  expect([await accepts(old), existsSync(`${directory}/gone`)]).toEqual([false, false]);
  expect(statSync(`${directory}/kept`).mode & 0o777).toBe(0o604);
  expect(await veteran.ask('')).toMatch(/^v1/);
  veteran.end();
  daemon.signal('SIGTERM');
  expect([await daemon.exited, existsSync(`${directory}/kept`)]).toEqual([0, false]);
});

test('a renewed certificate and a changed conf file are read', async () => {
  const directory = scratch({ 'a.conf': 'workers 1' });
  const { options } = await certificate(directory);
  const daemon = await Daemon.start(app('v', { port: '127.0.0.1:0/tls', confFile: 'a.conf', ...options }), {
    directory,
  });
  const { cert } = await certificate(directory);
  await daemon.reload({ 'a.conf': 'workers 2' });
  const client = await hold(daemon.port, { tls: { ca: cert } });
  expect(client.getPeerCertificate().fingerprint256).toBe(new X509Certificate(cert).fingerprint256);
  expect(await daemon.workers()).toHaveLength(2);
});

test("flags, Node's flags and the working directory are kept", async () => {
  const source = (word) => `import { createServer } from 'portwright';
    enum Word { it = '${word}' }
    const server = createServer({ port: '127.0.0.1:0' }, (client) => client.write(\`\${Word.it} \${server.options.listen} \${process.cwd()}\\n\`));
    await server.run();`;
  const directory = scratch({ 'app.mts': source('one') });
  const daemon = await new Daemon(directory, ['--import', 'tsx', 'app.mts', '--listen', '33']).ready();
  await daemon.reload({ 'app.mts': source('two') });
  expect(await ask(daemon.port, '')).toBe(`two 33 ${directory}`);
  put(directory, { 'app.mts': 'enum {' });
  process.kill((await daemon.workers())[0], 'SIGKILL');
  await expect.poll(() => daemon.log).toMatch(/Replacing/);
  expect(await ask(daemon.port, '')).toBe(`two 33 ${directory}`);
});

test.each(['in the path', 'in the working directory'])('a switched symlink %s is followed', async (where) => {
  const directory = scratch({ 'r1/app.mjs': app('r1'), 'r2/app.mjs': app('r2') });
  const current = join(directory, 'current');
  symlinkSync('r1', current);
  const inside = { cwd: current, env: { PWD: current } };
  const daemon = await (where === 'in the path'
    ? new Daemon(directory, ['current/app.mjs'])
    : new Daemon(directory, ['app.mjs'], inside)
  ).ready();
  symlinkSync('r2', `${current}.new`);
  renameSync(`${current}.new`, current);
  rmSync(join(directory, 'r1'), { recursive: true });
  await daemon.reload();
  expect(await version(daemon.port)).toBe('r2');
});

test('a burst of SIGHUPs merges, and ends on the last code', async () => {
  const daemon = await Daemon.start(app('v0'));
  for (let count = 1; count <= 30; count++) {
    put(daemon.directory, { 'app.mjs': app(`v${count}`) });
    daemon.signal('SIGHUP');
    await new Promise(setImmediate);
  }
  await expect.poll(() => version(daemon.port)).toBe('v30');
  await expect.poll(async () => (await daemon.status()).state).toBe('serving');
  expect((await daemon.status()).generation).toBeLessThan(15);
});

test('a datagram that is being handled is answered across a reload', async () => {
  const slow = `async processDatagram(datagram) {
    console.log('handling');
    await new Promise((resolve) => this.once('drain', () => setTimeout(resolve, 50)));
    datagram.reply('late');
  }`;
  const daemon = await Daemon.start(app('v', { port: '127.0.0.1:0/udp' }, slow));
  const reply = askUdp(daemon.port, 'x');
  await expect.poll(() => daemon.program.stdout).toMatch('handling');
  await daemon.reload();
  expect((await reply).text).toBe('late');
});

test('old connections are cut at drainTimeout', async () => {
  const daemon = await Daemon.start(app('v', { drainTimeout: 0.2 }));
  const client = await hold(daemon.port);
  await client.ask('');
  await daemon.reload();
  expect(await client.rest()).toBe('');
});

test('the process hooks run in the workers, in order', async () => {
  const names = ['restartOpen', 'childInit', 'preServerClose', 'restartClose', 'childFinish'];
  const hooks = (tag) =>
    names.map((name) => `async ${name}Hook() { console.log('${tag} ${name}'); }`).join('\n');
  const daemon = await Daemon.start(app('v', {}, hooks('old')));
  await daemon.reload(app('v', {}, hooks('new')));
  daemon.signal('SIGQUIT');
  expect(await daemon.exited).toBe(0);
  const of = (tag) => daemon.program.stdout.match(new RegExp(`(?<=${tag} )\\w+`, 'g'));
  expect(of('old')).toEqual(['childInit', 'preServerClose', 'restartClose', 'childFinish']);
  expect(of('new')).toEqual(['restartOpen', 'childInit', 'preServerClose', 'childFinish']);
});

test('a program that a handler starts inherits no descriptor and no role', async () => {
  const handler = `processRequest(client) {
    client.write(execSync('ls /proc/$$/fd -l | grep -c -e socket: -e memfd -e anon_inode; echo "role:$PORTWRIGHT_WORKER"').toString().replaceAll('\\n', ' ') + '\\n');
  }`;
  // Its own stdin, stdout and stderr are the three sockets.
  const port = Array.from({ length: 14 }, (_, index) => `127.0.0.${index + 1}:0`);
  const daemon = await Daemon.start(
    app('v', { port }, handler, "import { execSync } from 'node:child_process';"),
  );
  expect(await ask(daemon.port, '')).toBe('3 role: ');
  await daemon.reload();
  expect(await ask(daemon.port, '')).toBe('3 role: ');
});

test('1,000 listeners start and reload', async () => {
  const port = Array.from({ length: 1000 }, (_, index) => `127.0.${1 + (index >> 7)}.${1 + (index & 127)}:0`);
  const daemon = await Daemon.start(app('v1', { port, workers: 2 }));
  expect(await daemon.reload(app('v2', { port, workers: 2 }))).toBe('Reloaded.');
  expect(await ask(daemon.listeners[999].port, '', { host: port[999].split(':')[0] })).toMatch(/^v2/);
});
