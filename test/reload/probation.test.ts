/** A release that starts well, and then fails its clients. */
import { expect, onTestFinished, test } from 'vitest';
import { ask, askUdp, churn, exchange } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { RELEASE_WITH_MOVES, startRelease } from '../support/release.ts';

const OPTIONS = {
  port: ['127.0.0.1:0', '127.0.0.1:0/udp'],
  reloadProbation: 1.5,
  workers: 2,
  logLevel: 'fatal',
};
const parsing = (version, options = OPTIONS) =>
  app(
    version,
    options,
    `async processRequest(client) { for await (const line of client.lines()) client.write('${version} ' + JSON.parse(line) + '\\n'); }`,
  );

function keepCalling(...calls) {
  const load = churn(calls.map((call) => () => call().catch(() => {})));
  onTestFinished(() => load.stop());
}

test.each([
  ['at once', "processRequest() { throw new Error('new bug'); }", {}],
  [
    'after its first line',
    "async processRequest(client) { await client.readLine(); throw new Error('new bug'); }",
    {},
  ],
  ['in a hook', "postAcceptHook() { throw new Error('new bug'); }", {}],
  [
    'in a worker for each client',
    "processRequest() { throw new Error('new bug'); }",
    { serverType: 'Fork', workers: 1 },
  ],
])('a release that throws for every client %s is rolled back', async (_, members, more) => {
  const daemon = await Daemon.start(app('v1', OPTIONS));
  keepCalling(() => ask(daemon.port, 'x'));
  expect(
    await daemon.deploy(
      app('v2', { ...OPTIONS, reloadProbation: 0, ...more }, members),
      '--probation',
      '50s',
    ),
  ).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/rolled back. Its handlers threw for \d+ of \d+ clients.*new bug/),
  });
  expect(await ask(daemon.port, 'x')).toMatch(/^v1/);
});

test('a release that throws for every datagram is rolled back', async () => {
  const daemon = await Daemon.start(app('v1', OPTIONS));
  keepCalling(() => askUdp(daemon.listeners[1].port, 'x'));
  const members = "processDatagram(datagram) { datagram.reply('x'); throw new Error('new bug'); }";
  expect(await daemon.deploy(app('v2', { ...OPTIONS, reloadProbation: 50 }, members))).toMatchObject({
    status: 1,
  });
});

/** Reloads, and calls `during` once the new code serves. */
async function reloadWith(daemon, during, options = {}) {
  const reloading = daemon.deploy(parsing('v2', { ...OPTIONS, ...options }));
  await expect
    .poll(async () => (await daemon.status()).workers.some(({ state }) => state === 'standby'))
    .toBe(true);
  await during();
  return (await reloading).status;
}

test('a few bad clients do not block a deploy, even if no good one comes', async () => {
  const daemon = await Daemon.start(parsing('v1'));
  const sendBadLines = () => Promise.all(Array.from({ length: 8 }, () => exchange(daemon.port, 'oops\n')));
  expect(await reloadWith(daemon, sendBadLines)).toBe(0);
  expect((await daemon.status()).counters.handlerErrors).toBe(8);
});

test('nor does one address that fails again and again, while another is served', async () => {
  const daemon = await Daemon.start(parsing('v1'));
  const attack = async () => {
    await expect.poll(() => ask(daemon.port, '1')).toBe('v2 1');
    for (let count = 0; count < 60; count++)
      await exchange(daemon.port, 'oops\n', { localAddress: '127.0.0.2' });
  };
  expect(await reloadWith(daemon, attack, { workers: 1 })).toBe(0);
});

test('a health check from another address does not hide that every real client fails', async () => {
  const daemon = await Daemon.start(parsing('v1'));
  const traffic = async () => {
    for (let count = 0; count < 40; count++)
      await exchange(daemon.port, ...(count % 4 ? ['oops\n'] : ['', { localAddress: '127.0.0.2' }]));
  };
  expect(await reloadWith(daemon, traffic, { reloadProbation: 50 })).toBe(1);
});

test('a release that fails no more than the old one stays', async () => {
  const daemon = await Daemon.start(parsing('v1'));
  keepCalling(() => ask(daemon.port, 'oops'));
  await expect.poll(async () => (await daemon.status()).counters.handlerErrors).toBeGreaterThan(20);
  expect(await daemon.deploy(parsing('v2'))).toMatchObject({ status: 0 });
});

test('--probation is checked, and an older supervisor refuses it', async (context) => {
  const daemon = await startRelease(context, RELEASE_WITH_MOVES);
  const results = [
    await daemon.cli('reload', '--probation', 'soon'),
    await daemon.cli('status', '--probation', '1'),
    await daemon.cli('reload', '--probation', '1'),
  ];
  expect(results.map(({ status, stderr }) => `${status} ${stderr}`)).toEqual([
    expect.stringMatching(/^2 --probation cannot be "soon"/),
    expect.stringMatching(/^2 status does not take "probation"/),
    expect.stringMatching(/^2 The running supervisor cannot do that, and may need a restart/),
  ]);
});
