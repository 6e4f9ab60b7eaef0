/** A WebSocket goes on in the new code. */
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { freePort, hold } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { serve } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';
import { movable, SECURE } from '../support/movable.ts';
import { childrenOf } from '../support/processes.ts';
import { install, RELEASE_WITH_MOVES, startRelease } from '../support/release.ts';
import {
  CONTINUATION,
  closeFrame,
  compressed,
  echoMessages,
  FIN,
  frame,
  PING,
  RSV1,
  rawClient,
  request,
  TEXT,
  wsClient,
} from '../support/websocket.ts';

/** Answers each message with "version count message". */
function chat(version, options = {}) {
  const talk = `async talk(client, state) {
    client.resumeState = state;
    if (state.count === 0) await this.cluster.subscribe('room', client);
    for await (const text of client.messages()) {
      if (text === 'pin') client.resumeState = undefined;
      if (text === 'flood') for (let count = 0; count < 12; count++) client.write(String(count).padEnd(1e6));
      if (text === 'say') this.cluster.publish('room', 'heard');
      client.write(['${version}', ++state.count, text === 'who' ? [client.peerAddr, client.webSocket.url, client.webSocket.protocol] : text].join(' '));
    }
    console.log('${version} saw', client.webSocket.closeCode, client.webSocket.closeReason);
  }`;
  return movable(version, { port: '127.0.0.1:0/ws', ...options }, talk);
}

const nextText = async (client) => String((await client.next()).payload);

test.each(['ws', 'wss'])(
  'over %s it moves twice, at any point in a frame, a message or a close',
  async (proto) => {
    const options = {
      port: `127.0.0.1:0/${proto}`,
      wsCompression: true,
      wsProtocols: 'chat',
      wsTrustProxy: '127.0.0.1',
      ...(await certificate(scratch())).options,
    };
    const daemon = await Daemon.start(chat('v1', options));
    const packed = compressed('packed €');
    const euro = Buffer.from('€');
    const inputs = [
      [frame(FIN | TEXT, 'who'), 'v3 1 192.0.2.1,/room,chat'],
      [
        Buffer.concat([frame(TEXT, euro.subarray(0, 1)), frame(CONTINUATION), frame(FIN, euro.subarray(1))]),
        'v3 1 €',
      ],
      [
        Buffer.concat([frame(RSV1 | TEXT, packed.subarray(0, 3)), frame(FIN, packed.subarray(3))]),
        'v3 1 packed €',
      ],
      [frame(FIN | PING, 'ping'), 'ping'],
      [closeFrame(3333, 'bye'), '\r\x05'],
    ];
    const headers = {
      'Sec-WebSocket-Extensions': 'permessage-deflate',
      'Sec-WebSocket-Protocol': 'chat',
      'X-Forwarded-For': '192.0.2.1',
    };
    const cases = [];
    for (const [bytes, expected] of inputs) {
      for (let cut = 0; cut < bytes.length; cut++) {
        const client = await rawClient(
          daemon.port,
          request(headers, 'GET /room HTTP/1.1'),
          proto === 'wss' ? SECURE : {},
        );
        client.write(bytes.subarray(0, cut));
        cases.push({ client, rest: bytes.subarray(cut), expected });
      }
    }
    for (const version of ['v2', 'v3'])
      expect(await daemon.reloadQuietly(chat(version, options))).toMatchObject({ moved: cases.length });
    if (proto === 'ws') await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(1);
    for (const { client, rest, expected } of cases) {
      client.write(rest);
      expect(await nextText(client)).toBe(expected);
    }
    cases[0].client.write(frame(FIN | TEXT, 'say'));
    expect(await nextText(cases[1].client)).toBe('heard');
    await expect.poll(() => daemon.program.stdout.match(/v3 saw 3333 bye/g)).toHaveLength(11);
    for (const { client } of cases) client.destroy();
    await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(1);
  },
);

