/** A wrapper with more than one backend. */
import { ImapWrap, ProtoWrap, SmtpWrap } from 'portwright';
import { expect, test, vi } from 'vitest';
import { freePort, hold, plainServer } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { scratch } from '../support/files.ts';

const greeting = (text, port = 0) =>
  plainServer((socket) => socket.write(`${text}\r\n`), { host: '127.0.0.1', port });
const greetingFrom = async ({ port }) => (await hold(port)).line();

test('one that refuses is skipped, and status and the metrics say so across workers and a reload', async () => {
  const [dead, adminPort, live, spare] = [
    await freePort(),
    await freePort(),
    await greeting('live'),
    await freePort(),
  ];
  const backends = [dead, live.port, spare].map((port) => `dest_port ${port}\n`).join('');
  const conf = `listen_port 127.0.0.1:0\ndest_addr 127.0.0.1\n${backends}admin_port ${adminPort}\nreload_probation 0\n`;
  const daemon = await Daemon.command(['wrap', '--conf-file=conf'], { directory: scratch({ conf }) });
  expect([await greetingFrom(daemon), await greetingFrom(daemon)]).toEqual(['live', 'live']);
  await daemon.command('reload');
  expect((await daemon.status()).backends).toEqual([
    { name: `127.0.0.1:${dead}/tcp`, state: 'down', failures: 1 },
    { name: `127.0.0.1:${live.port}/tcp`, state: 'up', failures: 0 },
    { name: `127.0.0.1:${spare}/tcp`, state: 'untried', failures: 0 },
  ]);
  expect((await daemon.cli('status')).stdout).toMatch(
    new RegExp(`BACKEND +STATE +FAILURES\n127.0.0.1:${dead}/tcp +down +1\n`),
  );
  const metrics = await (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text();
  expect(metrics).toMatch(`portwright_backend_up{backend="127.0.0.1:${dead}/tcp"} 0`);
  expect(metrics).toMatch(`portwright_backend_failures_total{backend="127.0.0.1:${dead}/tcp"} 1`);
  expect(daemon.log).toMatch(/The backend 127.* has failed, so the next one is tried.*ECONNREFUSED/);
});

test('a skipped backend is tried again after five seconds, or at once if no other is left', async () => {
  const [port, second] = [await freePort(), await greeting('second')];
  const wrap = await serve({ destAddr: '127.0.0.1', destPort: [port, second.port] }, {}, ProtoWrap);
  expect(await greetingFrom(wrap)).toBe('second');
  const first = await greeting('first', port);
  expect(await greetingFrom(wrap)).toBe('second');
  await expect.poll(() => greetingFrom(wrap), { interval: 250 }).toBe('first');
  first.close();
  expect(await greetingFrom(wrap)).toBe('second');
  second.close();
  await greeting('first again', port);
  expect(await greetingFrom(wrap)).toBe('first again');
});

test.each([
  ['is silent', () => {}, 1],
  ['closes', (socket) => socket.end(), 1],
  ['says to try later', (socket) => socket.end('* BYE busy\r\n'), 2],
])('a mail backend that %s in place of its greeting is passed over', async (_name, accept, tries) => {
  const accepted = vi.fn(accept);
  const destPort = [await plainServer(accepted), await greeting('* OK second')].map(
    ({ port }) => `127.0.0.1:${port}`,
  );
  const wrap = await serve({ destPort, connectTimeout: 0.5 }, {}, ImapWrap);
  expect([await greetingFrom(wrap), await greetingFrom(wrap)]).toEqual(['* OK second', '* OK second']);
  expect(accepted).toHaveBeenCalledTimes(tries);
});

test('a single backend may greet late, and with none left the client is told to try later', async () => {
  const slow = await plainServer((socket) => setTimeout(() => socket.write('220 late\r\n'), 600));
  const start = (destPort) =>
    serve({ destAddr: '127.0.0.1', destPort, connectTimeout: 0.3, allowOpenRelay: true }, {}, SmtpWrap);
  expect(await greetingFrom(await start(slow.port))).toBe('220 late');
  expect(await greetingFrom(await start([await freePort(), await freePort()]))).toMatch(/^421 /);
});

test('one destPort stays one value, and each of several is checked', async () => {
  expect(new ProtoWrap({ listenPort: 1, destPort: 2 }).options.destPort).toBe(2);
  expect(() => new ProtoWrap({ listenPort: 1, destPort: [2, '3/udp'] })).toThrow(/datagram/);
  expect(() => new ProtoWrap({ listenPort: 1, destPort: [] })).toThrow(/destPort is missing/);
  await expect(new ProtoWrap({ listenPort: '127.0.0.1:7999', destPort: [2, 7999] }).start()).rejects.toThrow(
    /would loop/,
  );
});
