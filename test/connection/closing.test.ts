/** Slow and rude peers, against each way that a connection can come about. The peer is always Node's own socket. */
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect as netConnect } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { TLSSocket, connect as tlsConnect } from 'node:tls';
import { connect, ProtoWrap } from 'portwright';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ask, askUdp, plainServer } from '../support/clients.ts';
import { captured, ENGINES, serve, signal } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';

/** Runs `handler` on one of our connections. Gives the peer's socket, the TCP socket under it, and the result. */
async function meet({ engine, role, tls }, handler, given = {}) {
  const options = { ...given, ...(tls === 'direct' && { sslRecordLayer: 'direct' }) };
  const { processRequest, result } = captured(handler);
  const keys = tls ? await certificate(scratch()) : undefined;
  const proto = tls ? 'tls' : 'tcp';
  if (role === 'dialled') {
    const accepted = signal();
    const { port } = await plainServer((raw) => {
      raw.setNoDelay();
      const peer = tls ? new TLSSocket(raw, { isServer: true, cert: keys.cert, key: keys.key }) : raw;
      accepted.give({ raw, peer: peer.on('error', () => {}) });
    });
    const connection = await connect(`127.0.0.1:${port}/${proto}`, {
      engine,
      sslCaFile: keys?.options.sslCertFile,
      ...options,
    });
    onTestFinished(() => connection.destroy());
    processRequest(connection).then(() => connection.close());
    return { ...(await accepted), result };
  }
  const ours = { engine, ...keys?.options, ...options };
  const server =
    role === 'wrapped'
      ? await serve(
          {
            ...ours,
            listenPort: `127.0.0.1:0/${proto}`,
            destPort: `127.0.0.1:${(await serve({}, processRequest)).port}`,
          },
          {},
          ProtoWrap,
        )
      : await serve({ ...ours, port: `127.0.0.1:0/${proto}` }, processRequest);
  const raw = netConnect({ host: '127.0.0.1', port: server.port, allowHalfOpen: true, noDelay: true }).on(
    'error',
    () => {},
  );
  onTestFinished(() => void raw.destroy());
  await once(raw, 'connect');
  const peer = tls
    ? tlsConnect({ socket: raw, host: '127.0.0.1', ca: keys.cert }).on('error', () => {})
    : raw;
  if (tls) await once(peer, 'secureConnect');
  return { raw, peer, result, server };
}

/** Counts bytes until the end or an error, waiting `delay(bytes so far)` milliseconds after each chunk. */
async function count(peer, delay = () => 0) {
  let total = 0;
  try {
    for await (const chunk of peer) {
      total += chunk.length;
      if (delay(chunk.length)) await pause(delay(chunk.length));
    }
  } catch {
    // The count shows what was lost.
  }
  return total;
}

const kinds = (...roles) =>
  ENGINES.flatMap((engine) => roles.flatMap((role) => [false, true].map((tls) => ({ engine, role, tls }))));
const directKinds = (...roles) =>
  ENGINES.flatMap((engine) => roles.map((role) => ({ engine, role, tls: 'direct' })));
const ALL = [...kinds('served', 'dialled', 'wrapped'), ...directKinds('served', 'dialled', 'wrapped')];

// These wait on real timers of seconds, so all kinds run at once.
test('output outlives the linger while a slow peer has not taken it', async () => {
  const counts = ALL.map(async (kind) => {
    const { peer } = await meet(kind, (client) => void client.write(Buffer.alloc(900_000)));
    await pause(2600);
    peer.write('x');
    await pause(50);
    return [kind, await count(peer)];
  });
  expect(await Promise.all(counts)).toEqual(ALL.map((kind) => [kind, 900_000]));
});

test('a peer that is taking a large write is not idle', async () => {
  const size = 8 * 2 ** 20;
  const slowUntil = Date.now() + 7000;
  const counts = ALL.map(async (kind) => {
    const { peer } = await meet(kind, (client) => void client.write(Buffer.alloc(size)), { idleTimeout: 3 });
    return [kind, await count(peer, (bytes) => (Date.now() < slowUntil ? bytes / 400 : 0))];
  });
  expect(await Promise.all(counts)).toEqual(ALL.map((kind) => [kind, size]));
});

