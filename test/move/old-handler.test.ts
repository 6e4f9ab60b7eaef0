/** What a handler sees of a move, and what it must do to allow one. */
import { Server } from 'portwright';
import { testServer } from 'portwright/testing';
import { expect, test } from 'vitest';
import { hold } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { certificate, scratch } from '../support/files.ts';
import { crowd, evaluating } from '../support/movable.ts';

const READS = {
  readLine: (client) => client.readLine(),
  'readLine with a timeout': (client) => client.readLine({ timeout: 60 }),
  forEach: (client) => client.lines().forEach(() => {}),
  readWhile: (client) => client.readWhile(() => true),
};

test.each(Object.keys(READS))(
  '%s throws, and the old handler can no longer reach the connection',
  async (way) => {
    const [seen, records] = [[], []];
    class App extends Server {
      async processRequest(client) {
        client.resumeState = {};
        client.onDrain((phase) => seen.push(phase));
        client.write('ready\n');
        try {
          await READS[way](client);
        } finally {
          const codeOf = (promise) => promise.catch(({ code }) => code);
          seen.push(client.moved, await codeOf(client.read()), await codeOf(client.write('late\n')));
          client.end();
          client.destroy();
        }
      }
      async resumeRequest(client) {
        client.write(`${client.moved} ${await client.readLine()}\n`);
      }
    }
    await using server = await testServer(App, { logFunction: (record) => records.push(record) });
    const old = server.server;
    const closed = new Promise((resolve) => old.on('close', resolve));
    const client = await server.connect();
    await client.readLine();
    await server.reload();
    await closed;
    expect(seen).toEqual(['draining', true, 'ERR_CONNECTION_MOVED', 'ERR_CONNECTION_MOVED']);
    client.write('next\n');
    expect(await client.readLine()).toBe('undefined next');
    expect(records.filter(({ level }) => level >= 40)).toEqual([]);
  },
);

test('the connection event and the accept hooks do not run again, and the closing hooks run once, in the new code', async () => {
  const calls = [];
  const version = (name) => {
    class App extends Server {
      preLoopHook() {
        this.on('connection', () => calls.push(`${name} connection`));
      }
      processRequest(client) {
        return this.resumeRequest(client, {});
      }
      async resumeRequest(client, state) {
        client.resumeState = state;
        for await (const line of client.lines()) client.write(`${line}\n`);
      }
    }
    for (const hook of ['postAccept', 'allowDeny', 'postProcessRequest', 'postClientConnection'])
      App.prototype[`${hook}Hook`] = () => calls.push(`${name} ${hook}`) > 0;
    return App;
  };
  const server = await testServer(version('old'));
  const client = await server.connect();
  client.write('x\n');
  await client.readLine();
  await server.reload(version('new'));
  await server.stop();
  expect(calls).toEqual([
    'old postAccept',
    'old allowDeny',
    'old connection',
    'new postProcessRequest',
    'new postClientConnection',
  ]);
});

test('a connection waits while it has no state or is not in a read, and moves once it has both', async () => {
  const daemon = await Daemon.start(evaluating('v1'));
  // The first client is tried last, so the others have had their chance once it has moved.
  const [, inRequest, busy] = [
    await crowd(daemon.port, 1, '1'),
    await hold(daemon.port),
    await hold(daemon.port),
  ];
  await inRequest.ask('client.resumeState = undefined');
  await busy.ask("client.write('waiting\\n'); new Promise((resolve) => { globalThis.goOn = resolve; })");
  expect(await daemon.reloadQuietly(evaluating('v2'))).toMatchObject({
    moved: 1,
    staying: { pinned: 1, busy: 1 },
  });
  expect(await inRequest.ask('goOn(1); client.resumeState = state; 2')).toBe('v1 2');
  expect(await busy.line()).toBe('v1 1');
  await expect.poll(async () => (await daemon.status()).moved).toBe(3);
  expect([await inRequest.ask('3'), await busy.ask('4')]).toEqual(['v2 3', 'v2 4']);
});

test('a connection whose resumeRequest sets no state stays at the next reload', async () => {
  const daemon = await Daemon.start(evaluating('v1'));
  const client = await hold(daemon.port);
  await client.ask('1');
  const forgetful = `async resumeRequest(client) { for await (const line of client.lines()) client.write('v2\\n'); }`;
  expect(await daemon.reloadQuietly(evaluating('v2', {}, forgetful))).toMatchObject({ moved: 1 });
  expect(await daemon.reloadQuietly(evaluating('v3'))).toEqual({ generation: 3 });
  expect(await client.ask('1')).toBe('v2');
});

test("testServer moves a connection that has started TLS, and both handlers' `tls` is a record", async () => {
  const { options } = await certificate(scratch());
  const served = [];
  class App extends Server {
    async processRequest(client) {
      await client.startTls();
      await this.resumeRequest(client, { count: 0 });
    }
    async resumeRequest(client, state) {
      served.push(client);
      client.resumeState = state;
      for await (const line of client.lines())
        client.write(`${++state.count} ${line} ${client.tls.getProtocol()}\n`);
    }
  }
  await using server = await testServer(App, options);
  const client = await server.connect();
  await client.startTls();
  for (const count of [1, 2, 3]) {
    client.write('x\n');
    expect(await client.readLine()).toBe(`${count} x TLSv1.3`);
    await server.reload();
  }
  expect(served.map(({ tls }) => [tls.encrypted, tls.destroy])).toEqual(Array(4).fill([true, undefined]));
  client.end();
  expect(await client.read()).toBe(null);
});
