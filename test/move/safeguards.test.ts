/** What keeps a move from costing clients: the probation, small batches, and workers that stall. */
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { hold, plainServer } from '../support/clients.ts';
import { Daemon } from '../support/daemon.ts';
import { put } from '../support/files.ts';
import { crowd, evaluating, movable, onOffer, versionsOf } from '../support/movable.ts';
import { alive, portwright } from '../support/processes.ts';
import { FIRST_RELEASE, startRelease } from '../support/release.ts';

test('a worker that is waiting for a generation to move to is not given one that is on probation', async () => {
  const daemon = await Daemon.start(movable('v1'));
  const clients = await crowd(daemon.port, 1);
  // Refused here, the first worker asks for a later generation five times a second.
  expect(await daemon.reloadQuietly(movable('v2', {}, 'resumeRequest = undefined;'))).toMatchObject({
    staying: { handler: 1 },
  });
  const dying = "preLoopHook() { this.once('listening', () => setTimeout(() => process.exit(1), 1000)); }";
  expect(await daemon.reload(movable('v3', { reloadProbation: 30 }, dying))).toMatch(/rolled back/);
  expect([await versionsOf(clients), (await daemon.status()).moved]).toEqual([['v1'], 0]);
  expect(await daemon.reloadQuietly(movable('v4'))).toMatchObject({ moved: 1 });
});

test('four connections move first, and then a twenty-fifth at a time', async () => {
  const daemon = await Daemon.start(movable('v1'));
  await crowd(daemon.port, 200);
  // A batch's handlers all start in one turn.
  const counting = `size = 0;
    resumeRequest(client, state) {
      if (this.size++ === 0) queueMicrotask(() => { console.log('batch', this.size); this.size = 0; });
      return this.talk(client, state);
    }`;
  expect(await daemon.reloadQuietly(movable('v2', {}, counting))).toMatchObject({ moved: 200 });
  const sizes = () => daemon.program.stdout.match(/(?<=batch )\d+/g)?.map(Number);
  await expect.poll(sizes).toEqual([4, ...Array(24).fill(8), 4]);
});

test('the first batch is watched until its handlers read, so a slow failure loses only those four', async () => {
  const daemon = await Daemon.start(movable('v1'));
  const clients = await crowd(daemon.port, 100);
  const slow =
    "resumeRequest() { return new Promise((_, reject) => setTimeout(reject, 300, new Error('slow'))); }";
  expect(await daemon.reloadQuietly(movable('v2', {}, slow))).toMatchObject({
    moved: 4,
    moveFailure: 'slow',
  });
  expect((await versionsOf(clients)).filter((version) => version === 'v1')).toHaveLength(96);
});

test("an error of a backend in resumeRequest stops the move, though its code could be a peer's", async () => {
  const backend = await plainServer((socket) => socket.end('this is not TLS\r\n'));
  const daemon = await Daemon.start(movable('v1'));
  const clients = await crowd(daemon.port, 100);
  const dialling = `async resumeRequest() { await (await import('portwright')).connect('127.0.0.1:${backend.port}/tls'); }`;
  put(daemon.directory, { 'app.mjs': movable('v2', {}, dialling) });
  expect(await portwright(['reload', '--pid-file', join(daemon.directory, 'pid')])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/resumeRequest threw.*handshake/),
  });
  expect((await versionsOf(clients)).filter((version) => version === 'v1').length).toBeGreaterThanOrEqual(80);
  expect(daemon.log).toMatch(/resumeRequest threw, so the other connections stay/);
});

test.each([
  ["the client's own fault", 'client.lines({ maxBytes: 1 }).next()', 'too long\n'],
  [
    'an error after two seconds',
    "new Promise((_, reject) => setTimeout(reject, 2300, new Error('late')))",
    '',
  ],
])('%s does not stop the move', async (_, failing, input) => {
  const daemon = await Daemon.start(evaluating('v1'));
  const [first, later] = [await hold(daemon.port), await hold(daemon.port)];
  await first.ask('state.fails = true');
  await later.ask('client.resumeState = undefined');
  const members = `resumeRequest(client, state) { return state.fails ? ${failing} : this.talk(client, state); }`;
  await daemon.reloadQuietly(evaluating('v2', {}, members));
  first.write(input);
  expect(await first.rest()).toBe('');
  await later.ask('client.resumeState = state');
  await expect.poll(() => later.ask('1')).toBe('v2 1');
});

