/** The admin port: metrics, health and readiness. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { accepts, ask, askUdp, churn, exchange, freePort, hold } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { put, ROOT, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { launch } from '../support/processes.ts';

const page = (port, path) => fetch(`http://127.0.0.1:${port}${path}`, { headers: { connection: 'close' } });

async function metrics(port) {
  const lines = (await (await page(port, '/metrics')).text())
    .split('\n')
    .filter((line) => /^portwright_/.test(line));
  return Object.fromEntries(
    lines
      .map((line) => line.slice('portwright_'.length).split(' '))
      .map(([name, value]) => [name, Number(value)]),
  );
}

test('metrics are summed over workers, and never fall across reloads and crashes', async () => {
  const adminPort = await freePort();
  const options = {
    port: ['127.0.0.1:0', '127.0.0.1:0/udp'],
    adminPort,
    workers: 2,
    cidrAllow: ['127.0.0.1', '127.0.0.3'],
  };
  const members = `async processRequest(client) { client.write(await client.read()); }
    postAcceptHook(client) { if (client.peerAddr === '127.0.0.3') throw new Error('x'); }`;
  const daemon = await Daemon.start(app('v', options, members));
  for (let count = 0; count < 10; count++) await exchange(daemon.port, '12345');
  for (const localAddress of ['127.0.0.2', '127.0.0.3']) await exchange(daemon.port, '', { localAddress });
  await expect
    .poll(() => metrics(adminPort))
    .toMatchObject({ received_bytes_total: 50, sent_bytes_total: 50, workers: 2 });
  await askUdp(daemon.listeners[1].port, 'x');
  await daemon.reload();
  await daemon.reload('(');
  process.kill((await daemon.workers())[0], 'SIGKILL');
  await expect
    .poll(() => metrics(adminPort))
    .toMatchObject({
      connections_total: 12,
      datagrams_total: 1,
      handler_errors_total: 1,
      'refusals_total{reason="rule"}': 1,
      'reloads_total{outcome="success"}': 1,
      'reloads_total{outcome="failure"}': 1,
      worker_restarts_total: 1,
    });
  expect(daemon.log).toMatch(`Metrics and health on 127.0.0.1:${adminPort}`);
});

test("a wrapper's filtered lines are counted", async () => {
  const adminPort = await freePort();
  const flags = `--listen-port 127.0.0.1:0 --pipe-cmd cat --max-line-length 2 --admin-port ${adminPort}`;
  const daemon = await Daemon.command(['wrap', ...flags.split(' ')]);
  expect(await exchange(daemon.port, 'abc\nab\nabcd\n')).toBe('ab\nab\nab\n');
  await expect.poll(() => metrics(adminPort)).toMatchObject({ filtered_lines_total: 2 });
});

test('on SIGTERM readiness fails first, while the server goes on accepting', async () => {
  const adminPort = await freePort();
  const daemon = await Daemon.start(app('v', { adminPort, stopDelay: '1h' }));
  const statuses = () =>
    Promise.all(['/healthz', '/readyz', '/other'].map(async (path) => (await page(adminPort, path)).status));
  expect(await statuses()).toEqual([200, 200, 404]);
  daemon.signal('SIGTERM');
  await expect.poll(statuses).toEqual([200, 503, 404]);
  expect(await ask(daemon.port, 'x')).toMatch(/ x$/);
  daemon.signal('SIGTERM');
  expect(await daemon.exited).toBe(0);
});

test('behind HAProxy, restarting each instance in turn fails no client, and handlers see real addresses', async (context) => {
  needs(context, 'haproxy');
  const front = await freePort();
  const slots = [];
  for (const name of ['a', 'b']) slots.push({ name, port: await freePort(), adminPort: await freePort() });
  const handler = `async processRequest(client) {
    await client.readLine();
    client.write([client.peerAddr, client.proxy.version, client.proxy.tlvs.map(({ type }) => type), process.ppid].join(' ') + '\\n');
  }`;
  const start = ({ port, adminPort }) =>
    Daemon.start(
      app(
        'v',
        { port: `127.0.0.1:${port}`, adminPort, proxyProtocol: true, proxyFrom: '127.0.0.1', stopDelay: 2 },
        handler,
      ),
    );
  const daemons = await Promise.all(slots.map(start));

  const directory = scratch();
  put(directory, { 'haproxy.cfg': readFileSync(join(ROOT, 'deploy/haproxy.cfg')) });
  const [a, b] = slots;
  const env = {
    FRONT: `127.0.0.1:${front}`,
    A: `127.0.0.1:${a.port}`,
    A_ADMIN: a.adminPort,
    B: `127.0.0.1:${b.port}`,
    B_ADMIN: b.adminPort,
  };
  launch('haproxy', ['-db', '-f', 'haproxy.cfg'], { cwd: directory, env });
  await expect.poll(() => accepts(front)).toBe(true);

  const seen = new Set();
  const lane = (localAddress) => async () => {
    const answer = await ask(front, 'x', { localAddress });
    if (!answer?.startsWith(`${localAddress} 2 3 `)) throw new Error(`answered ${answer}`);
    seen.add(Number(answer.split(' ')[3]));
  };
  const load = churn(['127.0.0.11', '127.0.0.12', '127.0.0.13'].map(lane));
  for (const [index, slot] of slots.entries()) {
    await expect.poll(() => seen.has(daemons[index].pid)).toBe(true);
    daemons[index].signal('SIGTERM');
    expect(await daemons[index].exited).toBe(0);
    const { pid } = await start(slot);
    await expect.poll(() => seen.has(pid)).toBe(true);
  }
  expect((await load.stop()).failures).toEqual([]);
});

test('slow clients of the admin port do not keep a health check out', async () => {
  const adminPort = await freePort();
  await Daemon.start(app('v', { adminPort }));
  for (let count = 0; count < 200; count++) (await hold(adminPort)).write('GET /heal');
  expect(await (await fetch(`http://127.0.0.1:${adminPort}/healthz`)).text()).toBe('ok\n');
});

test('a PROXY header is optional from proxyFrom, as the serving generation has it, and refused from others', async () => {
  const adminPort = await freePort();
  const source = (proxyFrom) =>
    app('v', { adminPort, port: [{ port: '127.0.0.1:0', proxyProtocol: true, proxyFrom }] });
  const daemon = await Daemon.start(source(['127.0.0.1']));
  const request = 'GET /readyz HTTP/1.1\r\nHost: x\r\n';
  const headers = ['', '\r\n\r\n\0\r\nQUIT\n\x20\0\0\0', 'PROXY TCP4 192.0.2.1 192.0.2.2 1 2\r\n'];
  const statuses = (localAddress) =>
    Promise.all(
      headers.map(async (header) => (await ask(adminPort, header + request, { localAddress })).split(' ')[1]),
    );
  expect(await statuses('127.0.0.1')).toEqual(['200', '200', '200']);
  expect(await statuses('127.0.0.2')).toEqual(['200', '400', '400']);
  expect(await daemon.reload(source(['127.0.0.2']))).toBe('Reloaded.');
  expect(await statuses('127.0.0.2')).toEqual(['200', '200', '200']);
  expect(await statuses('127.0.0.1')).toEqual(['200', '400', '400']);
});
