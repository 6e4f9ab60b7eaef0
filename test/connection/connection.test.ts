import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect as netConnect } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { channelOf } from '../support/channel.ts';
import { ask, exchange, hold, talk } from '../support/clients.ts';
import { captured, ENGINES, serve, signal } from '../support/embedded.ts';
import { scratch } from '../support/files.ts';

/** A client that reads nothing until told to. */
async function deaf(port) {
  const socket = netConnect({ port, host: '127.0.0.1', allowHalfOpen: true }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  return socket;
}

const turn = () => new Promise(setImmediate);

describe.each(ENGINES)('a connection on the %s engine', (engine) => {
  async function run(handler, options) {
    const { processRequest, result } = captured(handler);
    const server = await serve({ engine, ...options }, processRequest);
    return { port: server.port, server, result };
  }

  test('mixes lines, counts, delimiters and chunks', async () => {
    const { port, result } = await run(async (client) => {
      const got = [];
      for await (const line of client.lines()) if (got.push(line) === 2) break;
      got.push(
        await client.read(3),
        await client.readUntil('||'),
        await client.readLine(),
        await client.read(),
      );
      return got.map((one) => (one === null ? null : String(one)));
    });
    await exchange(port, Buffer.from('é\r\n\na\nbc|d||last'));
    expect(await result).toEqual(['é', '', 'a\nb', 'c|d', 'last', null]);
  });

  test('a short count, a huge count and a second read are errors that lose nothing', async () => {
    const { port, result } = await run(async (client) => {
      const code = (promise) => promise.catch((error) => error.code);
      const [first, second] = [code(client.read(5)), code(client.read())];
      return [await first, await second, await code(client.read(2 ** 30)), String(await client.read())];
    });
    await exchange(port, 'abc');
    expect(await result).toEqual(['ERR_SHORT_READ', 'ERR_STATE', 'ERR_READ_LIMIT', 'abc']);
  });

  test('a line with no end is refused at the limit', async () => {
    const { port, result } = await run((client) => client.readLine());
    (await hold(port)).write(Buffer.alloc(70_000, 'x'));
    expect(await result).toMatchObject({ code: 'ERR_READ_LIMIT' });
  });

  test('output is flushed after the handler returns, though input is unread', async () => {
    const data = randomBytes(12_000_000);
    const { port } = await run((client) => void client.write(data));
    const client = await hold(port);
    client.write('never read');
    expect(Buffer.from(await client.rest(), 'latin1').equals(data)).toBe(true);
  });

  test('strings and bytes leave in order', async () => {
    const { port } = await run((client) => {
      for (const part of ['a', Buffer.from('b'), 'c', 'é'.repeat(70_000), new Uint8Array([100])])
        client.write(part);
    });
    expect(Buffer.from(await exchange(port, ''), 'latin1').toString()).toBe(`abc${'é'.repeat(70_000)}d`);
  });

  test('a client that never reads stalls a handler that ignores write, and loses nothing', async () => {
    const reply = Buffer.alloc(50_000, 'r');
    const stalled = signal();
    let most = 0;
    const { port } = await run(async (client) => {
      for await (const _ of client.lines()) {
        client.write(reply);
        most = Math.max(most, channelOf(client).writer.unsent);
        if (channelOf(client).writer.congested) stalled.give();
      }
    });
    const client = await deaf(port);
    client.end('x\n'.repeat(1000));
    await stalled;
    let received = 0;
    for await (const chunk of client) received += chunk.length;
    expect(received).toBe(1000 * reply.length);
    expect(most).toBeLessThan(256 * 1024);
  });

  test('output that nobody takes ends the connection at maxWriteBytes', async () => {
    const { port, result, server } = await run(
      async (client) => {
        while (client.writable) await turn(client.write(Buffer.alloc(100_000)));
        await client.write('more');
      },
      { maxWriteBytes: '1M' },
    );
    await deaf(port);
    expect(await result).toMatchObject({ code: 'ERR_WRITE_LIMIT' });
    expect(server.records.at(-1).msg).toMatch(/maxWriteBytes/);
  });

  test('input that the handler does not take stays in the kernel', async () => {
    const [held, go] = [signal(), signal()];
    const { port, result } = await run(async (client) => {
      held.give(client);
      await go;
      let count = 0;
      for await (const chunk of client) count += chunk.length;
      return count;
    });
    (await deaf(port)).end(Buffer.alloc(30_000_000));
    const inbox = channelOf(await held).reader.buffer;
    await expect.poll(() => inbox.length).toBeGreaterThan(65_536);
    for (let count = 0; count < 200; count++) await turn();
    expect(inbox.length).toBeLessThanOrEqual(3 * 65_536);
    go.give();
    expect(await result).toBe(30_000_000);
  });

  test('a writing loop ends with an error when the peer goes', async () => {
    const { port, result } = await run(async (client) => {
      for (;;) await client.write('y\n');
    });
    const client = await hold(port);
    await client.line();
    client.destroy();
    expect(await result).toMatchObject({ code: 'ERR_CONNECTION_CLOSED' });
  });

  test('a reset is an error and not an end, so half a line is not taken for one', async () => {
    const { port, result } = await run(async (client) => {
      client.write(`${await client.readLine()}\n`);
      return [await client.readLine().catch((error) => error.code), client.peerAddr];
    });
    const client = await hold(port);
    client.write('whole\nhalf');
    await client.line();
    client.resetAndDestroy();
    expect(await result).toEqual(['ERR_CONNECTION_CLOSED', '127.0.0.1']);
  });

  test('end() half-closes, and reading goes on', async () => {
    const { port, result } = await run((client) => {
      client.end('bye');
      return client.readLine();
    });
    const client = await hold(port, { allowHalfOpen: true });
    expect(await client.rest()).toBe('bye');
    client.end('still here\n');
    expect(await result).toBe('still here');
  });

  test('without allowHalfOpen, our side ends with theirs', async () => {
    const { port } = await run((client) => client.closed, { allowHalfOpen: false });
    expect(await exchange(port, 'x')).toBe('');
  });

  test('an idle connection times out', async () => {
    const { port, result } = await run(
      async (client) => [
        client.timeout(0.05),
        client.timeout(),
        await client.read().catch((error) => error.code),
      ],
      { idleTimeout: '1h' },
    );
    expect(await (await hold(port)).rest()).toBe('');
    expect(await result).toEqual([3600, 0.05, 'ERR_IDLE_TIMEOUT']);
  });

  test('output that the peer takes keeps a connection from idling', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const { port } = await serve({ engine, idleTimeout: 10 }, async (client) => {
      for (let count = 0; count < 5; count++) {
        client.write('.');
        await turn().then(turn);
        vi.advanceTimersByTime(6000);
      }
    });
    expect(await (await hold(port)).rest()).toBe('.....');
  });

  test("has IO::Socket's accessors", async () => {
    const names = ['peerAddr', 'peerHost', 'peerPort', 'sockAddr', 'sockPort', 'hostPath', 'peerPath'];
    const describe = (client) =>
      [...names, 'sockDomain', 'sockType', 'protocol', 'peerCredentials'].map((name) => client[name]);
    const tcp = await run((client) => [...describe(client), client.sockopt('SO_RCVBUF', 8192)]);
    const { localPort } = await hold(tcp.port, { localAddress: '127.0.0.2' });
    const none = undefined;
    expect(await tcp.result).toEqual([
      '127.0.0.2',
      '127.0.0.2',
      localPort,
      '127.0.0.1',
      tcp.port,
      none,
      none,
      2,
      1,
      6,
      none,
      16_384,
    ]);
    const unix = await run(describe, { port: join(scratch(), 's') });
    await hold(unix.port);
    const credentials = { pid: process.pid, uid: process.getuid(), gid: process.getgid() };
    expect(await unix.result).toEqual([none, none, none, none, none, unix.port, '', 1, 1, 0, credentials]);
  });

  test.each([10, 6_000_000])(
    'becomes a stream in mid-flow, with %i bytes each way, and loses nothing',
    async (size) => {
      const [head, body] = [randomBytes(size), randomBytes(size)];
      const { port } = await run(async (client) => {
        await client.readLine();
        await turn();
        client.write(head);
        const stream = client.stream();
        await pipeline(stream, stream);
      });
      const echoed = await exchange(port, Buffer.concat([Buffer.from('first\n'), body]));
      expect(Buffer.from(echoed, 'latin1').equals(Buffer.concat([head, body]))).toBe(true);
    },
  );

  test('the stream view flows at its first data listener', async () => {
    const { port, result } = await run(async (client) => {
      await client.readLine();
      return String((await once(client.stream(), 'data'))[0]);
    });
    (await hold(port)).write('first\nsecond');
    expect(await result).toBe('second');
  });

  test('bytes that a handler keeps are never overwritten', async () => {
    const { port } = await serve({ engine }, async (client) => {
      const kept = [];
      for await (const chunk of client) kept.push(chunk);
      client.write(Buffer.concat(kept));
    });
    const sizes = [10, 10, 20_000, 20_000, 300_000, 300_000, 4_000_000, 4_000_000];
    const inputs = sizes.map((size) => randomBytes(size).toString('latin1'));
    const outputs = await Promise.all(inputs.map((input) => exchange(port, input)));
    expect(outputs.map((output, index) => output === inputs[index])).toEqual(Array(8).fill(true));
  });

  test('lines that wait their turn are not overwritten either', async () => {
    const { port } = await serve({ engine }, async (client) => {
      for await (const line of client.lines()) await turn(client.write(`${line}\n`));
    });
    const inputs = [...'abcdé'].map((letter) =>
      Buffer.from(`${letter.repeat(50)}\n`.repeat(100)).toString('latin1'),
    );
    expect(await Promise.all(inputs.map((input) => exchange(port, input)))).toEqual(inputs);
  });

  test('a late write never reaches the next owner of the descriptor', async () => {
    const past = [];
    const { port } = await serve({ engine }, async (client) => {
      for (const old of past) old.end('stale');
      for (const old of past) old.destroy();
      past.push(client);
      client.write(await client.read());
    });
    for (let count = 0; count < 30; count++) expect(await exchange(port, `n${count}`)).toBe(`n${count}`);
  });

  test('a flooding client starves neither other clients nor timers', async () => {
    const { port } = await serve({ engine }, async (client) => {
      for await (const line of client.lines()) if (line === 'ping') client.write('pong\n');
    });
    const flood = await deaf(port);
    const junk = Buffer.alloc(1_000_000, 'x\n');
    let left = 500;
    const pour = () => left-- > 0 && !flood.destroyed && flood.write(junk, pour);
    pour();
    await new Promise((resolve) => setTimeout(resolve, 1));
    expect(await ask(port, 'ping')).toBe('pong');
    expect(left).toBeGreaterThan(0);
  });

  test('AsyncLocalStorage follows each handler and no other', async () => {
    const storage = new AsyncLocalStorage();
    const { port } = await serve({ engine }, async (client) => {
      const inherited = storage.getStore();
      storage.enterWith(client.peerPort);
      for await (const _ of client.lines()) await client.write(`${inherited} ${storage.getStore()}\n`);
    });
    const clients = await Promise.all([1, 2, 3, 4, 5].map(() => hold(port)));
    for (const client of [...clients, ...clients])
      expect(await client.ask('x')).toBe(`undefined ${client.localPort}`);
  });
});