/** How many descriptors are in the worker's epoll sets, Node's and ours. */
function watchedBy(pid) {
  const sets = readdirSync(`/proc/${pid}/fd`).filter((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`).includes('eventpoll');
    } catch {
      return false;
    }
  });
  return sets.flatMap((fd) => readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'utf8').match(/^tfd:/gm) ?? [])
    .length;
}

test('while a stalled worker has a copy of its socket, a client moves on, sees its close, and leaves the epoll set', async () => {
  const daemon = await Daemon.start(movable('v1'));
  const [old] = await daemon.workers();
  const client = await hold(daemon.port, { allowHalfOpen: true });
  await client.ask('hi');
  await daemon.reload(movable('v2', { workers: 2 }, onOffer('SIGSTOP')));
  await expect.poll(() => daemon.program.stdout).toMatch('struck');
  const stalled = Number(/struck (\d+)/.exec(daemon.program.stdout)[1]);
  onTestFinished(() => void (alive(stalled) && process.kill(stalled, 'SIGKILL')));
  await expect.poll(() => versionsOf([client])).toEqual(['v2']);
  await expect.poll(() => alive(old)).toBe(false);
  const healthy = Number((await client.ask('pid')).split(' ')[2]);
  const before = watchedBy(healthy);
  expect(await client.end().rest()).toBe('');
  await expect.poll(() => watchedBy(healthy)).toBeLessThan(before);
});

test.each([
  ['its replacement takes them', 'this.talk', 'v2'],
  ['they stay if its replacement cannot', 'undefined', 'v1'],
])('a new worker that dies before its answer costs no client: %s', async (_, resume, version) => {
  const daemon = await Daemon.start(movable('v1'));
  const clients = await crowd(daemon.port, 3);
  await daemon.reload(movable('v2', {}, onOffer('SIGKILL', resume)));
  await expect.poll(() => daemon.program.stdout).toMatch('struck');
  await expect.poll(() => versionsOf(clients)).toEqual([version, version, version]);
});

test('the clients of a silent new worker are served by the old one again', async () => {
  const daemon = await Daemon.start(movable('v1'));
  const clients = await crowd(daemon.port, 1);
  await daemon.reload(movable('v2', {}, onOffer('SIGSTOP')));
  await expect.poll(() => daemon.program.stdout).toMatch('struck');
  expect(await versionsOf(clients)).toEqual(['v1']);
});

const LAYERED = `async configureHook() {
  const { SocketListener } = await import('portwright');
  const object = (info, server) => Object.assign(new SocketListener(info, server), { wrap: (stream) => stream });
  return { protocols: { mine: { object } } };
}`;

test.each([
  ['personality', { serverType: 'Single' }, {}, ''],
  ['personality', {}, { serverType: 'Single' }, ''],
  ['transport', { port: '127.0.0.1:0/mine' }, { port: '127.0.0.1:0/mine' }, LAYERED],
])('a connection stays for its %s, from %j to %j', async (reason, from, to, members) => {
  const daemon = await Daemon.start(movable('v1', from, members));
  const [client] = await crowd(daemon.port, 1);
  expect(await daemon.reloadQuietly(movable('v2', to, members))).toMatchObject({
    moved: 0,
    staying: { [reason]: 1 },
  });
  expect(await client.ask('x')).toMatch(/^v1 /);
});

test('a worker knows that a supervisor from before moves cannot link it to another', async (context) => {
  const daemon = await startRelease(context, FIRST_RELEASE);
  // That supervisor's status has no reasons, so the worker is asked.
  const telling = `preServerCloseHook() {
    const { running } = this[Symbol.for('portwright.lifecycle')]();
    console.log(JSON.stringify(running().mover.report.staying));
  }`;
  await daemon.reload(movable('v1', {}, telling));
  await crowd(daemon.port, 1);
  await daemon.reload(movable('v2'));
  await expect.poll(() => daemon.program.stdout).toMatch('{"supervisor":1}');
});