test('the metrics, the list of connections and maxConnectionsPerIp count a WebSocket, also after its move', async () => {
  const options = { adminPort: await freePort(), maxConnectionsPerIp: 1 };
  const daemon = await Daemon.start(chat('v1', options));
  const client = await wsClient(daemon.port);
  expect(await client.ask('x'.repeat(10_000))).toMatch(/^v1 1 x/);
  expect(await daemon.reloadQuietly(chat('v2', options))).toMatchObject({ moved: 1 });
  await expect(wsClient(daemon.port)).rejects.toThrow();
  const { clients } = await daemon.command('connections');
  expect(clients.map(({ peer }) => peer)).toEqual([`127.0.0.1:${client._socket.localPort}`]);
  const metrics = async () => (await fetch(`http://127.0.0.1:${options.adminPort}/metrics`)).text();
  for (const line of [
    /^portwright_moved_connections_total 1$/m,
    /^portwright_received_bytes_total 10\d{3}$/m,
    /^portwright_sent_bytes_total 10\d{3}$/m,
    /^portwright_refus\w+\{reason="limit"\} 1$/m,
  ])
    await expect.poll(metrics).toMatch(line);
});

test('unsent frames and unread messages go along, in order', async () => {
  const daemon = await Daemon.start(chat('v1'));
  const client = await wsClient(daemon.port);
  client.pause();
  for (const text of ['flood', 'a', 'b']) client.send(text);
  await expect.poll(async () => (await daemon.command('connections')).clients[0].unsent).toBeGreaterThan(0);
  expect(await daemon.reloadQuietly(chat('v2'))).toMatchObject({ moved: 1 });
  client.resume();
  for (let count = 0; count < 12; count++)
    expect((await client.next()) === String(count).padEnd(1e6)).toBe(true);
  expect([await client.next(), await client.next(), await client.next()]).toEqual([
    'v1 1 flood',
    'v2 2 a',
    'v2 3 b',
  ]);
});

test('pings go on in the new worker, which closes a peer that stops answering', async () => {
  const options = { wsPingInterval: 0.5 };
  const daemon = await Daemon.start(chat('v1', options));
  const client = await wsClient(daemon.port);
  expect(await daemon.reloadQuietly(chat('v2', options))).toMatchObject({ moved: 1 });
  await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(1);
  for (let count = 0; count < 2; count++) await once(client, 'ping');
  expect(await client.ask('x')).toBe('v2 1 x');
  client.pause();
  await expect.poll(async () => (await daemon.command('connections')).clients).toEqual([]);
});

test('one that cannot move is told 1001 at the deadline, and counted', async () => {
  const daemon = await Daemon.start(chat('v1', { drainTimeout: 1 }));
  const client = await wsClient(daemon.port);
  await client.ask('pin');
  await daemon.reloadQuietly(chat('v2', { drainTimeout: 1 }));
  expect(await client.ended).toEqual([1001, '']);
  await expect.poll(() => daemon.losses()).toEqual({ drain: 1 });
});

test('a dialled WebSocket moves with its client, to a worker that has no such port', async () => {
  const backend = await serve({ port: '127.0.0.1:0/ws' }, echoMessages);
  const daemon = await Daemon.command([
    'wrap',
    '--listen-port=127.0.0.1:0',
    `--dest-port=${backend.listeners[0].show()}`,
    '--reload-probation=0',
  ]);
  const client = await hold(daemon.port);
  expect(await client.ask('one')).toBe('one');
  expect(await daemon.command('reload')).toMatchObject({ moved: 1 });
  expect(await client.ask('two')).toBe('two');
});

test('under a supervisor of Portwright 0.1 it moves, and a worker of 0.1 is never given one', async (context) => {
  const daemon = await startRelease(context, RELEASE_WITH_MOVES);
  await daemon.reloadQuietly(chat('v1'));
  const client = await wsClient((await daemon.status()).listeners[0].port);
  expect(await daemon.reloadQuietly(chat('v2'))).toMatchObject({ moved: 1 });
  install(context, daemon.directory, RELEASE_WITH_MOVES);
  const ownProtocol = chat('v3').replace(
    'new App({',
    'new App({ protocols: { ws: { object: (info, server) => new SocketListener(info, server) } },',
  );
  const report = await daemon.reloadQuietly(
    ownProtocol.replace('import { codecs,', 'import { SocketListener,'),
  );
  expect(report).toEqual({ generation: 4 });
  expect(await client.ask('x')).toBe('v2 1 x');
});
