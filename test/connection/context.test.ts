/** Every handler, hook and callback runs in its own client's async context, and in no other. */

import { AsyncLocalStorage } from 'node:async_hooks';
import { createServer as createHttpServer } from 'node:http';
import { codecs, connect, httpHandler, ProtoWrap, Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ask, askUdp, hold, plainServer } from '../support/clients.ts';
import { ENGINES, serve, signal } from '../support/embedded.ts';

function storage() {
  const als = new AsyncLocalStorage();
  onTestFinished(() => als.disable());
  return als;
}

const HOOKS = ['postAcceptHook', 'allowDenyHook', 'postProcessRequestHook', 'postClientConnectionHook'];

describe.each(ENGINES)('on the %s engine', (engine) => {
  test.each([undefined, 2])(
    "handlers and hooks start in the server's context while others dial, with maxConnections %s",
    async (maxConnections) => {
      const [als, seen] = [storage(), []];
      const backend = await plainServer((socket) => socket.end('ok\n'));
      const members = {
        ...Object.fromEntries(HOOKS.map((hook) => [hook, () => seen.push(als.getStore()) > 0])),
        processRequest(client) {
          seen.push(als.getStore());
          return als.run(client.peer, async () => {
            await client.readLine();
            await using dialled = await connect(`127.0.0.1:${backend.port}`, { engine });
            client.write(`${await dialled.readLine()}\n`);
            // The room for the next client is then given back from inside this context.
            await client.close();
          });
        },
        processDatagram(datagram) {
          seen.push(als.getStore());
          als.enterWith(datagram.peer);
          datagram.reply('ok');
        },
      };
      const options = { engine, maxConnections, port: ['127.0.0.1:0', '127.0.0.1:0/udp'] };
      const server = await als.run('server', () => serve(options, members));
      const answers = await Promise.all(Array.from({ length: 40 }, () => ask(server.port, 'x')));
      await expect.poll(() => seen).toHaveLength(40 * (HOOKS.length + 1));
      expect([new Set(answers), new Set(seen.splice(0))]).toEqual([new Set(['ok']), new Set(['server'])]);
      await Promise.all(Array.from({ length: 10 }, () => askUdp(server.listeners[1].port, 'x')));
      expect(seen.filter((store) => store === 'server').length).toBeGreaterThanOrEqual(30);
      expect(seen).toHaveLength(50);
    },
  );

  const lineCodec = (note) => ({ size: (bytes) => bytes.indexOf('\n') + 1 || undefined, decode: note });
  const CALLBACKS = {
    readWhile: (client, note) => client.readWhile(() => note() && false),
    'lines().forEach': (client, note) => client.lines().forEach(note),
    'frames().forEach': (client, note) => client.frames(codecs.json()).forEach(note),
    'a codec': (client, note) => client.readFrame(lineCodec(note)),
    'a codec under forEach': (client, note) => client.frames(lineCodec(note)).forEach(() => {}),
  };

  test.each(Object.keys(CALLBACKS))("the callback of %s runs in its handler's context", async (way) => {
    const als = storage();
    const { port } = await serve({ engine }, (client) =>
      als.run(client.peerPort, () => {
        client.write('ready\n');
        return CALLBACKS[way](client, () => client.write(`${als.getStore()}\n`) && true);
      }),
    );
    const clients = await Promise.all(Array.from({ length: 5 }, () => hold(port)));
    await Promise.all(clients.map((client) => client.line()));
    expect(await Promise.all(clients.map((client) => client.ask('1')))).toEqual(
      clients.map(({ localPort }) => `${localPort}`),
    );
  });

  test("a wrapper's test runs in the context that its client's hook entered", async () => {
    const als = storage();
    const options = { engine, destPort: (await serve()).port, testLine: () => `${als.getStore()}` };
    const { port } = await serve(
      options,
      { postAcceptHook: (client) => als.enterWith(client.peerPort) },
      ProtoWrap,
    );
    const clients = await Promise.all(Array.from({ length: 5 }, () => hold(port)));
    for (const _round of [1, 2])
      expect(await Promise.all(clients.map((client) => client.ask('x')))).toEqual(
        clients.map(({ localPort }) => `${localPort}`),
      );
  });
});

