/**
 * A worker that relays TLS is visible, and nothing that its old application does ends it.
 *
 * @module-tag slow
 */
import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import { connect as tlsConnect } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { Daemon } from '../support/daemon.ts';
import { crowd, evaluating, SECURE, withTls } from '../support/movable.ts';
import { alive } from '../support/processes.ts';
import { RELEASE_WITH_MOVES, startRelease } from '../support/release.ts';

/** Returns two TLS clients that have moved away from a worker with these members, and that worker's pid. */
async function relayed(members = '', more = {}, before = () => {}) {
  const options = await withTls(more);
  const daemon = await Daemon.start(evaluating('v1', options, members));
  const [clients, [relay]] = [await crowd(daemon.port, 2, '1', SECURE), await daemon.workers()];
  const extra = await before(daemon);
  expect(await daemon.reloadQuietly(evaluating('v2', options))).toMatchObject({ moved: 2 });
  return { daemon, clients, relay, extra, options };
}

const answers = (clients) => Promise.all(clients.map((client) => client.ask('1')));

test('status and connections show who depends on a relay, also after another move, and its death counts them', async () => {
  const { daemon, relay, options } = await relayed('', {}, ({ listeners }) => {
    return crowd(listeners[1].port, 1, 'client.resumeState = undefined');
  });
  await daemon.reloadQuietly(evaluating('v3', options));
  const listed = async (...filter) =>
    JSON.parse((await daemon.cli('connections', '--json', ...filter)).stdout);
  expect((await listed()).map((row) => row.relay).sort()).toEqual([relay, relay, undefined]);
  expect(await listed('--worker', `${relay}`)).toHaveLength(3);
  expect((await daemon.cli('connections')).stdout).toMatch(new RegExp(`WORKER +RELAY[^]* ${relay} +3 `));
  expect((await daemon.cli('status')).stdout).toMatch(
    new RegExp(`CONNECTIONS +RELAYED.*\n${relay} +1 +draining +1 +2 `),
  );
  process.kill(relay, 'SIGKILL');
  await expect.poll(() => daemon.log).toMatch(/A relaying worker has died.*SIGKILL/);
  expect(await daemon.losses()).toEqual({ exit: 3 });
});

test('timers that throw, reject, exit and print after childFinishHook neither end a relay nor fill the log', async () => {
  const members = `async childInitHook() { this.imported = await import('node:process'); process.on('uncaughtException', () => process.exit(1)); }
    childFinishHook() {
      const [fs, child] = [process.getBuiltinModule('fs'), this.log.child({}, { level: 'debug' })];
      const acts = [
        () => { throw new Error('late'); },
        () => this.cluster.store.set('a', 1),
        () => process.exit(0),
        () => this.imported.exit(0),
        () => process.abort(),
        () => process.kill(process.pid, 'SIGKILL'),
        () => process.kill(process.pid),
        () => [console.log('noise'), console.error('noise'), this.log.error('noise'), child.error('noise')],
      ];
      let count = 0;
      setTimeout(() => setInterval(() => { fs.writeFileSync('count', '' + count); acts[count++ % acts.length](); }, 5), 200);
    }`;
  const { daemon, clients, relay } = await relayed(members, { stopTimeout: 0 });
  const count = () =>
    clients[0].ask(
      "(fs => fs.existsSync('count') && +fs.readFileSync('count') > 300)(process.getBuiltinModule('fs'))",
    );
  await expect.poll(count).toBe('v2 true');
  expect(daemon.log.match(/"level":[456].*/g)).toEqual([expect.stringMatching(/only relays.*late/)]);
  expect(daemon.log + daemon.program.stdout).not.toMatch('noise');
  for (const client of clients) client.end();
  await expect.poll(() => alive(relay)).toBe(false);
  expect(await daemon.losses()).toEqual({});
});

