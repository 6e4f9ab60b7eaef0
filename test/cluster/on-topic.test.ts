import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as pause } from 'node:timers/promises';
import { Server, socketPair } from 'portwright';
import { testServer } from 'portwright/testing';
import { expect, onTestFinished, test } from 'vitest';
import { logOf } from '../support/cluster.ts';
import { signal } from '../support/embedded.ts';

/** A server whose connections subscribe to `t`, and then run `listen(client, 'first')`, and after a move `'moved'`. */
async function start(listen, options = {}) {
  const records = [];
  class App extends Server {
    async processRequest(client) {
      await this.cluster.subscribe('t', client);
      await this.resumeRequest(client, 'first');
    }
    async resumeRequest(client, stage) {
      client.resumeState = 'moved';
      await listen(client, stage);
      for await (const line of client.lines()) client.write(`${line}\n`);
    }
  }
  const app = await testServer(App, { logFunction: (record) => records.push(record), ...options });
  onTestFinished(() => app.stop());
  const connect = async (more) => {
    const client = await app.connect(more);
    client.write('ready\n');
    expect(await client.readLine()).toBe('ready');
    return client;
  };
  const publish = (...texts) => Promise.all(texts.map((text) => app.server.cluster.publish('t', text)));
  return { app, records, connect, publish };
}

const linesOf = async (client, count) => {
  const lines = [];
  while (lines.length < count) lines.push(await client.readLine());
  return lines;
};

test.for(['throws', 'rejects'])('a callback that %s ends only its own connection', async (how) => {
  let count = 0;
  const { connect, publish, records } = await start(
    (client) => {
      const isFaulty = count++ === 0;
      const callback = (data) => {
        if (isFaulty && data === 'b') throw new Error('boom');
        client.write(`${data}\n`);
      };
      client.onTopic(how === 'throws' ? callback : async (data) => callback(data));
    },
    { port: '127.0.0.1:0/ws' },
  );
  const [faulty, other] = [await connect(), await connect()];
  await publish('a', 'b', 'c');
  expect([await linesOf(faulty, 2), await linesOf(other, 3)]).toEqual([
    ['a', null],
    ['a', 'b', 'c'],
  ]);
  expect(faulty.webSocket.closeCode).toBe(1011);
  expect(records.filter(({ err }) => err).map(({ err }) => err.message)).toEqual(['boom']);
});

test("a dialled connection's callback reports its error through closed", async () => {
  const { app, publish } = await start(() => {});
  const [ours] = socketPair();
  ours.onTopic(() => Promise.reject(new Error('boom')));
  await app.server.cluster.subscribe('t', ours);
  await publish('a');
  expect(await ours.closed).toMatchObject({ message: 'boom' });
});

test('a callback that is set in the middle of a burst gets the rest of it, in the context in which it was set', async () => {
  const [clients, storage] = [[], new AsyncLocalStorage()];
  const { connect, publish } = await start((client) => clients.push(client));
  const [first, second] = await Promise.all(Array.from({ length: 5 }, () => connect()));
  publish('a\n');
  storage.run('mine', () => clients[0].onTopic((data) => clients[0].write(`${storage.getStore()} ${data}`)));
  publish('b\n', 'c\n');
  expect([await linesOf(first, 3), await linesOf(second, 3)]).toEqual([
    ['a', 'mine b', 'mine c'],
    ['a', 'b', 'c'],
  ]);
});

test('messages wait for the promise of a callback, up to maxWriteBytes', async () => {
  const { connect, publish, records } = await start(
    (client) =>
      client.onTopic(async (data) => {
        await (data === 'hang' ? client.closed : pause(Number(data)));
        client.write(`${data}\n`);
      }),
    { maxWriteBytes: '64k' },
  );
  const client = await connect();
  await publish('30', '1', '10');
  expect(await linesOf(client, 3)).toEqual(['30', '1', '10']);
  await publish('hang', ...Array(2000).fill(''));
  expect(await client.readLine().catch(() => null)).toBe(null);
  expect(logOf({ records })).toMatch(/^More than 65536 bytes of messages are waiting/m);
});

test('a move waits for the running callback, and the new one gets the waiting messages before later ones', async () => {
  const [arrived, mayListen] = [signal(), signal()];
  const { app, connect, publish } = await start(async (client, stage) => {
    if (stage === 'moved') arrived.give() ?? (await mayListen);
    client.onTopic(async (data) => {
      await pause(stage === 'first' ? 100 : 0);
      client.write(`${label} ${data}\n`);
    });
    // The callback must not run before this line has.
    const label = stage;
  });
  const client = await connect();
  const texts = Array.from({ length: 50 }, (_, index) => String(index));
  await publish(...texts);
  const reloading = app.reload();
  await arrived;
  await publish('between');
  mayListen.give();
  await reloading;
  await publish('after');
  const lines = (await linesOf(client, 52)).map((line) => line.split(' '));
  expect(lines.map(([, text]) => text)).toEqual([...texts, 'between', 'after']);
  expect([lines[0][0], lines[49][0]]).toEqual(['first', 'moved']);
});

test('a connection whose callback hangs stays until the drain is about to end, and then moves with a warning', async () => {
  const { app, connect, publish, records } = await start(
    (client, stage) =>
      client.onTopic((data) => (stage === 'first' ? new Promise(() => {}) : client.write(`${data}\n`))),
    { drainTimeout: 4 },
  );
  const client = await connect();
  await publish('hangs', 'waits');
  await app.reload();
  expect(await client.readLine()).toBe('waits');
  expect(logOf({ records })).toContain('a connection moves while its onTopic callback is still running');
});

test('if resumeRequest reads without a callback, that is its fault, and nothing is written raw', async () => {
  const [arrived, mayRead] = [signal(), signal()];
  const { app, connect, publish, records } = await start(async (client, stage) => {
    if (stage === 'first') client.onTopic(() => {});
    else arrived.give() ?? (await mayRead);
  });
  const client = await connect();
  const reloading = app.reload();
  await arrived;
  await publish('raw\n');
  mayRead.give();
  await reloading;
  expect(await client.readLine()).toBe(null);
  expect(records.filter(({ level }) => level >= 50).map(({ msg, err }) => err?.message ?? msg)).toEqual([
    expect.stringContaining('resumeRequest must call onTopic() again before it reads'),
    expect.stringContaining('1 client is lost'),
  ]);
});

test('a WebSocket whose name is taken over gets the code 1008, and its reads throw ERR_CLAIM_LOST', async () => {
  const clients = [];
  const { app, connect, records } = await start((client) => clients.push(client), { port: '127.0.0.1:0/ws' });
  const [first] = [await connect(), await connect()];
  for (const client of clients) await app.server.cluster.claim('n', client, { takeover: true });
  expect([await first.readLine(), first.webSocket.closeCode]).toEqual([null, 1008]);
  await expect(clients[0].readLine()).rejects.toMatchObject({ code: 'ERR_CLAIM_LOST' });
  expect(records.filter(({ level }) => level >= 50)).toEqual([]);
});