test('both engines give the same result for any schedule of writes, pauses, half-closes and resets', async () => {
  const step = fc.oneof(fc.constant('pause'), fc.nat(20), fc.nat(400_000));
  const schedule = fc.record({
    client: fc.array(step, { maxLength: 6 }),
    server: fc.array(fc.oneof(step, fc.constant('read')), { maxLength: 6 }),
    serverEndsFirst: fc.boolean(),
    reset: fc.boolean(),
    from: fc.nat(1000),
  });
  const source = randomBytes(3_001_000).toString('latin1');
  const total = (steps) => steps.reduce((sum, one) => sum + (Number(one) || 0), 0);

  async function play(pattern, steps, write, read) {
    let at = 0;
    for (const one of steps) {
      if (typeof one === 'number') write(Buffer.from(pattern.slice(at, at + one), 'latin1'));
      else await (one === 'read' ? read() : turn());
      at += Number(one) || 0;
    }
  }

  async function outcome(server, plan) {
    const pattern = source.slice(plan.from);
    const arrived = signal();
    const { processRequest, result } = captured(async (client) => {
      let got = '';
      const wanted = total(plan.client);
      const read = async () => {
        if (got.length < wanted) got += (await client.read()).toString('latin1');
      };
      await play(pattern, plan.server, (bytes) => client.write(bytes), read);
      if (plan.serverEndsFirst) client.end();
      while (got.length < wanted) await read();
      arrived.give();
      return {
        intact: got === pattern.slice(0, wanted),
        end: await client.read().catch((error) => error.code),
      };
    });
    server.processRequest = processRequest;
    const client = await talk(server.port, { allowHalfOpen: true });
    await play(pattern, plan.client, (bytes) => client.write(bytes));
    if (!plan.reset) client.end();
    const got = await client.bytes(plan.reset ? total(plan.server) : Infinity);
    await arrived;
    if (plan.reset) client.resetAndDestroy();
    return { ...(await result), received: got === pattern.slice(0, total(plan.server)) };
  }

  // Several at once, so that their reads and writes fall into the same batches.
  const lanes = await Promise.all(
    ENGINES.map((engine) => Promise.all([1, 2, 3, 4].map(() => serve({ engine })))),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(schedule, { minLength: 1, maxLength: 4 }), async (plans) => {
      const expected = plans.map(({ reset }) => ({
        intact: true,
        received: true,
        end: reset ? 'ERR_CONNECTION_CLOSED' : null,
      }));
      for (const servers of lanes)
        expect(await Promise.all(plans.map((plan, lane) => outcome(servers[lane], plan)))).toEqual(expected);
    }),
    { numRuns: 60 },
  );
});
