import { socketPair } from 'portwright';
import { describe, expect, test } from 'vitest';
import { askUdp, freePort } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { put, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { descriptorCount, execute } from '../support/processes.ts';

test('a dialled datagram of more than 64 KiB is not cut', async () => {
  const [left, right] = socketPair('dgram');
  left.write(Buffer.alloc(100_000, 'x'));
  expect((await right.read()).length).toBe(100_000);
  await Promise.all([left.close(), right.close()]);
});

test('descriptors that come with a unix datagram are not kept', async (context) => {
  needs(context, 'python3');
  let received = 0;
  const { port } = await serve(
    { port: `${scratch()}/d|unixdgram` },
    { processDatagram: () => void received++ },
  );
  const before = descriptorCount(process.pid);
  const script = `import socket
s = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM); s.connect('${port}')
for _ in range(50): socket.send_fds(s, [b'x'], [0, 1, 2])`;
  await execute('python3', ['-c', script]);
  await expect.poll(() => received).toBe(50);
  expect(descriptorCount(process.pid)).toBeLessThan(before + 10);
});

describe("a UDP reply's source address", () => {
  test('is right for a datagram that was queued before the first worker', async (context) => {
    needs(context, 'systemd-socket-activate');
    const port = await freePort();
    const directory = scratch({
      'app.mjs': app('v', { port: `0.0.0.0:${port}/udp`, cidrAllow: '127.0.0.0/8' }),
    });
    const daemon = new Daemon(directory, ['app.mjs'], {
      through: ['systemd-socket-activate', '-d', '-l', `0.0.0.0:${port}`],
    });
    await expect.poll(() => daemon.log).toMatch('Listening on');
    expect((await askUdp(port, 'x', { host: '127.0.0.7' })).from).toBe('127.0.0.7');
  });

  test('is right for a link-local address', async (context) => {
    needs(context, 'root', 'unshare', 'ip');
    const cwd = scratch();
    put(cwd, {
      'app.mjs': `import { createSocket } from 'node:dgram';
        import { createServer } from 'portwright';
        await createServer({ port: '[::]:7/udp', logLevel: 0 }, { processDatagram: (one) => one.reply(one.sockAddr) }).start();
        const socket = createSocket('udp6').bind(0, 'fd00::1', () => socket.send('x', 7, 'fe80::7%v0'));
        socket.on('message', (data, from) => { console.log(from.address, String(data).split('%')[0]); process.exit(); });
        setTimeout(process.exit, 10_000);`,
    });
    const script = `ip link set lo up && ip link add v0 type veth peer name v1 && ip link set v0 up && ip link set v1 up &&
      ip addr add fe80::7/64 dev v0 nodad && ip addr add fd00::1/64 dev v0 nodad && exec "$0" app.mjs`;
    expect(await execute('unshare', ['-n', 'sh', '-c', script, process.execPath], { cwd })).toEqual({
      status: 0,
      stderr: '',
      stdout: 'fe80::7%v0 fe80::7\n',
    });
  });
});
