import { once } from 'node:events';
import { createServer as httpServer } from 'node:http';
import http2 from 'node:http2';
import { get } from 'node:https';
import { createServer as netServer } from 'node:net';
import pino from 'pino';
import { createServer, httpHandler, netHandler } from 'portwright';
import { expect, onTestFinished, test } from 'vitest';
import { traceClients } from '../../examples/tracing.ts';
import {
  Aedes,
  BasicTracerProvider,
  connectAsync,
  createTransport,
  fastify,
  grpc,
  InMemorySpanExporter,
  io,
  SimpleSpanProcessor,
  SMTPServer,
  SocketIoServer,
  ssh2,
} from '../peers/index.ts';
import { ask, askUdp, exchange, hold } from '../support/clients.ts';
import { serve, signal } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';

const BEHIND_PROXY = { proxyProtocol: true, proxyFrom: '127.0.0.1' };
const HEADER = 'PROXY TCP4 192.0.2.1 192.0.2.2 11 22\r\n';

async function created(options, handler) {
  const server = createServer({ port: '127.0.0.1:0', logLevel: 0, ...options }, handler);
  onTestFinished(() => server.stop({ timeout: 0 }));
  await server.start();
  return Object.assign(server, { port: server.listeners[0].port });
}

test("smtp-server takes mail over STARTTLS, sees the PROXY header's address, and closes after a half-close", async () => {
  const [received, closed] = [signal(), []];
  const smtp = new SMTPServer({
    authOptional: true,
    disableReverseLookup: true,
    onData: (stream, session, done) =>
      stream.resume().on('end', () => done(received.give([session.remoteAddress, session.secure]))),
    onClose: () => closed.push(1),
  });
  const { port } = await serve(BEHIND_PROXY, netHandler(smtp.server));
  const connection = await hold(port);
  connection.removeAllListeners('data').pause().write(HEADER);
  await createTransport({ connection, tls: { rejectUnauthorized: false } }).sendMail({
    from: 'a@a.test',
    to: 'b@b.test',
    text: 'hi',
  });
  expect(await received).toEqual(['192.0.2.1', true]);
  await exchange(port, HEADER);
  await expect.poll(() => closed.length).toBe(2);
});

test('aedes passes a message between MQTT clients', async () => {
  const broker = await Aedes.createBroker();
  onTestFinished(() => broker.close());
  const { port } = await serve({}, netHandler(broker.handle));
  const [one, two] = await Promise.all(
    [1, 2].map(() => connectAsync(`mqtt://127.0.0.1:${port}`, { reconnectPeriod: 0 })),
  );
  await one.subscribeAsync('t');
  const [[, payload]] = await Promise.all([once(one, 'message'), two.publishAsync('t', 'hi', { qos: 1 })]);
  await Promise.all([one.endAsync(), two.endAsync()]);
  expect(String(payload)).toBe('hi');
  await expect.poll(() => broker.connectedClients).toBe(0);
});

test("ssh2 runs a command, and knows the client's address", async () => {
  const { key } = await certificate(scratch());
  const hostKey = process
    .getBuiltinModule('crypto')
    .createPrivateKey(key)
    .export({ type: 'sec1', format: 'pem' });
  const ssh = new ssh2.Server({ hostKeys: [hostKey] }, (peer, { ip }) => {
    peer.on('error', () => {}).on('authentication', (attempt) => attempt.accept());
    peer.on('session', (accept) => accept().on('exec', (run) => run().end(ip)));
  });
  const { port } = await serve(
    {},
    netHandler((socket) => ssh.injectSocket(socket)),
  );
  const client = new ssh2.Client().connect({ host: '127.0.0.1', port, username: 'u' });
  await once(client, 'ready');
  const output = await new Promise((resolve) =>
    client.exec('x', (_error, stream) => stream.once('data', resolve)),
  );
  await once(client.end(), 'close');
  expect(String(output)).toBe('127.0.0.1');
});

test.each([true, false])('a net.Server gets the half-close that it asked for: %s', async (allowHalfOpen) => {
  const app = netServer({ allowHalfOpen }, (socket) => {
    socket.write(`${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress} ${socket.localPort}`);
    socket.resume().on('end', () => allowHalfOpen && setImmediate(() => socket.end(' late')));
  });
  const { port } = await serve(BEHIND_PROXY, netHandler(app));
  expect(await exchange(port, HEADER)).toBe(`192.0.2.1 11 192.0.2.2 22${allowHalfOpen ? ' late' : ''}`);
});

