/** A server that has `resumeRequest` is told at its start if its connections cannot move. */
import { createServer } from 'portwright';
import { expect, test } from 'vitest';
import { app, Daemon } from '../support/daemon.ts';
import { put, scratch } from '../support/files.ts';
import { AS_MAC } from '../support/mac.ts';
import { crowd, movable, versionsOf, withTls } from '../support/movable.ts';
import { needs } from '../support/needs.ts';
import { execute } from '../support/processes.ts';
import { FIRST_RELEASE, startRelease } from '../support/release.ts';

const warningsOf = ({ log }) => log.match(/This server has resumeRequest[^"]*/g) ?? [];

test('under start(), which has no reload', async () => {
  for (const [resumeRequest, expected] of [
    [() => {}, [expect.stringMatching(/will not move \(start\(\) has no reload, so use run\(\)\)/)]],
    [undefined, []],
  ]) {
    const warnings = [];
    const options = { port: '127.0.0.1:0', logLevel: 1, logFunction: ({ msg }) => warnings.push(msg) };
    await (await createServer(options, { processRequest() {}, resumeRequest }).start()).stop();
    expect(warnings).toEqual(expected);
  }
});

test('under INET, where the warning goes to the log and not to the client', async () => {
  const cwd = scratch({ 'app.mjs': movable('v', { serverType: 'INET' }) });
  const { stdout, stderr } = await execute(process.execPath, ['app.mjs'], { cwd, input: '' });
  expect(stderr).toMatch('will not move (serverType INET has no reload)');
  expect(stdout).toBe('');
});

test("with one client to a worker, or a protocol's own stream, but with none of our own protocols", async () => {
  const protos = ['tcp', 'tls', 'ws', 'wss', 'udp'];
  const daemon = await Daemon.start(
    movable('v', await withTls({ port: protos.map((one) => `127.0.0.1:0/${one}`) })),
  );
  await daemon.reload(app('v', { serverType: 'Single' }));
  expect(warningsOf(daemon)).toEqual([]);
  await daemon.reload(movable('v', { serverType: 'Single' }));
  const layered = `async configureHook() {
    const { SocketListener } = await import('portwright');
    return { protocols: { mine: { object: (info, server) => Object.assign(new SocketListener(info, server), { wrap: (stream) => stream }) } } };
  }`;
  await daemon.reload(movable('v', { port: '127.0.0.1:0/mine', workers: 2 }, layered));
  expect(warningsOf(daemon)).toEqual([
    expect.stringMatching(/serverType Single gives each client a worker/),
    expect.stringMatching(/the protocol of 127.0.0.1:\d+\/mine makes its own streams/),
  ]);
});

test('under a supervisor that cannot link workers', async (context) => {
  const daemon = await startRelease(context, FIRST_RELEASE);
  await daemon.reload(movable('v'));
  expect(warningsOf(daemon)).toEqual([expect.stringMatching(/the supervisor is too old/)]);
});

test('in a worker that has koffi under a supervisor that has none, which still takes connections', async () => {
  const directory = scratch({ 'preload.cjs': `require('${AS_MAC.NODE_OPTIONS.split(' ')[1]}')` });
  const daemon = await Daemon.start(movable('v1'), {
    directory,
    env: { NODE_OPTIONS: '--require ./preload.cjs' },
  });
  const clients = await crowd(daemon.port, 1);
  put(directory, { 'preload.cjs': '' });
  expect(await daemon.reloadQuietly(movable('v2'))).toMatchObject({ moved: 1 });
  expect(warningsOf(daemon)).toEqual([expect.stringMatching(/koffi was added or removed/)]);
  expect(await daemon.reloadQuietly(movable('v3'))).toMatchObject({ staying: { installation: 1 } });
  expect(await versionsOf(clients)).toEqual(['v2']);
});

test('without koffi, in a worker that changes its user, and so has no IPC channel to the supervisor', async (context) => {
  needs(context, 'root');
  const daemon = await Daemon.start(movable('v1'), { env: AS_MAC });
  await crowd(daemon.port, 1);
  const members = 'childInitHook() { console.log("channel", process.connected ?? false); }';
  const source = movable('v2', { user: '65534', group: '65534', workers: 2 }, members);
  expect(await daemon.reloadQuietly(source)).toMatchObject({ moved: 0, staying: { user: 1 } });
  expect(warningsOf(daemon)).toEqual([expect.stringMatching(/changes its user/)]);
  await expect
    .poll(() => daemon.program.stdout.match(/channel.*/g))
    .toEqual(['channel false', 'channel false']);
});
