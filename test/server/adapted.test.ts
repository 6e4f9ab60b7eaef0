/** Each application is run twice with the same client: once listening itself, and once behind an adapter. */
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { createServer, httpHandler, netHandler } from 'portwright';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { fastify, fastifyWebsocket } from '../peers/index.ts';
import { hold } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { serve, signal } from '../support/embedded.ts';
import { certificate, ROOT, scratch } from '../support/files.ts';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';
const EXPECTING = 'POST / HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n';
const UPGRADE = 'GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n';
const TLS = { tls: { rejectUnauthorized: false, ALPNProtocols: ['http/1.1'] } };
const ok = (_request, response) => response.end('ok');

async function alone(app) {
  const server = app.server ?? app;
  if (app.server) await app.listen({ host: '127.0.0.1', port: 0 });
  else await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const stop = () => (app.server ? app.close() : new Promise((resolve) => server.close(resolve)));
  return { port: server.address().port, stop };
}

async function adapted(app, options = {}) {
  const handler = app.constructor === net.Server ? netHandler(app) : httpHandler(app);
  const server = createServer({ port: '127.0.0.1:0', logLevel: 0, ...options }, handler);
  onTestFinished(() => server.stop({ timeout: 0 }));
  await server.start();
  return { port: server.listeners[0].port, stop: () => server.stop({ timeout: 3600 }) };
}

/** Returns what the scenario saw, after checking that it is the same both ways. */
async function bothWays(scenario, { ourTls = false, ...options } = {}) {
  const { key, cert, options: files } = await certificate(scratch());
  const ours = { ...options, ...(ourTls && { port: '127.0.0.1:0/tls', ...files }) };
  const [expected, seen] = await Promise.all(
    [alone, (app) => adapted(app, ours)].map((start) => scenario(start, { key, cert })),
  );
  expect(seen).toEqual(expected);
  return seen;
}

const SERVERS = {
  http: [(listener) => http.createServer(listener)],
  https: [(listener, pair) => https.createServer(pair, listener), TLS],
  'https on a tls port': [(listener, pair) => https.createServer(pair, listener), TLS, { ourTls: true }],
  'https on a direct tls port': [
    (listener, pair) => https.createServer(pair, listener),
    TLS,
    { ourTls: true, sslRecordLayer: 'direct' },
  ],
  'HTTP/1.1 of http2': [
    (listener, pair) => http2.createSecureServer({ ...pair, allowHTTP1: true }, listener),
    TLS,
  ],
  'HTTP/1.1 of http2 on a tls port': [
    (listener, pair) => http2.createSecureServer({ ...pair, allowHTTP1: true }, listener),
    TLS,
    { ourTls: true },
  ],
};

describe.each(Object.entries(SERVERS))('%s', (_name, [make, dial, options]) => {
  test('requests under way outlast a stop, which ends with the last response', async () => {
    const [arrived, release] = [[], signal()];
    const slow = async (request, response) => {
      if (request.url === '/streaming') response.writeHead(200, { 'content-length': 5 }).flushHeaders();
      arrived.push(request);
      await release;
      response.end('done\n');
    };
    const { key, cert, options: files } = await certificate(scratch());
    const app = make(slow, { key, cert }).on('checkContinue', slow);
    app.keepAliveTimeout = 3_600_000;
    const { port, stop } = await adapted(
      app,
      options ? { port: '127.0.0.1:0/tls', sslRecordLayer: options.sslRecordLayer, ...files } : {},
    );
    const requests = [GET, GET.replace('/', '/streaming'), `${EXPECTING}hi`, GET.slice(0, 20)];
    const clients = await Promise.all(requests.map(() => hold(port, { ...dial, allowHalfOpen: true })));
    const idle = await hold(port, dial);
    for (const [index, client] of clients.entries()) client.write(requests[index]);
    await expect.poll(() => arrived.length).toBe(3);
    const stopped = stop();
    // Every connection has been judged by the time that the idle one is closed.
    await idle.rest();
    await sleep(50);
    clients[3].write(GET.slice(20));
    release.give();
    for (const client of clients) expect(await client.rest()).toMatch(/200 OK.*done\n/s);
    await stopped;
  });

  test("the server's own listeners and timeouts apply", async () => {
    const seen = await bothWays(
      async (start, pair) => {
        const app = make(
          (_request, response) => response.setTimeout(50, () => response.writeHead(503).end()),
          pair,
        )
          .on('checkContinue', (_request, response) => response.writeHead(413).end())
          .on('checkExpectation', (_request, response) => response.writeHead(412).end())
          .on('upgrade', (_request, socket) => socket.end('HTTP/1.1 101 Mine\r\n\r\n'));
        Object.assign(app, { headersTimeout: 1000, connectionsCheckingInterval: 50 });
        const { port } = await start(app);
        const requests = [
          GET,
          EXPECTING,
          EXPECTING.replace('100-continue', 'x'),
          UPGRADE,
          'GET / HTTP/1.1\r\n',
          '?\r\n\r\n',
        ];
        return Promise.all(
          requests.map(async (request) => (await hold(port, dial)).ask(request.slice(0, -2))),
        );
      },
      { idleTimeout: 60, ...options },
    );
    expect(seen.slice(0, 4).map((line) => line.split(' ')[1])).toEqual(['503', '413', '412', '101']);
  });
});

