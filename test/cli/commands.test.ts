import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import WebSocket from 'ws';
import { accepts, ask, freePort, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { CLI, put, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { execute, launch, portwright } from '../support/processes.ts';

const LABELLING = `async processRequest(client) {
  for await (const line of client.lines()) { client.label = line; client.write('ok\\n'); }
}`;
const command = (daemon, ...args) => portwright([...args, '--pid-file', join(daemon.directory, 'pid')]);

test("connections lists the clients of every generation, filters them, and keeps a peer's text as text", async () => {
  const daemon = await Daemon.start(app('v', { port: { port: '127.0.0.1:0', name: 'front' } }, LABELLING));
  const old = await hold(daemon.port, { localAddress: '127.0.0.2' });
  await old.ask('evil\x1b[2J\xc2\x9b');
  await daemon.reload();
  const many = await Promise.all(Array.from({ length: 300 }, () => hold(daemon.port)));
  await Promise.all(many.map((client) => client.ask('new')));
  const list = async (...filters) =>
    JSON.parse((await command(daemon, 'connections', '--json', ...filters)).stdout);
  expect(new Set((await list()).map(({ id }) => id)).size).toBe(301);
  expect(
    await list('--peer', '127.0.0.2/31', '--label=evil', '--generation=1', '--listener=front'),
  ).toMatchObject([
    {
      peer: `127.0.0.2:${old.localPort}`,
      worker: (await daemon.workers('draining'))[0],
      received: 12,
      sent: 3,
      unsent: 0,
      label: 'evil\x1b[2J\x9b',
    },
  ]);
  expect(await list('--idle', '1h')).toEqual([]);
  expect((await command(daemon, 'connections', '--label=evil')).stdout).toMatch(
    /^ID +PEER.*\n\d+-1 +127.0.0.2:\d+ +front .*evil\\u\{1b\}\[2J\\u\{9b\}\n$/,
  );

  const [{ id }] = await list('--generation=2');
  const outputs = [];
  for (const target of [id, '127.0.0.2', '127.0.0.0/8'])
    outputs.push((await command(daemon, 'disconnect', target)).stdout);
  expect(outputs).toEqual([
    'Disconnected 1 client.\n',
    'Disconnected 1 client.\n',
    'Disconnected 299 clients.\n',
  ]);
  expect(await old.line()).toBe(null);
  expect(await command(daemon, 'disconnect', 'everyone')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/not a connection's id/),
  });
});

test.for([['connections'], ['disconnect', '127.0.0.1'], ['top']])(
  '%s is refused to another user',
  async (args, context) => {
    needs(context, 'root');
    const daemon = await Daemon.start(app('v'));
    const client = await hold(daemon.port);
    chmodSync(daemon.directory, 0o755);
    // The command loads as root, since the checkout may not be readable to others, and has changed user before it connects.
    put(daemon.directory, {
      'other.mjs': `import net from 'node:net';
      const { createConnection } = net;
      net.createConnection = (...args) => (process.getuid() === 0 && process.setuid('nobody'), createConnection(...args));`,
    });
    const command = ['--import', './other.mjs', CLI, ...args, '--pid-file', 'pid'];
    const { status, stderr } = await execute(process.execPath, command, { cwd: daemon.directory });
    expect([status > 0, stderr]).toEqual([true, expect.stringMatching(/permission denied/)]);
    expect(await client.ask('x')).toMatch(/ x$/);
  },
);

test('top draws the workers and the busiest client in a terminal, until q', async (context) => {
  needs(context, 'tmux');
  const daemon = await Daemon.start(app('v', {}, LABELLING));
  const [quiet, busy] = [await hold(daemon.port), await hold(daemon.port)];
  await quiet.ask('quiet');
  const socket = join(daemon.directory, 'tmux');
  launch('tmux', ['-D', '-S', socket, '-f', '/dev/null']);
  await expect.poll(() => accepts(socket)).toBe(true);
  const tmux = async (...args) => (await execute('tmux', ['-S', socket, ...args])).stdout;
  await tmux(
    'new-session',
    '-d',
    '-x',
    '120',
    '-y',
    '20',
    `${process.execPath} ${CLI} top --pid-file ${daemon.directory}/pid; echo left $?; sleep 20`,
  );
  await expect
    .poll(() => busy.ask('busy').then(() => tmux('capture-pane', '-p')))
    .toMatch(/2 clients.* [1-9]\d* B in.*serving.*busy\n.*quiet\n/s);
  await tmux('send-keys', 'q');
  await expect.poll(() => tmux('capture-pane', '-p')).toMatch(/^left 0\n+$/);
  await tmux('kill-server');
});

test.each(['status', 'reload', 'stop', 'connections', 'disconnect', 'top', 'check', 'wrap'])(
  '%s has its own help',
  async (name) => {
    expect(await portwright([name, '--help'])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(`^Usage: portwright ${name} `),
    });
  },
);

test("serve's help has the common flags first, and the rest under headings", async () => {
  expect((await portwright(['serve', '--help'])).stdout).toMatch(
    /^Usage.*\n\nCommon:\n {2}--port [\s\S]*\nTLS:\n[\s\S]*\nCluster:\n/,
  );
});

test.each(['await server.run()', 'server.run()', 'await server.start()'])(
  'check binds nothing for a script with %s',
  async (call) => {
    const { port } = await Daemon.start(app('v'));
    const script = (options) =>
      `import { Server } from 'portwright'; const server = new Server(${JSON.stringify(options)}); ${call};`;
    const cwd = scratch({
      'good.mjs': script({ port: `127.0.0.1:${port}` }),
      'bad.mjs': script({ port: '1/nope' }),
    });
    expect(await portwright(['check', 'good.mjs'], { cwd })).toEqual({
      status: 0,
      stdout: `127.0.0.1:${port}/tcp\n`,
      stderr: '',
    });
    expect(await portwright(['check', 'bad.mjs'], { cwd })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/nope/),
    });
  },
);

