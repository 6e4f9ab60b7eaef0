/** A WebSocket after its handshake: messages, limits, pings and the close. */
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { codecs, connect, ProtoWrap, pipe, Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { describe, expect, test } from 'vitest';
import { ask, plainServer } from '../support/clients.ts';
import { captured, ENGINES, serve, signal } from '../support/embedded.ts';
import {
  BINARY,
  CLOSE,
  CONTINUATION,
  closeFrame,
  compressed,
  echoMessages,
  FIN,
  frame,
  PING,
  PONG,
  RSV1,
  rawClient,
  request,
  TEXT,
  wsClient,
} from '../support/websocket.ts';

const OFFER = request({ 'Sec-WebSocket-Extensions': 'permessage-deflate' });
const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');

describe.each(ENGINES)('on the %s engine', (engine) => {
  const start = (options, members = echoMessages) =>
    serve({ port: '127.0.0.1:0/ws', engine, ...options }, members);

  test.each([false, true])(
    'messages of each kind and size come back as they were. With compression: %s',
    async (wsCompression) => {
      const client = await wsClient((await start({ wsCompression })).port);
      const sizes = [0, 1, 125, 126, 20_000, 65_535, 65_536, 1_000_000];
      const messages = sizes.flatMap((size) => [
        'a'.repeat(size),
        `\ufeff${'€'.repeat(size)}`,
        Buffer.alloc(size, 0xfe),
      ]);
      for (const message of messages) client.send(message);
      for (const message of messages) {
        const back = await client.next();
        expect(typeof message === 'string' ? back === message : message.equals(back)).toBe(true);
      }
      expect(client.extensions).toBe(wsCompression ? 'permessage-deflate' : '');
    },
  );

  test.each([
    [1002, 'an unmasked frame', frame(FIN | TEXT, 'a', null)],
    [1002, 'a reserved bit', frame(FIN | 0x20 | TEXT)],
    [1002, 'RSV1 on a continuation', Buffer.concat([frame(RSV1 | TEXT), frame(FIN | RSV1)])],
    [1002, 'RSV1 on a ping', frame(FIN | RSV1 | PING)],
    [1002, 'a reserved opcode', frame(FIN | 3)],
    [1002, 'a fragmented ping', frame(PING)],
    [1002, 'a long ping', frame(FIN | PING, 'x'.repeat(126))],
    [1002, 'a continuation of nothing', frame(FIN | CONTINUATION)],
    [1002, 'a message inside another', Buffer.concat([frame(TEXT, 'a'), frame(FIN | TEXT, 'b')])],
    [1002, 'a length in too long a form', bytes('81 fe 0001 00000000 61')],
    [1002, 'the highest bit of a length', bytes('82 ff 8000000000000000')],
    [1002, 'half a close code', frame(FIN | CLOSE, 'x')],
    [1002, 'a reserved close code', closeFrame(1005)],
    [1007, 'a close reason that is not UTF-8', closeFrame(1000, bytes('c3'))],
    [1007, 'a surrogate', frame(FIN | TEXT, bytes('eda080'))],
    [
      1007,
      'a text that ends inside a character',
      Buffer.concat([frame(TEXT, bytes('e2')), frame(FIN, bytes('82'))]),
    ],
    [1007, 'broken compression', frame(FIN | RSV1 | BINARY, bytes('ffffffff'))],
    [1007, 'a compressed text that is not UTF-8', frame(FIN | RSV1 | TEXT, compressed(bytes('ff')))],
    [
      1008,
      'a run of empty fragments',
      Buffer.concat([frame(TEXT), ...Array(1000).fill(frame(CONTINUATION))]),
    ],
    [1009, 'the header of a long message', bytes('82 fe 03e9')],
    [
      1009,
      'fragments that are too long together',
      Buffer.concat([frame(BINARY, 'x'.repeat(1000)), bytes('80 81')]),
    ],
    [1009, 'a message that inflates too far', frame(FIN | RSV1 | BINARY, compressed(Buffer.alloc(1001)))],
  ])(
    '%i answers %s, after the messages before it, and ends only that connection',
    async (code, _name, wrong) => {
      const server = await start({ maxReadBytes: 1000, wsCompression: true });
      const [client, other] = [await rawClient(server.port, OFFER), await wsClient(server.port)];
      client.write(Buffer.concat([frame(FIN | TEXT, 'before'), wrong, frame(FIN | TEXT, 'after')]));
      expect([await client.untilClose(), await client.next(), await other.ask('fine')]).toEqual([
        ['before', code],
        null,
        'fine',
      ]);
      expect(server.records.at(-1)).toMatchObject({
        level: 30,
        code: code === 1009 ? 'ERR_READ_LIMIT' : 'ERR_FRAME',
      });
    },
  );

  test('a handler that never reads still has its pings, its close and its violations answered', async () => {
    const server = await start({}, (client) => client.closed);
    const [polite, rude] = [await rawClient(server.port), await rawClient(server.port)];
    polite.write(
      Buffer.concat([frame(TEXT, 'a'), frame(FIN | PING, 'p'), frame(FIN | PONG), closeFrame(4000, 'bye')]),
    );
    rude.write(frame(FIN | RSV1 | TEXT));
    expect([await polite.untilClose(), await polite.next(), await rude.untilClose()]).toEqual([
      ['pong p', 4000],
      null,
      [1002],
    ]);
    expect(server.records.at(-1).msg).toMatch('reserved bit');
  });

  test.each([
    ['returns', () => {}, [1000, '']],
    ['throws', () => Promise.reject(new Error('secret')), [1011, '']],
    ['closes', (client) => client.close({ code: 4001, reason: 'é' }), [4001, 'é']],
    ['gives a wrong code', (client) => client.close({ code: 1005 }), [1011, '']],
    ['gives a long reason', (client) => client.close({ reason: 'é'.repeat(62) }), [1011, '']],
    ['destroys', (client) => sleep(20).then(() => client.destroy()), [1006, '']],
  ])('a handler that %s ends with its code', async (_name, handler, expected) => {
    expect(await (await wsClient((await start({}, handler)).port)).ended).toEqual(expected);
  });

  test.each([
    [(client) => client.close(4002, 'why'), [null, 4002, 'why']],
    [(client) => client.close(), [null, 1005, '']],
    [(client) => client.terminate(), [null, 1006, '']],
  ])("the peer's close %# is told to the handler", async (leave, expected) => {
    const handler = captured(async (client) => [
      await client.readMessage(),
      client.webSocket.closeCode,
      client.webSocket.closeReason,
    ]);
    leave(await wsClient((await start({}, handler)).port));
    expect(await handler.result).toEqual(expected);
  });

  test('TCP is ended only after the answer to our Close frame, or without it after a while', async () => {
    const { port } = await start({}, () => {});
    const [answering, silent] = [
      await rawClient(port, request(), { allowHalfOpen: true }),
      await rawClient(port),
    ];
    expect([await answering.untilClose(), await sleep(100), answering.readableEnded]).toEqual([
      [1000],
      undefined,
      false,
    ]);
    answering.write(closeFrame(1000));
    expect([await answering.next(), await silent.untilClose(), await silent.next()]).toEqual([
      null,
      [1000],
      null,
    ]);
  });

  test.each([0, 3600])('a stop with %i s says 1001, after what onDrain has written', async (timeout) => {
    const server = await start(
      {},
      (client) =>
        client.onDrain((phase) => phase === 'closing' && client.write('bye')) ?? echoMessages(client),
    );
    const client = await wsClient(server.port);
    await server.stop({ timeout });
    expect([await client.next(), await client.ended]).toEqual(['bye', [1001, '']]);
  });

  test('a peer that answers no ping is closed. One that does stays, until idleTimeout', async () => {
    const errors = [];
    const server = await start({ wsPingInterval: 0.3, idleTimeout: 1.5 }, (client) =>
      client.read().catch(({ message }) => errors.push(message)),
    );
    const [deaf, alive] = [await rawClient(server.port), await wsClient(server.port)];
    expect([(await deaf.next()).opcode, await deaf.next()]).toEqual([PING, null]);
    expect(await alive.ended).toEqual([1001, '']);
    expect(errors).toEqual([expect.stringMatching('wsPingInterval'), expect.stringMatching('idleTimeout')]);
  });

  test('a peer whose pong waits behind messages that the handler has not read is not taken for dead', async () => {
    const release = signal();
    const { port } = await start({ wsPingInterval: 0.2 }, (client) =>
      release.then(() => echoMessages(client)),
    );
    const client = await wsClient(port);
    for (let count = 0; count < 100; count++) client.send('x'.repeat(20_000));
    await sleep(800);
    release.give();
    for (let count = 0; count < 100; count++) expect((await client.next())?.length).toBe(20_000);
  });

  test('a peer that does not read is owed one pong, for its last ping', async () => {
    const [behind, done] = [signal(), signal()];
    const { port } = await start({}, async (client) => {
      client.fullDuplex = true;
      client.write(Buffer.alloc(15e6));
      behind.give();
      done.give(await client.readMessage());
    });
    const client = await rawClient(port);
    client.pause();
    await behind;
    client.write(
      Buffer.concat([
        ...Array(20_000).fill(frame(FIN | PING, 'early')),
        frame(FIN | PING, 'last'),
        frame(FIN | TEXT, 'end'),
      ]),
    );
    await done;
    client.resume();
    expect((await client.next()).payload.length).toBe(15e6);
    expect((await client.untilClose()).length).toBeLessThanOrEqual(2);
  });

  test('reads of bytes see one stream, and mix with reads of messages. Each write is one message', async () => {
    const codec = codecs.length({ bytes: 1 });
    const { port } = await start({}, async (client) => {
      const parts = [
        await client.readLine(),
        String(await client.readFrame(codec)),
        await client.readMessage(),
        await client.readMessage(),
      ];
      client.write(JSON.stringify(parts));
      client.write('');
      for (const text of ['a', 'b']) client.writeFrame(codec, Buffer.from(text));
    });
    const client = await wsClient(port);
    for (const message of ['li', '', Buffer.from('ne\n\x03a'), 'bcrest', 'whole']) client.send(message);
    const expected = ['["line","abc","rest","whole"]', '', Buffer.from('\x01a'), Buffer.from('\x01b')];
    expect([await client.next(), await client.next(), await client.next(), await client.next()]).toEqual(
      expected,
    );
  });

  test("a read's own limit refuses or skips a message, and its timeout loses none", async () => {
    const handler = captured(async (client) => [
      await client.readMessage({ timeout: 0.05 }).catch(({ code }) => client.write('go') && code),
      await client.readMessage({ maxBytes: 2, oversize: 'skip' }),
      await client.readMessage({ maxBytes: 2 }).catch(({ code }) => code),
    ]);
    const client = await wsClient((await start({}, handler)).port);
    await client.next();
    for (const text of ['long', 'ok', 'long']) client.send(text);
    expect(await handler.result).toEqual(['ERR_READ_TIMEOUT', 'ok', 'ERR_READ_LIMIT']);
  });

  test("a topic's messages reach tcp subscribers as bytes, and WebSockets as one message each", async () => {
    const server = await start(
      { port: ['127.0.0.1:0/ws', '127.0.0.2:0'], wsCompression: true },
      async (client) => {
        await server.cluster.subscribe('room', client);
        client.write('in\n');
        await client.read();
      },
    );
    const sockets = await Promise.all(
      [false, false, false, false, true].map((perMessageDeflate) =>
        wsClient(server.port, { perMessageDeflate }),
      ),
    );
    await using plain = await connect(server.listeners[1].show());
    await Promise.all([plain.readLine(), ...sockets.map((one) => one.next())]);
    const messages = ['a', 'é'.repeat(200), '', 'b', Buffer.from('c'), 'x'.repeat(20_000), '\n'];
    for (const message of messages) server.cluster.publish('room', message);
    for (const socket of sockets)
      for (const message of messages) expect(await socket.next()).toEqual(message);
    expect(await plain.readLine()).toBe(messages.join('').trimEnd());
  });

  test('pipe() keeps messages whole between two WebSockets', async () => {
    const backend = await start();
    const { port } = await start({}, async (client) =>
      pipe(client, await connect(backend.listeners[0].show(), { engine })),
    );
    const client = await wsClient(port);
    const messages = ['text', '', Buffer.of(1), 'more'];
    for (const message of messages) client.send(message);
    for (const message of messages) expect(await client.next()).toEqual(message);
    client.close(1000);
    expect(await client.ended).toEqual([1000, '']);
  });

  test('a wrapper listens on it, and dials it', async () => {
    const echo = await plainServer((socket) => socket.pipe(socket));
    const front = await serve(
      {
        listenPort: '127.0.0.1:0/ws',
        wsPath: '/in',
        destPort: `127.0.0.1:${echo.port}`,
        maxLineLength: 3,
        engine,
      },
      {},
      ProtoWrap,
    );
    const outer = await serve(
      { destPort: { port: `127.0.0.1:${front.port}/ws`, wsPath: '/in' }, engine },
      {},
      ProtoWrap,
    );
    expect(await ask(outer.port, 'abcdef')).toBe('abc');
  });
});

test('messages() on a stream of bytes says what to use instead', async () => {
  const handler = captured((client) => client.readMessage());
  await ask((await serve({}, handler)).port, '');
  expect(await handler.result).toMatchObject({
    code: 'ERR_STATE',
    message: expect.stringContaining('lines() or frames()'),
  });
});

test('a handler that does not read holds its peer up', async () => {
  const { port } = await serve({ port: '127.0.0.1:0/ws' }, (client) => client.closed);
  const client = await rawClient(port);
  const block = Buffer.concat(Array(100_000).fill(frame(FIN | TEXT)));
  let blocks = 0;
  const drains = () => once(client, 'drain', { signal: AbortSignal.timeout(300) }).catch(() => false);
  while (blocks < 100 && (client.write(block) || (await drains()))) blocks++;
  expect(blocks).toBeLessThan(50);
});

test('testServer has WebSockets if the ports do, and moves them', async () => {
  const version = (name) =>
    class extends Server {
      processRequest(client) {
        return this.resumeRequest(client, { count: 0 });
      }
      async resumeRequest(client, state) {
        client.resumeState = state;
        if (!client.webSocket) return client.write('tcp\n');
        for await (const text of client.messages())
          client.write(`${name} ${++state.count} ${text} ${client.webSocket.url}`);
      }
    };
  await using server = await testServer(version('old'), {
    port: ['localhost:80/wss', 81],
    wsPath: '/a',
    logLevel: 0,
  });
  const client = await server.connect({ split: 1 });
  expect(await client.write('x').then(() => client.readMessage())).toBe('old 1 x /a');
  await server.reload(version('new'));
  expect(await client.write('y').then(() => client.readMessage())).toBe('new 2 y /a');
  await expect(server.connect({ wsPath: '/b' })).rejects.toThrow('404');
  expect(await (await server.connect({ proto: 'tcp' })).readLine()).toBe('tcp');
});
