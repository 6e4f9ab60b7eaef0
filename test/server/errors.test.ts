/** Whose fault an error is, and that reporting it never keeps a connection open. */
import { codecs, connect, PortwrightError, Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { describe, expect, test } from 'vitest';
import { exchange, hold, plainServer } from '../support/clients.ts';
import { serve, signal } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';

/** For each code: what we do with a connection, what its peer does, and the options that it takes. */
const FAULTS = [
  ['ERR_READ_LIMIT', (ours) => ours.readLine({ maxBytes: 1 }), (peer) => peer.write('too long\n')],
  ['ERR_SHORT_READ', (ours) => ours.read(9), (peer) => peer.end('short')],
  ['ERR_FRAME', (ours) => ours.frames(codecs.json()).forEach(() => {}), (peer) => peer.write('{\n')],
  ['ERR_READ_TIMEOUT', (ours) => ours.read({ timeout: 0.01 }), () => {}],
  ['ERR_IDLE_TIMEOUT', (ours) => ours.timeout(0.02) || ours.read(), () => {}],
  [
    'ERR_CONNECTION_CLOSED',
    (ours) => ours.write('x') && ours.read(),
    (peer) => peer.once('data', () => peer.resetAndDestroy()),
  ],
  ['ERR_CONNECTION_CLOSED', (ours) => ours.end() ?? ours.write('x'), () => {}],
  ['ERR_WRITE_LIMIT', (ours) => ours.write(Buffer.alloc(2 ** 25)) && ours.write('x'), (peer) => peer.pause()],
  ['ERR_TLS_HANDSHAKE', (ours) => ours.startTls(), (peer) => peer.end('this is not TLS\r\n')],
];

/** Serves one client with `handler`, and returns the codes that reached the event and the log as handler errors. */
async function blamed(handler, act = () => {}) {
  const [ended, events] = [signal(), []];
  let thrown;
  const processRequest = (client) =>
    handler(client).catch((error) => {
      thrown = error.code;
      throw error;
    });
  const options = { ...(await certificate(scratch())).options, maxWriteBytes: '1M' };
  const server = await serve(options, { processRequest, postClientConnectionHook: ended.give });
  server.on('handlerError', ({ code }) => events.push(code));
  act(await hold(server.port));
  await ended;
  return {
    thrown,
    events,
    logged: server.records.filter(({ level }) => level >= 50).map(({ err }) => err.code),
  };
}

describe.each(FAULTS)('%s', (code, use, misbehave) => {
  test("on the client's own connection is not a handler error", async () => {
    expect(await blamed(use, misbehave)).toEqual({ thrown: code, events: [], logged: [] });
  });

  test('on a connection that the handler dialled is one', async () => {
    const backend = await plainServer(misbehave);
    const handler = async () => {
      const dialled = await connect(`127.0.0.1:${backend.port}`, { maxWriteBytes: '1M' });
      await use(dialled).finally(() => dialled.destroy());
    };
    expect(await blamed(handler)).toEqual({ thrown: code, events: [code], logged: [code] });
  });
});

const frameError = () => {
  throw new PortwrightError('ERR_FRAME', 'about something else');
};

test.each([
  ['the handler', async () => frameError()],
  ["readWhile's callback", (client) => client.readWhile(frameError)],
  ["forEach's callback", (client) => client.lines().forEach(frameError)],
])("a peer's code that %s throws is a handler error", async (_, handler) => {
  expect(await blamed(handler, (peer) => peer.write('x\n'))).toMatchObject({ events: ['ERR_FRAME'] });
});

test('a handler that dies of writing to another client, which has moved, is logged', async () => {
  const [records, served] = [[], []];
  class App extends Server {
    async processRequest(client) {
      if (served.push(client) === 1) client.resumeState = {};
      client.write('ready\n');
      await client.readLine();
      await served[0].write('hello\n');
    }
    resumeRequest(client) {
      return client.read();
    }
  }
  await using server = await testServer(App, { logFunction: (record) => records.push(record) });
  const clients = [await server.connect(), await server.connect()];
  for (const client of clients) await client.readLine();
  await server.reload();
  clients[1].write('x\n');
  expect(await clients[1].read()).toBe(null);
  expect(records.filter(({ level }) => level >= 50)).toMatchObject([
    { err: { code: 'ERR_CONNECTION_MOVED' } },
  ]);
});

const fail = (message) => () => {
  throw new Error(message);
};

test.each([
  ['handlerError', { processRequest: fail('handler') }],
  ['handlerError', { processRequest: async () => fail('handler')() }],
  ['handlerError', { postAcceptHook: fail('hook') }],
  ['handlerError', { processRequest() {}, postProcessRequestHook: fail('hook') }],
  ['denied', { allowDenyHook: () => false, requestDeniedHook: (client) => client.write('denied\n') }],
])('a listener for %s that throws is logged, and the client is still closed (%#)', async (event, members) => {
  const server = await serve({}, members);
  server.on(event, fail('the listener is down'));
  expect(await exchange(server.port, '')).toBe(event === 'denied' ? 'denied\n' : '');
  expect(server.records.at(-1)).toMatchObject({
    msg: `A listener for ${event} threw.`,
    err: { message: 'the listener is down' },
  });
});
