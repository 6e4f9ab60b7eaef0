/** The opening handshake, as a server and as a client. */
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect, option, Server, SocketListener } from 'portwright';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { exchange, hold, plainServer, talker } from '../support/clients.ts';
import { serve } from '../support/embedded.ts';
import { certificate, ROOT, scratch } from '../support/files.ts';
import { execute, portwright } from '../support/processes.ts';
import { echoMessages, FIN, frame, rawClient, request, TEXT, wsClient } from '../support/websocket.ts';

const start = (options, members = echoMessages) => serve({ port: '127.0.0.1:0/ws', ...options }, members);
const statusOf = async ({ port }, text, options) => (await rawClient(port, text, options)).status;

test("the RFC's own example is answered, and a frame may come with the request", async () => {
  const { port } = await start({ wsProtocols: ['superchat', 'chat'] });
  const text = request({
    Connection: 'keep-alive, UPGRADE',
    Upgrade: 'WebSocket',
    'Sec-WebSocket-Protocol': 'chat, superchat',
  });
  const client = await rawClient(port, text + frame(FIN | TEXT, 'early').toString('latin1'));
  expect(client.head).toMatch(
    /^HTTP\/1.1 101 .*Sec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK\+xOo=\nSec-WebSocket-Protocol: superchat$/s,
  );
  expect(String((await client.next()).payload)).toBe('early');
});

test.each([
  [426, request({ Upgrade: undefined, Connection: undefined })],
  [426, request({ 'Sec-WebSocket-Version': '8' })],
  [426, request({ Upgrade: 'h2c' })],
  [400, request({ Connection: 'close' })],
  [400, request({ 'Sec-WebSocket-Key': 'MARKER' })],
  [400, request({ 'Sec-WebSocket-Key': undefined })],
  [400, request({ Host: undefined })],
  [400, request({ host: 'MARKER' })],
  [400, request({ 'Content-Length': '1' })],
  [400, request({}, 'GET /chat HTTP/1.0')],
  [400, '\x16\x03\x01MARKER'],
  [405, request({}, 'POST /chat HTTP/1.1')],
  [404, request({}, 'GET /MARKER HTTP/1.1')],
  [403, request({ Origin: 'https://MARKER.test' }, 'GET /chat HTTP/1.1')],
  [431, request({ Cookie: 'MARKER'.repeat(3000) })],
  [431, '\r\n'.repeat(9000)],
  [408, 'GET /chat HTTP/1.1\r\n'],
])('request %# gets %i, with nothing of it in the answer', async (status, text) => {
  const denied = [];
  const server = await start({ wsPath: '/chat', wsHandshakeTimeout: status === 408 ? 0.2 : 10 });
  server.on('denied', (_client, reason) => denied.push(reason));
  const client = await rawClient(server.port, text);
  expect([client.status, client.head + (await client.rest())]).toEqual([
    status,
    expect.not.stringContaining('MARKER'),
  ]);
  expect(denied).toEqual(['handshake']);
});

