/** What can go wrong only where descriptors are handled by hand. */
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { askUdp, exchange, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { descriptorCount, execute, launch } from '../support/processes.ts';

const PORTS = ['--port', '127.0.0.1:0', '--port', '127.0.0.1:0/udp'];

test.for(['EINTR', 'EAGAIN'])(
  'nothing is lost when every third call fails with %s',
  async (error, context) => {
    needs(context, 'root', 'strace');
    const daemon = await Daemon.command(['serve', ...PORTS]);
    const [worker] = await daemon.workers();
    const calls = 'recvfrom,sendto,accept4,recvmmsg,sendmmsg';
    const tracer = launch('strace', [
      '-p',
      worker,
      '-s0',
      '-e',
      `trace=${calls}`,
      '-e',
      `inject=${calls}:error=${error}:when=1+3`,
    ]);
    await expect.poll(() => tracer.stderr).toMatch('attached');
    for (let round = 0; round < 4; round++) {
      const data = randomBytes(1_000_000).toString('latin1');
      expect((await exchange(daemon.port, data)) === data).toBe(true);
      expect((await askUdp(daemon.listeners[1].port, `${round}`)).text).toBe(`${round}`);
    }
    for (const call of calls.split(','))
      await expect.poll(() => tracer.stderr).toMatch(new RegExp(`^${call}.*INJECTED`, 'm'));
  },
);

test('a write to a peer that has gone raises no SIGPIPE, and ends only that connection', async () => {
  const handler = `async processRequest(client) {
    await client.read();
    try { for (;;) await client.write('x'.repeat(70_000)); } catch (error) { console.log(error.cause.code); }
  }`;
  const daemon = await Daemon.start(app('v', { port: './s' }, handler));
  const workers = await daemon.workers();
  const client = await hold(`${daemon.directory}/s`);
  client.end(() => client.destroy());
  await expect.poll(() => daemon.program.stdout).toMatch(/EPIPE|ECONNRESET/);
  expect(await daemon.workers()).toEqual(workers);
});

test('out of descriptors, it neither spins nor dies, and serves those who waited', async (context) => {
  needs(context, 'prlimit');
  const daemon = await Daemon.start(app('v', { logLevel: 1 }));
  const [worker] = await daemon.workers();
  await execute('prlimit', ['--pid', worker, `--nofile=${descriptorCount(worker) + 8}:`]);
  const clients = await Promise.all(Array.from({ length: 40 }, () => hold(daemon.port)));
  await expect.poll(() => daemon.log).toMatch('EMFILE');
  const cpuNanos = () => Number.parseInt(readFileSync(`/proc/${worker}/schedstat`, 'utf8'), 10);
  const before = cpuNanos();
  await pause(1000);
  // A spin would take all that it could get of that second. Load on the machine only lowers this.
  expect(cpuNanos() - before).toBeLessThan(150e6);
  const answers = await Promise.all(clients.map((client) => client.ask('x').finally(() => client.end())));
  expect(new Set(answers)).toEqual(new Set([`v ${worker} x`]));
});

test('memory that the kernel points into survives collections', async () => {
  const collect = 'postAcceptHook() { gc(); Buffer.alloc(2 ** 21, 1); }';
  const daemon = await Daemon.start(app('v', { port: '127.0.0.1:0/udp' }, collect), {
    env: { NODE_OPTIONS: '--expose-gc' },
  });
  for (let count = 0; count < 20; count++)
    expect((await askUdp(daemon.port, `n${count}`)).text).toMatch(new RegExp(`^v \\d+ n${count}$`));
});

test.each(['ends', 'is terminated'])('a worker thread that has served %s without a crash', async (how) => {
  const cwd = scratch({
    'thread.mjs': `import { parentPort } from 'node:worker_threads';
      import { connect, Server } from 'portwright';
      const server = await new Server({ port: '127.0.0.1:0', logLevel: 0 }).start();
      const client = await connect(server.listeners[0].show());
      client.write('x\\n');
      parentPort.postMessage(await client.readLine());
      ${how === 'ends' ? 'await client.close(); await server.stop();' : ''}`,
    'main.mjs': `import { once } from 'node:events';
      import { Worker } from 'node:worker_threads';
      for (let count = 0; count < 3; count++) {
        const thread = new Worker('./thread.mjs');
        const exited = once(thread, 'exit');
        console.log(...(await once(thread, 'message')));
        ${how === 'ends' ? '' : 'thread.terminate();'}
        await exited;
      }`,
  });
  expect(await execute(process.execPath, ['main.mjs'], { cwd })).toMatchObject({
    status: 0,
    stdout: 'x\nx\nx\n',
  });
});