test.each([
  ['node:http', () => http.createServer(ok)],
  [
    'node:net',
    () => net.createServer((socket) => socket.on('data', () => socket.write('HTTP/1.1 200 OK\r\n'))),
  ],
])('a %s server listens, counts, limits and closes', async (_name, make) => {
  const seen = await bothWays(async (start) => {
    const events = [];
    const app = Object.assign(make(), { maxConnections: 1 });
    let address;
    app.on('listening', () => {
      address = app.address();
    });
    for (const name of ['listening', 'connection', 'drop', 'close']) app.on(name, () => events.push(name));
    const { port, stop } = await start(app);
    events.push({ ...address, port: address.port === port }, app.listening);
    const client = await hold(port);
    events.push(await client.ask(GET.slice(0, -2)), await (await hold(port)).line());
    events.push(await new Promise((resolve) => app.getConnections((_error, count) => resolve(count))));
    client.destroy();
    await stop();
    return [...events, app.listening, app.address()];
  });
  expect(seen).toContain('drop');
});

test('an HTTP/2 server with no request listener takes no HTTP/1.1 client', async () => {
  const scenario = async (start, pair) => {
    const { port } = await start(http2.createSecureServer(pair).on('stream', (stream) => stream.end()));
    return hold(port, TLS).catch((error) => error.code);
  };
  expect(await bothWays(scenario, { ourTls: true })).toMatch(/NO_APPLICATION_PROTOCOL/);
});

test('an HTTP/2 stream outlasts a stop on a server that does its own TLS', async () => {
  const { key, cert } = await certificate(scratch());
  const arrived = signal();
  const { port, stop } = await adapted(
    http2.createSecureServer({ key, cert }, (_request, response) => arrived.give(response)),
  );
  const session = http2.connect(`https://127.0.0.1:${port}`, { ca: cert });
  const body = session.request({ ':path': '/' }).toArray();
  const response = await arrived;
  const stopped = stop();
  await once(session, 'goaway');
  await sleep(700);
  response.end('done');
  expect(String(await body)).toBe('done');
  await stopped;
});

test.each([false, true])(
  'Fastify runs its hooks, and closes its WebSockets. With its own TLS: %s',
  async (secure) => {
    const seen = await bothWays(async (start, pair) => {
      const [events, arrived, preClosed] = [[], signal(), signal()];
      const app = fastify(secure ? { https: pair } : {});
      for (const name of ['onReady', 'onListen', 'preClose', 'onClose'])
        app.addHook(name, async () => void events.push(name));
      app.addHook('preClose', async () => preClosed.give());
      await app.register(fastifyWebsocket);
      app.get('/ws', { websocket: true }, () => {});
      app.get('/', async (_request, reply) => {
        arrived.give();
        await preClosed.then(() => sleep(700));
        events.push('answered');
        return reply.header('connection', 'close').send('done');
      });
      const { port, stop } = await start(app);
      const socket = new WebSocket(`${secure ? 'wss' : 'ws'}://127.0.0.1:${port}/ws`, { ca: pair.cert });
      await once(socket, 'open');
      const client = await hold(port, secure ? TLS : {});
      client.write(GET);
      await arrived;
      const [[code], answer] = await Promise.all([once(socket, 'close'), client.line(), stop()]);
      return [...events, code, answer];
    });
    expect(seen).toEqual(['onReady', 'onListen', 'preClose', 'answered', 'onClose', 1005, 'HTTP/1.1 200 OK']);
  },
);

test('an adapter that a handler calls is opened by its first client, and closed at the stop', async () => {
  const [app, events] = [fastify(), []];
  for (const name of ['onListen', 'onClose']) app.addHook(name, async () => void events.push(name));
  const handler = httpHandler(app.get('/', async () => 'hi'));
  const server = await serve({}, (client) => handler(client));
  expect(await (await fetch(`http://127.0.0.1:${server.port}`)).text()).toBe('hi');
  await server.stop();
  expect(events).toEqual(['onListen', 'onClose']);
});

test('a server behind two of ours closes with the last, and can be started again', async () => {
  const app = http.createServer(ok);
  const handler = httpHandler(app);
  const [one, two] = [await serve({}, handler), await serve({}, handler)];
  await one.stop();
  expect(app.listening).toBe(true);
  await two.stop();
  expect(app.listening).toBe(false);
  await one.start();
  expect(await (await fetch(`http://127.0.0.1:${app.address().port}`)).text()).toBe('ok');
});

test('at a reload, the old Fastify answers its open connections, and closes after the last', async () => {
  const source = (version) => `
    import { createServer, httpHandler } from 'portwright';
    import fastify from '${ROOT}/test/peers/node_modules/fastify/fastify.js';
    const app = fastify().get('/', async () => '${version}\\n').addHook('onClose', async () => console.log('closed ${version}'));
    await createServer({ port: '127.0.0.1:0', reloadProbation: 0.05 }, httpHandler(app)).run();`;
  const daemon = await Daemon.start(source('v1'));
  const client = await hold(daemon.port);
  client.write(GET);
  while ((await client.line()) !== 'v1');
  expect(await daemon.reload(source('v2'))).toBe('Reloaded.');
  await expect.poll(() => daemon.workers('draining')).toHaveLength(1);
  client.write(GET);
  expect(await client.rest()).toMatch(/^HTTP\/1.1 200 OK.*v1\n$/s);
  await expect.poll(() => daemon.program.stdout).toBe('closed v1\n');
});

test.each([
  ['a second request that stalls', 'POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 5\r\n\r\nx'],
  ['an upgrade after a request', UPGRADE],
])('idleTimeout ends %s', async (_name, second) => {
  const app = http.createServer((request, response) =>
    request.resume().on('end', () => response.end('ok\n')),
  );
  const { port } = await adapted(
    app.on('upgrade', () => {}),
    { idleTimeout: 0.5 },
  );
  const client = await hold(port);
  client.write(GET);
  while ((await client.line()) !== 'ok');
  client.write(second);
  expect(await client.rest()).toBe('');
});