test('the callbacks of onDrain and of a topic run in the context that registered them', async () => {
  const als = storage();
  const server = await serve({}, async (client) => {
    const name = await client.readLine();
    await als.run(name, async () => {
      const tell = (what) => client.write(`${what} ${als.getStore()}\n`);
      client.onDrain((phase) => phase === 'draining' && tell('drain'));
      await server.cluster.subscribe('topic', tell);
      client.write('ready\n');
      if ((await client.readLine()) === null) return;
      server.cluster.publish('topic', 'message');
      server.stop();
    });
  });
  const [ann, bob] = [await hold(server.port), await hold(server.port)];
  await Promise.all([ann.ask('ann'), bob.ask('bob')]);
  bob.write('publish and stop\n');
  expect([await ann.line(), await ann.line()]).toEqual(['message ann', 'drain ann']);
});

test("the server's own hooks do not run in the context of the client that stops it", async () => {
  const [als, seen] = [storage(), signal()];
  const members = {
    processRequest: () => als.run('client', () => void server.stop()),
    preServerCloseHook: () => seen.give(als.getStore()),
  };
  const server = await als.run('server', () => serve({}, members));
  await ask(server.port, '');
  expect(await seen).toBe('server');
});

test("node:http's check for slow requests does not run in the first client's context", async () => {
  const [als, seen] = [storage(), signal()];
  const app = createHttpServer({ connectionsCheckingInterval: 10, headersTimeout: 20, requestTimeout: 20 });
  app
    .on('request', (_request, response) => response.end())
    .on('clientError', () => seen.give([als.getStore()]));
  const processRequest = httpHandler(app);
  const postAcceptHook = (client) => als.enterWith(client.peerPort);
  const { port } = await serve({}, { processRequest, postAcceptHook });
  onTestFinished(() => void app.close());
  await ask(port, 'GET / HTTP/1.0\r\n');
  (await hold(port)).write('GET /slow');
  expect(await seen).toEqual([undefined]);
});

test("what is logged about one client does not run in another's context", async () => {
  const [als, logged, held] = [storage(), signal(), signal()];
  const logFunction = ({ msg }) => /was not sent/.test(msg) && logged.give([als.getStore()]);
  const members = {
    processRequest: (client) => held.give(client) ?? client.closed,
    processDatagram: (datagram) =>
      held.then(async (client) => {
        // Outside a turn, the first write is what asks for the flush.
        await new Promise((resolve) => setTimeout(resolve));
        als.run('another client', () => client.write('x'));
        datagram.reply(Buffer.alloc(65_520));
      }),
  };
  const server = await serve({ port: ['127.0.0.1:0', '127.0.0.1:0/udp'], logFunction }, members);
  await hold(server.port);
  await using dialled = await connect(server.listeners[1].show());
  dialled.write('x');
  expect(await logged).toEqual([undefined]);
});

test("each resumeRequest starts in its server's context", async () => {
  const [als, seen] = [storage(), []];
  class App extends Server {
    processRequest(client) {
      return this.resumeRequest(client, {});
    }
    async resumeRequest(client, state) {
      seen.push(als.getStore());
      als.enterWith(client.peer);
      client.resumeState = state;
      for await (const line of client.lines()) client.write(`${line}\n`);
    }
  }
  await using server = await als.run('first', () => testServer(App));
  for (let count = 0; count < 50; count++) {
    const client = await server.connect();
    client.write('x\n');
    await client.readLine();
  }
  await als.run('second', () => server.reload());
  expect(seen).toEqual([...Array(50).fill('first'), ...Array(50).fill('second')]);
});
