/**
 * A slow new worker, or a slow hub, delays a move. It does not freeze clients, trip their time limits, or reorder messages.
 *
 * @module-tag slow
 */
import { setTimeout as pause } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { hold } from '../support/clients.ts';
import { hubOptions, SHARED_HUBS } from '../support/cluster.ts';
import { Daemon } from '../support/daemon.ts';
import { signal } from '../support/embedded.ts';
import { drainInto, intercept, startServer } from '../support/linked-servers.ts';
import { crowd, evaluating } from '../support/movable.ts';

/** Keeps the server's round trips to its hub from ending until the result's `give` is called. */
function slowHub({ lifecycle: { cluster } }) {
  const [caughtUp, hub] = [signal(), cluster.localHub];
  const sync = hub.sync.bind(hub);
  hub.sync = () => caughtUp.then(sync);
  onTestFinished(() => caughtUp.give());
  return caughtUp;
}

/** Two servers whose clients can say `join`. The old one has a client that has. */
async function withSubscriber(options = {}, commands = {}) {
  const old = await startServer(
    'old',
    { ...commands, join: (client) => old.lifecycle.cluster.subscribe('t', client) },
    options,
  );
  const [client] = await crowd(old.port, 1, 'join');
  return { old, client, next: await startServer('new', {}, options) };
}

test('an offer that takes longer than two seconds is made once, and its client is served meanwhile', async () => {
  const { old, next, client } = await withSubscriber();
  const caughtUp = slowHub(next);
  const types = [];
  drainInto(old, next, {
    prepare: ({ receiving }) => intercept(receiving, (message) => types.push(message.type) && message),
  });
  await expect.poll(() => types.filter((type) => type === 'working').length).toBeGreaterThan(4);
  expect(await client.ask('x')).toBe('old x');
  caughtUp.give();
  await expect.poll(() => client.ask('x')).toBe('new x');
});

test('batches of subscribers grow when each has to wait for the hub', async () => {
  const { old, next } = await withSubscriber();
  await crowd(old.port, 20, 'join');
  const sizes = [];
  const prepare = ({ sending }) =>
    intercept(sending, (message, send) => {
      if (message.type !== 'offer') return message;
      sizes.push(message.offers.length);
      setTimeout(send, 600, message);
    });
  await drainInto(old, next, { prepare }).quiet();
  expect(sizes).toEqual([1, 4, 16]);
});

test('a handler that is busy when a slow answer comes moves at its next read', async () => {
  const working = signal();
  const { old, next, client } = await withSubscriber({}, { work: () => working.give() || pause(400) });
  const caughtUp = slowHub(next);
  const offers = [];
  drainInto(old, next, {
    prepare: ({ sending }) =>
      intercept(sending, (message) => (message.type === 'offer' ? offers.push(1) : 1) && message),
  });
  await expect.poll(() => offers).toHaveLength(1);
  client.write('work\nx\n');
  await working;
  caughtUp.give();
  expect([await client.line(), await client.line(), offers.length]).toEqual(['old work', 'new x', 1]);
});

test('a new worker that is silent gets twice the time at the next try', async () => {
  const daemon = await Daemon.start(evaluating('v1'));
  const [client] = await crowd(daemon.port, 1, '1');
  const blocking = `get resumeRequest() {
    if (new Error().stack.includes('consider')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2200);
    return this.talk;
  }`;
  await daemon.reload(evaluating('v2', {}, blocking));
  await expect.poll(() => client.ask('1')).toBe('v2 1');
  expect(daemon.log).toMatch('A new worker has not answered for 2 s');
});