test.each([
  ['throws', "childFinishHook() { throw new Error('hook'); }"],
  ['exits', 'childFinishHook() { process.exit(0); }'],
  ['never returns', 'childFinishHook() { return new Promise(() => {}); }'],
  ['before the drain never returns', 'preServerCloseHook() { return new Promise(() => {}); }'],
])('a relay goes on if a hook %s', async (_, members) => {
  const { daemon, clients, relay } = await relayed(members, { drainTimeout: 0.2 });
  await expect.poll(() => daemon.workers('relaying')).toEqual([relay]);
  expect(await answers(clients)).toEqual(['v2 1', 'v2 1']);
});

test.each([
  ['an uncaught error', ''],
  [
    'a listener for it that exits',
    "childInitHook() { process.removeAllListeners('uncaughtException').on('uncaughtException', () => process.exit(1)); }",
  ],
])("%s in a draining worker ends that worker's own clients, and not its relays", async (_, members) => {
  const pin = ({ listeners }) => crowd(listeners[1].port, 1, 'client.resumeState = undefined');
  const { daemon, clients, relay, extra } = await relayed(members, {}, pin);
  await extra[0].ask("setTimeout(() => { throw new Error('old bug'); }) && 1");
  expect(await extra[0].rest()).toBe('');
  await expect.poll(() => daemon.workers('relaying')).toEqual([relay]);
  expect([await answers(clients), await daemon.losses()]).toEqual([['v2 1', 'v2 1'], { exit: 1 }]);
  expect(daemon.log).toMatch(/only its relays go on/);
});

test.each([
  ['relayTimeout', { relayTimeout: 0.5 }],
  ['SIGTERM', { stopTimeout: 0 }],
])('%s ends a relay, and its clients are counted', async (cause, options) => {
  const { daemon, clients, relay } = await relayed('', options);
  if (cause === 'SIGTERM') process.kill(relay, cause);
  expect(await clients[0].rest()).toBe('');
  await expect.poll(() => daemon.losses()).toEqual({ relay: 2 });
  await expect.poll(() => daemon.log).toMatch(new RegExp(`2 clients are lost.*${cause}`));
});

test('under an older supervisor, a relay keeps relayTimeout by itself', async (context) => {
  const options = await withTls({ relayTimeout: 0.3 });
  const daemon = await startRelease(context, RELEASE_WITH_MOVES);
  await daemon.reload(evaluating('v1', options));
  await crowd((await daemon.status()).listeners[0].port, 1, '1', SECURE);
  await daemon.reload(evaluating('v2', options));
  await expect.poll(() => daemon.log).toMatch(/1 client is lost.*relayTimeout/);
});

test('a TLS client that reads slowly is not idle after its move, until it stops', async () => {
  const options = await withTls();
  const members = `async resumeRequest(client) {
    client.timeout(2);
    client.closed.then((error) => console.log(error?.code));
    while (await client.write(Buffer.alloc(32768)).then(() => true, () => false));
  }`;
  const daemon = await Daemon.start(evaluating('v1', options));
  const client = tlsConnect({ host: '127.0.0.1', port: daemon.port, ...SECURE.tls });
  onTestFinished(() => void client.on('error', () => {}).destroy());
  await expect.poll(() => daemon.program.stdout).toBe('accept\n');
  const reloading = daemon.reload(evaluating('v2', options, members));
  // At this rate, the relay's socket has room for another write only after more than the timeout.
  const [bytesPerSecond, pieceBytes] = [400_000, 16_000];
  while (!client.read(1)) await once(client, 'readable');
  for (let [began, taken] = [performance.now(), 0]; performance.now() - began < 4000; await pause(20))
    while (taken < ((performance.now() - began) / 1000) * bytesPerSecond && client.read(pieceBytes))
      taken += pieceBytes;
  expect([await reloading, daemon.program.stdout]).toEqual(['Reloaded.', 'accept\n']);
  await expect.poll(() => daemon.program.stdout).toMatch('ERR_IDLE_TIMEOUT');
});