test.each([
  ['createServer', 'node'],
  ['createSecureServer', 'node'],
  ['createSecureServer', 'direct'],
])(
  'http2.%s serves h2 or HTTP/1.1 on a tls port with the %s record layer, and says GOAWAY',
  async (make, sslRecordLayer) => {
    const { cert: ca, options } = await certificate(scratch());
    const [arrived, release] = [signal(), signal()];
    const app = http2[make]({}, async (request, response) => {
      if (request.url === '/slow') arrived.give();
      if (request.url === '/slow') await release;
      response.end(request.httpVersion);
    });
    const server = await created({ port: '127.0.0.1:0/tls', sslRecordLayer, ...options }, httpHandler(app));
    const url = `https://127.0.0.1:${server.port}`;
    const [response] = await once(get(url, { ca, agent: false }), 'response');
    expect(String(await response.toArray())).toBe('1.1');
    const session = http2.connect(url, { ca });
    const slow = session.request({ ':path': '/slow' }).toArray();
    await arrived;
    const stopped = server.stop();
    await once(session, 'goaway');
    release.give();
    expect(String(await slow)).toBe('2.0');
    await stopped;
  },
);

test('a Fastify instance is served as it is, and one that cannot load fails the start', async () => {
  const app = fastify().register(async (scope) => scope.get('/', async () => 'hi'));
  const { port } = await created({}, httpHandler(app));
  expect(await (await fetch(`http://127.0.0.1:${port}`)).text()).toBe('hi');
  const broken = fastify().register(() => Promise.reject(new Error('no database')));
  await expect(created({}, httpHandler(broken))).rejects.toThrow('no database');
});

test("the application's own pino logger gets every record, and keeps its level", async () => {
  const lines = [];
  const logger = pino(
    { level: 'debug', base: { app: 'mine' } },
    { write: (line) => lines.push(JSON.parse(line)) },
  );
  const server = await created({ logger }, () => Promise.reject(new Error('oops')));
  await exchange(server.port, '');
  expect([server.log, logger.level]).toEqual([logger, 'debug']);
  expect(lines).toMatchObject([
    { app: 'mine', msg: expect.stringMatching(/^Listening/) },
    { app: 'mine', err: { message: 'oops' } },
  ]);
});

test('the tracing example makes a span of each connection and datagram', async () => {
  const exporter = new InMemorySpanExporter();
  traceClients(
    new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).getTracer('test'),
  );
  const server = await serve({ port: ['127.0.0.1:0', '127.0.0.1:0/udp'] }, () =>
    Promise.reject(new Error('oops')),
  );
  await ask(server.port, '');
  await askUdp(server.listeners[1].port, 'x');
  const spans = () =>
    exporter
      .getFinishedSpans()
      .map(({ name, status, attributes }) => `${name} ${status.code} ${attributes['client.address']}`);
  await expect.poll(spans).toEqual(['connection 2 127.0.0.1', 'datagram 0 127.0.0.1']);
});

test('socket.io serves its WebSocket transport', async () => {
  const app = httpServer();
  new SocketIoServer(app, { transports: ['websocket'] }).on('connection', (socket) =>
    socket.emit('hello', 1),
  );
  const { port } = await created({}, httpHandler(app));
  const client = io(`http://127.0.0.1:${port}`, { transports: ['websocket'], reconnection: false });
  onTestFinished(() => void client.close());
  expect(await new Promise((resolve) => client.on('hello', resolve))).toBe(1);
});

test('a gRPC call outlasts a stop, which ends with it if the injector is drained', async () => {
  const [same, arrived] = [(bytes) => bytes, signal()];
  const rpc = new grpc.Server();
  rpc.register('/a/b', (_call, answer) => arrived.give(answer), same, same, 'unary');
  const injector = rpc.createConnectionInjector(grpc.ServerCredentials.createInsecure());
  const server = await created(
    {},
    netHandler((socket) => injector.injectConnection(socket)),
  );
  server.on('drain', () => injector.drain(3_600_000));
  const client = new grpc.Client(`127.0.0.1:${server.port}`, grpc.credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
  });
  onTestFinished(() => client.close());
  const reply = new Promise((resolve) =>
    client.makeUnaryRequest('/a/b', same, same, Buffer.from('x'), (error, bytes) =>
      resolve(error ?? String(bytes)),
    ),
  );
  const answer = await arrived;
  const stopped = server.stop({ timeout: 3600 });
  await new Promise((resolve) => server.once('drain', resolve));
  answer(null, Buffer.from('done'));
  expect(await reply).toBe('done');
  await stopped;
});