test('output that a peer never takes is reported', async () => {
  const outcomes = [...kinds('served'), ...directKinds('served')].map(async (kind) => {
    const handler = (client) => {
      client.write(Buffer.alloc(900_000));
      return { closed: client.closed };
    };
    const { result, server } = await meet(kind, handler, { idleTimeout: 0.5 });
    return [(await (await result).closed)?.code, server.records.at(-1).msg];
  });
  const reported = [
    'ERR_IDLE_TIMEOUT',
    expect.stringMatching(/About \d{6,} bytes of output never reached 127/),
  ];
  const direct = outcomes.splice(4);
  expect(await Promise.all(outcomes)).toEqual(Array(4).fill(reported));
  expect(await Promise.all(direct)).toEqual([reported, reported]);
});

describe.each([...kinds('served', 'dialled'), ...directKinds('served', 'dialled')])(
  '$role on the $engine engine, with TLS $tls',
  (kind) => {
    test.each(['writes at once', 'writes later', 'only reads'])(
      'a busy handler that %s gets the line and then the reset',
      async (what) => {
        const [started, met] = [signal(), signal()];
        const meeting = await meet(kind, async (client) => {
          await client.readLine();
          started.give();
          const { raw, peer } = await met;
          await new Promise((resolve) => peer.write('last\nhalf', resolve));
          raw.resetAndDestroy();
          if (what === 'writes later') await pause(20);
          if (what !== 'only reads') client.write(Buffer.alloc(what === 'writes at once' ? 70_000 : 1));
          return [await client.readLine(), await client.readLine().catch((error) => error.code)];
        });
        meeting.peer.write('first\n');
        await started;
        met.give(meeting);
        expect(await meeting.result).toEqual(['last', 'ERR_CONNECTION_CLOSED']);
      },
    );
  },
);

describe.each(ENGINES)('on the %s engine', (engine) => {
  test('a wrapper passes on the lines of a client that resets while a test is waiting', async () => {
    const backend = captured(async (client) => [await client.readLine(), await client.readLine()]);
    const [judging, go] = [signal(), signal()];
    const testLine = (_line, { client }) => {
      judging.give(client);
      return go.then(() => true);
    };
    const wrapper = await serve(
      { engine, testLine, destPort: (await serve({}, backend)).port },
      {},
      ProtoWrap,
    );
    const raw = netConnect(wrapper.port, '127.0.0.1').on('error', () => {});
    raw.write('one\n');
    const client = await judging;
    raw.write('two\n', () => raw.resetAndDestroy());
    await client.closed;
    go.give();
    expect(await backend.result).toEqual(['one', 'two']);
  });

  test('a peer that resets before the accept has its address and its line', async () => {
    const handler = captured(async (client) => [client.peerAddr, await client.readLine()]);
    const { port } = await serve({ engine }, handler);
    const script = `const s = net.connect(${port}, '127.0.0.1', () => s.write('hi\\n', () => s.resetAndDestroy()))`;
    spawnSync(process.execPath, ['-e', script]);
    expect(await handler.result).toEqual(['127.0.0.1', 'hi']);
  });

  test('a reply that is too long for UDP is logged, and the next one leaves', async () => {
    const processDatagram = (datagram) => {
      datagram.reply(Buffer.alloc(65_520));
      datagram.reply('short');
    };
    const server = await serve({ engine, port: '127.0.0.1:0/udp' }, { processDatagram });
    expect((await askUdp(server.port, 'x')).text).toBe('short');
    await expect.poll(() => server.records.at(-1).msg).toMatch(/was not sent.*EMSGSIZE/);
  });

  test('an abstract socket has exactly its name', async () => {
    const name = `@pw-exact-${process.pid}-${engine}`;
    await serve({ engine, port: name });
    expect(readFileSync('/proc/net/unix', 'utf8')).toContain(` ${name}\n`);
    await using connection = await connect(name, { engine });
    connection.write('x\n');
    expect(await connection.readLine()).toBe('x');
  });

  test('a wildcard listener knows its local address in the closing hooks', async () => {
    const seen = signal();
    const postClientConnectionHook = async (client) => seen.give((await client.closed) ?? client.sockAddr);
    const { port } = await serve(
      { engine, port: '0.0.0.0:0', cidrAllow: '127.0.0.0/8' },
      { postClientConnectionHook },
    );
    await ask(port, 'x', { host: '127.0.0.4' });
    expect(await seen).toBe('127.0.0.4');
  });
});