test('Ctrl-C says how many clients are draining, and until when', async () => {
  const daemon = await Daemon.start(app('v'));
  await (await hold(daemon.port)).ask('hi');
  daemon.signal('SIGINT');
  await expect
    .poll(() => daemon.log)
    .toMatch(/Draining 1 connection for up to 2\d s, until 20.*A second Ctrl-C/);
});

test('--inspect reaches the handler on one port, before and after a reload, and a paused worker is not killed', async () => {
  const handler = (version) => `processRequest(client) { debugger; client.write('${version}\\n'); }`;
  const [directory, debugPort] = [scratch(), await freePort()];
  put(directory, { 'app.mjs': app('v1', { stuckTimeout: 0.1 }, handler('v1')) });
  const daemon = await new Daemon(directory, [`--inspect=127.0.0.1:${debugPort}`, 'app.mjs']).ready();
  for (const version of ['v1', 'v2']) {
    const targets = () =>
      fetch(`http://127.0.0.1:${debugPort}/json`, { headers: { connection: 'close' } }).then((response) =>
        response.json(),
      );
    await expect.poll(targets).toHaveLength(1);
    const socket = new WebSocket((await targets())[0].webSocketDebuggerUrl).on('error', () => {});
    let heard = '';
    await once(
      socket.on('message', (data) => {
        heard += data;
      }),
      'open',
    );
    socket.send(JSON.stringify({ id: 1, method: 'Debugger.enable' }));
    await expect.poll(() => heard).toContain('{"id":1');
    const answer = ask(daemon.port, '');
    await expect.poll(() => heard).toContain('Debugger.paused');
    // Longer than a stuck worker would be given.
    if (version === 'v1') await new Promise((resolve) => setTimeout(resolve, 1500));
    socket.send(JSON.stringify({ id: 2, method: 'Debugger.resume' }));
    expect(await answer).toBe(version);
    expect(await daemon.reload(app('v2', {}, handler('v2')))).toMatch(/Reloaded/);
  }
});