test.each(['old', 'new'])(
  'while the hub of the %s worker is behind, a client with no topic moves, and its publishes wait',
  async (side) => {
    const heard = [];
    const say = () => {
      servers.new.lifecycle.cluster.publish('t', 'first');
      servers.new.lifecycle.cluster.store.increment('n').then(() => heard.push('stored'));
    };
    const servers = { old: await startServer('old'), new: await startServer('new', { say }) };
    await servers.new.lifecycle.cluster.subscribe('t', (data) => heard.push(data));
    const [client] = await crowd(servers.old.port, 1);
    const caughtUp = slowHub(servers[side]);
    await drainInto(servers.old, servers.new).quiet();
    expect([await client.ask('say'), await client.ask('x'), heard]).toEqual(['new say', 'new x', []]);
    caughtUp.give();
    await expect.poll(() => heard).toEqual(['first', 'stored']);
  },
);

test('behind a real backlog, publishers move, and their messages keep their order', async () => {
  // The new worker takes a millisecond for each message, so that the old one's are still queued when the clients move.
  const members = `async childInitHook() {
    const next = new Map();
    await this.cluster.subscribe('feed', (text) => {
      const [from, number] = text.split(' ');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 0.5);
      if (from === 'filler') return;
      if (Number(number) !== (next.get(from) ?? 0)) console.log('disorder', text);
      next.set(from, Number(number) + 1);
      if (number === '1') console.log('second');
    });
  }`;
  const flooding = `restartCloseHook() {
    for (let count = 0; count < 3000; count++) this.cluster.publish('feed', 'filler ' + 'x'.repeat(2000));
    for (let index = 0; index < 5; index++) this.cluster.publish('feed', index + ' 0');
  }`;
  const daemon = await Daemon.start(evaluating('v1', {}, flooding));
  const clients = await crowd(daemon.port, 5, '1');
  await Promise.all(clients.map((client, index) => client.ask(`state.name = ${index}`)));
  const resuming = `resumeRequest(client, state) { this.cluster.publish('feed', state.name + ' 1'); return this.talk(client, state); }`;
  await daemon.reload(evaluating('v2', {}, members + resuming));
  await expect.poll(() => daemon.program.stdout.match(/second/g)).toHaveLength(5);
  expect(daemon.program.stdout).not.toMatch('disorder');
});

test.for(SHARED_HUBS.slice(0, 2))(
  'with the %s hub, a connection moves with 20,000 topics',
  async (kind, context) => {
    const options = await hubOptions(context, kind);
    const daemon = await Daemon.start(evaluating('v1', options));
    const client = await hold(daemon.port);
    await client.ask(
      "Promise.all(Array.from({ length: 20000 }, (_, index) => this.cluster.subscribe('t' + index, client))).then(() => 1)",
    );
    expect(await daemon.reloadQuietly(evaluating('v2', options))).toMatchObject({ moved: 1 });
    await expect
      .poll(() => client.ask("Promise.all(['t0', 't19999'].map((topic) => this.cluster.subscribers(topic)))"))
      .toBe('v2 [1,1]');
    expect(await client.ask("void this.cluster.publish('t19999', 'heard\\n')")).toBe('heard');
  },
);

test.each([
  [
    "a read's timeout",
    {},
    { listen: (client) => client.write('go\n') && client.readLine({ timeout: 0.15 }) },
  ],
  [
    'the idle timeout',
    {},
    { listen: (client) => client.write('go\n') && [client.timeout(0.15)] && client.readLine() },
  ],
])('%s does not fire while a move holds input that has arrived', async (_, options, commands) => {
  const lines = [];
  const listen = async (client) => {
    const reading = commands.listen(client);
    // The offer is made while the handler waits in this read. The link then takes no answer.
    const prepare = ({ receiving }) =>
      intercept(receiving, (message) => (message.type === 'answer' ? void peer.write('held\n') : message));
    drainInto(old, next, { prepare });
    lines.push(await reading);
    client.timeout(0);
  };
  const [old, next] = [await startServer('old', { listen }, options), await startServer('new')];
  const peer = await hold(old.port);
  expect([await peer.ask('listen'), await peer.line(), lines]).toEqual(['go', 'old listen', ['held']]);
});