test.each([
  [
    undefined,
    {
      'https://ours.test': 101,
      'HTTP://Ours.Test:80': 101,
      'http://ours.test:81': 403,
      'https://ours.test.evil.test': 403,
      null: 403,
    },
  ],
  [['https://App.test:443/'], { 'https://app.test': 101, 'http://app.test': 403, 'https://ours.test': 403 }],
  ['*', { 'https://any.test': 101, null: 101 }],
])('with wsOrigins %j, only the right origins connect', async (wsOrigins, expected) => {
  const server = await start({ wsOrigins });
  for (const [Origin, status] of Object.entries(expected))
    expect([Origin, await statusOf(server, request({ Origin }))]).toEqual([Origin, status]);
  expect(await statusOf(server, request())).toBe(101);
  if (wsOrigins !== '*')
    expect(server.records.at(-1)).toMatchObject({
      level: 40,
      msg: expect.stringMatching(/origin "http.* wsOrigins/),
    });
});

test('allowDenyHook sees the request. Its refusal is a 403, and its error a 500', async () => {
  const server = await start(
    {},
    {
      postAcceptHook: (client) => void client.write('hello'),
      allowDenyHook: ({ webSocket }) =>
        webSocket.url === '/throw' ? Promise.reject(new Error('x')) : webSocket.headers.cookie === 'right',
      processRequest: (client) =>
        void client.write(JSON.stringify([client.webSocket.url, client.webSocket.protocol])),
    },
  );
  const refused = await rawClient(server.port, request({ Cookie: 'wrong' }));
  expect([refused.status, await refused.rest()]).toEqual([403, 'Forbidden\n']);
  expect(await statusOf(server, request({}, 'GET /throw HTTP/1.1'))).toBe(500);
  const admitted = await rawClient(server.port, request({ Cookie: 'right' }, 'GET /a?b=c HTTP/1.1'));
  expect(await admitted.untilClose()).toEqual(['hello', '["/a?b=c",""]', 1000]);
});

test('a hook may read the first message, and then refuse with a code', async () => {
  const allowDenyHook = async (client) => (await client.readMessage()) === 'token';
  const { port } = await start(
    {},
    {
      allowDenyHook,
      requestDeniedHook: (client) => client.close({ code: 4401 }),
      processRequest: echoMessages,
    },
  );
  const [good, bad] = [await wsClient(port), await wsClient(port)];
  good.send('token');
  bad.send('guess');
  expect([await good.ask('hi'), await bad.ended]).toEqual(['hi', [4401, '']]);
});

test("X-Forwarded-For counts only from wsTrustProxy, and then the rules and the limits go by the client's address", async () => {
  const options = {
    wsTrustProxy: ['127.0.0.1', '10.0.0.0/8'],
    cidrAllow: ['192.0.2.0/24', '2001:db8::/32', '127.0.0.2'],
    maxConnectionsPerIp: 1,
  };
  const { port } = await start(options, (client) => client.write(client.peerAddr) && client.read());
  const seenAs = async (forwarded, localAddress) => {
    const client = await rawClient(port, request({ 'X-Forwarded-For': forwarded }), { localAddress });
    return client.status === 101 ? String((await client.next()).payload) : client.status;
  };
  expect(await seenAs('203.0.113.1, 192.0.2.1, 10.1.1.1')).toBe('192.0.2.1');
  expect(await seenAs('[2001:DB8:0::1]:99')).toBe('2001:db8::1');
  expect([
    await seenAs('192.0.2.1'),
    await seenAs('192.0.2.2, 203.0.113.1'),
    await seenAs(undefined),
    await seenAs('unknown'),
  ]).toEqual([403, 403, 403, 400]);
  expect(await seenAs('192.0.2.3', '127.0.0.2')).toBe('127.0.0.2');
});

test.each([
  [[], 'undefined'],
  ['10.0.0.1', '192.0.2.1'],
])('with wsTrustProxy %j, a unix peer that names 192.0.2.1 is seen as %s', async (wsTrustProxy, expected) => {
  const path = `${scratch()}/s`;
  await start({ port: `${path}|ws`, wsTrustProxy }, (client) => client.write(`${client.peerAddr}`));
  const client = await wsClient(`ws+unix:${path}:/`, { headers: { 'X-Forwarded-For': '192.0.2.1' } });
  expect(await client.next()).toBe(expected);
});

describe('wsFallback', () => {
  const wsFallback = async (incoming, response) => {
    if (incoming.url === '/throw') throw new Error('no page');
    response.end(`${incoming.socket.remoteAddress} ${Buffer.concat(await incoming.toArray()).length}`);
  };

  test('answers other requests, with their bodies, and its error is a 500', async () => {
    const server = await start({ wsFallback });
    const url = `http://127.0.0.1:${server.port}`;
    expect(await (await fetch(url, { method: 'POST', body: 'x'.repeat(500_000) })).text()).toBe(
      '127.0.0.1 500000',
    );
    expect(await exchange(server.port, request({ Upgrade: 'h2c' }))).toMatch(
      /^HTTP\/1.1 200 .*127.0.0.1 0$/s,
    );
    expect((await fetch(url)).headers.get('connection')).toBe('close');
    expect([(await fetch(`${url}/throw`)).status, server.records.at(-1).err.message]).toEqual([
      500,
      'no page',
    ]);
    expect(await (await wsClient(server.port)).ask('hi')).toBe('hi');
  });

  test('is behind the access rules', async () => {
    const server = await start({ wsFallback, wsTrustProxy: '127.0.0.1', cidrAllow: '192.0.2.1' });
    const get = (address) =>
      exchange(server.port, `GET / HTTP/1.1\r\nHost: a\r\nX-Forwarded-For: ${address}\r\n\r\n`);
    expect([await get('192.0.2.1'), await get('192.0.2.2')]).toEqual([
      expect.stringMatching(/192.0.2.1 0$/),
      expect.stringMatching(/^HTTP\/1.1 403/),
    ]);
  });
});

test('a stop does not wait for a connection that has sent no request', async () => {
  const server = await start({ wsHandshakeTimeout: 0 });
  const silent = await hold(server.port);
  await wsClient(server.port);
  await server.stop({ timeout: 3600 });
  expect(await silent.rest()).toBe('');
});

test('one handler serves tcp, and WebSockets on a path and with TLS, each port with its own options', async () => {
  const directory = scratch();
  const { options } = await certificate(directory);
  const port = ['127.0.0.1:0', `${directory}/s|ws`, { port: '127.0.0.2:0/wss', wsPath: '/only' }];
  const { listeners } = await start({ port, ...options }, (client) =>
    client.lines().forEach((line) => client.write(`${line}\n`)),
  );
  expect(await exchange(listeners[0].port, 'hi\n')).toBe('hi\n');
  expect(await (await wsClient(`ws+unix:${directory}/s:/`)).ask('hi\n')).toBe('hi\n');
  await using dialled = await connect(`${directory}/s|ws`);
  expect(await dialled.write('hi\n').then(() => dialled.readMessage())).toBe('hi\n');
  expect(await (await wsClient(`wss://127.0.0.2:${listeners[2].port}/only`)).ask('hi\n')).toBe('hi\n');
  await expect(wsClient(`wss://127.0.0.2:${listeners[2].port}/`)).rejects.toThrow('404');
});

test('a conf file has the options, and a wrong one is named', async () => {
  const check = (line) =>
    portwright(['check', '--conf-file=conf'], { cwd: scratch({ conf: `port 127.0.0.1:80/ws\n${line}\n` }) });
  expect(await check('ws_path /a\nws_origins https://a.test\nws_compression')).toEqual({
    status: 0,
    stdout: '127.0.0.1:80/ws\n',
    stderr: '',
  });
  expect((await check('ws_origins a.test')).stderr).toMatch(/ws_origins cannot be "a.test": it must be/);
  await expect(start({ port: { port: '127.0.0.1:0/ws', wsPth: '/' } })).rejects.toThrow(
    /Did you mean wsPath/,
  );
});

test("a user's own protocol and option of the same names still win", async () => {
  const protocols = { ws: { object: (info, server) => new SocketListener(info, server) } };
  const own = await start({ port: { port: '127.0.0.1:0/ws', flavour: 1, wsPath: 7 }, protocols }, {});
  expect(await exchange(own.port, 'plain')).toBe('plain');
  class Mine extends Server {
    static options = { wsPath: option.integer({ help: 'x', default: 7 }) };
  }
  const server = await new Mine({ port: '127.0.0.1:0/ws', logLevel: 0 }).start();
  onTestFinished(() => server.stop());
  expect(String(await (await wsClient(server.listeners[0].port)).ask('hi'))).toBe('hi');
});

test('a server with no such port loads none of it', async () => {
  const [chunk] = readdirSync(`${ROOT}/dist`).filter(
    (name) => name.endsWith('.js') && readFileSync(`${ROOT}/dist/${name}`, 'utf8').includes('258EAFA5'),
  );
  const script = (
    proto,
  ) => `import { Session } from 'node:inspector'; import { createServer } from 'portwright';
    const server = await createServer({ port: '127.0.0.1:0/${proto}', logLevel: 0 }, () => {}).start();
    const session = new Session();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => params.url.endsWith('${chunk}') && console.log('loaded')).post('Debugger.enable');
    await server.stop();`;
  const cwd = scratch({ 'tcp.mjs': script('tcp'), 'ws.mjs': script('ws') });
  const outputs = await Promise.all(
    ['tcp', 'ws'].map((proto) => execute(process.execPath, [`${proto}.mjs`], { cwd })),
  );
  expect(outputs.map(({ status, stdout }) => [status, stdout])).toEqual([
    [0, ''],
    [0, 'loaded\n'],
  ]);
});

describe('connect()', () => {
  test.each([false, true])(
    "talks to the ws package's server. With compression: %s",
    async (wsCompression) => {
      const server = new WebSocketServer({ host: '127.0.0.1', port: 0, perMessageDeflate: { threshold: 0 } });
      onTestFinished(() => server.close());
      await once(server, 'listening');
      const accepted = once(server, 'connection');
      const options = {
        wsPath: '/a?b',
        wsProtocols: ['one', 'two'],
        wsHeaders: { Authorization: 'token' },
        wsCompression,
      };
      const connection = await connect(`localhost:${server.address().port}/ws`, { ipv: 4, ...options });
      const [socket, { url, headers }] = await accepted;
      socket.on('message', (data, binary) => socket.send(data, { binary }));
      expect([url, headers.host, headers.authorization]).toEqual([
        '/a?b',
        `localhost:${server.address().port}`,
        'token',
      ]);
      expect([connection.webSocket.protocol, socket.extensions]).toEqual([
        'one',
        wsCompression ? 'permessage-deflate' : '',
      ]);
      for (const message of ['', 'é'.repeat(70_000), Buffer.of(1, 2)])
        expect(await connection.write(message).then(() => connection.readMessage())).toEqual(message);
      const [[code, reason]] = await Promise.all([
        once(socket, 'close'),
        connection.close({ code: 4000, reason: 'done' }),
      ]);
      expect([code, String(reason), connection.webSocket.closeCode]).toEqual([4000, 'done', 4000]);
    },
  );

  const UPGRADED =
    'HTTP/1.1 101 x\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ACCEPT\r\n';
  async function answering(answer) {
    const { port } = await plainServer(async (socket) => {
      let key;
      for (let line = await talker(socket).line(); line; line = await socket.line())
        key ??= /^Sec-WebSocket-Key: (.*)/.exec(line)?.[1];
      const accept = createHash('sha1').update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest('base64');
      if (answer !== undefined) socket.end(answer.replace('ACCEPT', accept), 'latin1');
    });
    return `127.0.0.1:${port}/ws`;
  }

  test.each([
    ['HTTP/1.1 403 No\r\n\r\n', /answered with 403/],
    ['SSH-2.0\r\n', /not valid HTTP/],
    ['', /closed the connection/],
    [`${UPGRADED.replace('ACCEPT', 'x')}\r\n`, /Accept is wrong/],
    [`${UPGRADED.replace('websocket', 'h2c')}\r\n`, /something else/],
    [`${UPGRADED}Sec-WebSocket-Protocol: other\r\n\r\n`, /not in wsProtocols/],
    [`${UPGRADED}Sec-WebSocket-Extensions: permessage-deflate\r\n\r\n`, /not offered/],
    [`${UPGRADED}X: ${'x'.repeat(20_000)}\r\n\r\n`, /HEADER_OVERFLOW|too long/],
    [undefined, /took more than/],
  ])('refuses answer %#', async (answer, message) => {
    await expect(
      connect(await answering(answer), { wsCompression: true, timeout: answer === undefined ? 0.2 : 30 }),
    ).rejects.toThrow(message);
  });

  test('takes a message that comes with the answer, and refuses a masked one', async () => {
    const frames = Buffer.concat([frame(FIN | TEXT, 'first', null), frame(FIN | TEXT, 'masked')]);
    await using connection = await connect(await answering(`${UPGRADED}\r\n${frames.toString('latin1')}`));
    expect(await connection.readMessage()).toBe('first');
    await expect(connection.readMessage()).rejects.toThrow(/from a server is masked/);
  });

  test('puts no line end of a path or a header into the request', async () => {
    const port = await answering('');
    await expect(connect(port, { wsPath: '/\r\nX: y' })).rejects.toMatchObject({
      code: 'ERR_INVALID_OPTION',
    });
    await expect(connect(port, { wsHeaders: { A: 'b\r\nX: y' } })).rejects.toMatchObject({
      code: 'ERR_INVALID_OPTION',
    });
  });
});
