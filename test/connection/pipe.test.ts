import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, pipe, socketPair } from 'portwright';
import { describe, expect, test } from 'vitest';
import { exchange, hold, plainServer } from '../support/clients.ts';
import { captured, ENGINES, serve, signal } from '../support/embedded.ts';
import { needs } from '../support/needs.ts';
import { execute } from '../support/processes.ts';

describe.each(ENGINES)('on the %s engine', (engine) => {
  async function proxyTo(onConnection) {
    const backend = await plainServer(onConnection);
    const { processRequest, result } = captured(async (client) => {
      const connection = await connect(`127.0.0.1:${backend.port}`, { engine });
      return (
        (await pipe(client, connection).catch(({ code }) => code)) ?? [client.writable, connection.writable]
      );
    });
    return { port: (await serve({ engine }, processRequest)).port, result };
  }

  test('every byte and each half-close is passed on, and both are closed at the end', async () => {
    const { port, result } = await proxyTo(async (socket) => {
      const chunks = [];
      await once(
        socket.on('data', (chunk) => chunks.push(chunk)),
        'end',
      );
      socket.end(Buffer.concat(chunks));
    });
    const text = randomBytes(3e6).toString('latin1');
    expect((await exchange(port, text)) === text).toBe(true);
    expect(await result).toEqual([false, false]);
  });

  test('a backend that does not read holds its client up', async () => {
    const { port } = await proxyTo((socket) => socket.pause());
    const client = await hold(port);
    const block = Buffer.alloc(2 ** 20);
    let megabytes = 0;
    const drains = () => once(client, 'drain', { signal: AbortSignal.timeout(300) }).catch(() => false);
    while (megabytes < 64 && (client.write(block) || (await drains()))) megabytes++;
    expect([megabytes < 30, client.destroyed]).toEqual([true, false]);
  });

  test("a backend's reset closes the client after the backend's last output, and is an error", async () => {
    const accepted = signal();
    const { port, result } = await proxyTo(accepted.give);
    const [client, backend] = [await hold(port), await accepted];
    backend.write('last\n');
    expect(await client.line()).toBe('last');
    backend.resetAndDestroy();
    expect([await client.rest(), await result]).toEqual(['', 'ERR_CONNECTION_CLOSED']);
  });

  test('a backend that has finished and gone is no error, though its client goes on sending', async () => {
    const { port, result } = await proxyTo((socket) => socket.end('bye\n', () => socket.destroy()));
    const client = await hold(port, { allowHalfOpen: true });
    expect(await client.rest()).toBe('bye\n');
    const timer = setInterval(() => client.write('more'), 5);
    expect(await result.finally(() => clearInterval(timer))).toEqual([false, false]);
  });

  test('connect() sets keep-alive as a listener does', async (context) => {
    needs(context, 'ss');
    const backend = await plainServer();
    const dial = (options) => connect(`127.0.0.1:${backend.port}`, { engine, ...options });
    const connections = [
      await dial({}),
      await dial({ keepAlive: 0 }),
      await dial({ keepAlive: '10m', keepAliveCount: 2 }),
    ];
    expect(connections.map((one) => one.sockopt('SO_KEEPALIVE'))).toEqual([1, 0, 1]);
    const { stdout } = await execute('ss', ['-tnoH', `sport = :${connections[2].sockPort}`]);
    expect(stdout).toMatch(/keepalive,(9|10)min/);
    await expect(dial({ keepAliveInterval: 0 })).rejects.toThrow(/keepAliveInterval cannot be 0/);
    for (const one of connections) one.destroy();
  });
});

test('pipe() refuses what is no pair of free connections', async () => {
  const [one, other] = socketPair();
  await expect(pipe(one, one)).rejects.toMatchObject({ code: 'ERR_INVALID_ARGUMENT' });
  await expect(pipe(one, process.stdin)).rejects.toMatchObject({ code: 'ERR_INVALID_ARGUMENT' });
  const read = one.read();
  await expect(pipe(one, other)).rejects.toMatchObject({ code: 'ERR_STATE' });
  await Promise.all([one.close(), other.close(), read]);
});
