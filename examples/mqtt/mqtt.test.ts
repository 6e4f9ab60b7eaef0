import { setTimeout as pause } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { connectAsync } from '../../test/peers/index.ts';
import { hold } from '../../test/support/clients.ts';
import { hubOptions } from '../../test/support/cluster.ts';
import { Daemon } from '../../test/support/daemon.ts';
import { compiledExample } from '../../test/support/examples.ts';
import { certificate, scratch } from '../../test/support/files.ts';
import { reloadMoving } from '../../test/support/movable.ts';
import { needs } from '../../test/support/needs.ts';
import { launch } from '../../test/support/processes.ts';
import { packets } from './packets.ts';
import { isFilter, isTopic, matches, subscriptionFor, toCluster } from './topics.ts';

const SCHEMES = ['mqtt', 'mqtts', 'ws'];

async function startBroker({ clusterUrl } = {}) {
  const directory = scratch();
  const { sslCertFile, sslKeyFile } = (await certificate(directory)).options;
  const flags = [
    '--reload-probation=0',
    ...['tcp', 'tls', 'ws'].map((proto) => `--port=127.0.0.1:0/${proto}`),
    ...['--ssl-cert-file', sslCertFile, '--ssl-key-file', sslKeyFile],
    ...(clusterUrl ? ['--cluster-url', clusterUrl] : []),
  ];
  const daemon = await Daemon.start(compiledExample('mqtt/broker.ts'), { directory, flags });
  /** What a client receives gathers in `heard`. It does not reconnect, so that a dropped connection shows. */
  const connect = async (index = 0, options = {}) => {
    const url = `${SCHEMES[index % 3]}://127.0.0.1:${daemon.listeners[index % 3].port}`;
    const client = await connectAsync(url, { reconnectPeriod: 0, rejectUnauthorized: false, ...options });
    onTestFinished(() => void client.end(true));
    const heard = [];
    client.on('error', () => {});
    client.on('message', (topic, payload, { qos, retain }) =>
      heard.push(`${topic} ${payload} ${qos}${retain ? ' retained' : ''}`),
    );
    return Object.assign(client, { heard });
  };
  return { daemon, connect, sslCertFile };
}

test.for(['supervisor', 'redis'])(
  'with the %s hub, mqtt.js and mosquitto_sub get each acknowledged message once and in order, through three reloads',
  { tags: 'slow' },
  async (kind, context) => {
    needs(context, 'mosquitto_sub');
    const { daemon, connect, sslCertFile } = await startBroker(await hubOptions(context, kind));
    const will = { topic: 'load/gone', payload: 'will' };
    const clients = await Promise.all(Array.from({ length: 12 }, (_, index) => connect(index, { will })));
    for (const [index, client] of clients.entries())
      await client.subscribeAsync([['load/#'], ['load/+'], ['#', 'load/+', 'load/0']][index >> 2], {
        qos: 1,
      });
    const mosquittos = [[], ['--cafile', sslCertFile]].map((flags, index) =>
      launch('mosquitto_sub', [
        ...'-h 127.0.0.1 -V mqttv311 -q 1 -t load/# -F'.split(' '),
        '%t %p %q',
        '-p',
        daemon.listeners[index].port,
        ...flags,
      ]),
    );
    await expect.poll(async () => (await daemon.status()).cluster.subscribers).toBe(4 + 4 + 12 + 2);
    const acknowledged = [0, 0, 0];
    let running = true;
    const publishing = clients.slice(0, 3).map(async (client, index) => {
      for (; running && acknowledged[index] < 100_000; acknowledged[index]++)
        await Promise.all([
          client.publishAsync(`load/${index}`, String(acknowledged[index]), { qos: 1 }),
          pause(5),
        ]);
    });
    for (let reloads = 0; reloads < 3; reloads++) await reloadMoving(daemon, 14);
    running = false;
    await Promise.all(publishing);
    const total = acknowledged.reduce((sum, count) => sum + count);
    expect(Math.min(...acknowledged)).toBeGreaterThan(3);
    for (const heard of [
      ...clients.map((client) => () => client.heard),
      ...mosquittos.map((program) => () => program.stdout.split('\n').slice(0, -1)),
    ]) {
      await expect.poll(() => heard().length).toBe(total);
      for (const [index, count] of acknowledged.entries())
        expect(
          heard()
            .filter((line) => line.startsWith(`load/${index}`))
            .join(),
        ).toBe(Array.from({ length: count }, (_, number) => `load/${index} ${number} 1`).join());
    }
    expect([await daemon.losses(), (await daemon.status()).counters.handlerErrors]).toEqual([{}, 0]);
  },
);

test('retained messages, QoS and unsubscribing', async () => {
  const { connect } = await startBroker();
  const [one, two] = [await connect(1), await connect(2)];
  for (const [topic, payload] of [
    ['home', 'a'],
    ['home/hall', 'b'],
    ['home/attic', 'c'],
    ['home/attic', ''],
    ['homer', 'd'],
    ['$SYS/x', 'e'],
  ])
    await one.publishAsync(topic, payload, { qos: 1, retain: true });
  await two.subscribeAsync('home/#', { qos: 2 });
  await two.subscribeAsync(['home/+', '+/x', 'homer'], { qos: 0 });
  await two.unsubscribeAsync('home/#');
  for (const topic of ['home', '$SYS/x', 'home/hall']) await one.publishAsync(topic, 'new', { qos: 1 });
  await expect
    .poll(() => two.heard)
    .toEqual([
      'home a 1 retained',
      'home/hall b 1 retained',
      'home/hall b 0 retained',
      'homer d 0 retained',
      'home/hall new 0',
    ]);
});

test("a will is published at a takeover, a cut, a silence and a worker's death, and not at a DISCONNECT", async () => {
  const { daemon, connect } = await startBroker();
  const pidOf = async (id) =>
    (await daemon.command('connections')).clients.find(({ label }) => label === id).worker;
  const withWill = (clientId, more) =>
    connect(0, { clientId, will: { topic: `gone/${clientId}`, payload: 'x', qos: 1 }, ...more });
  const watcher = await connect(0, { clientId: 'watcher' });
  await watcher.subscribeAsync('gone/+', { qos: 1 });
  await (await withWill('polite')).endAsync();
  const first = await withWill('twice');
  await connect(2, { clientId: 'twice' });
  await expect.poll(() => first.connected).toBe(false);
  (await withWill('cut')).stream.destroy();
  await expect.poll(() => watcher.heard.length).toBe(2);
  const silent = await hold(daemon.port);
  silent.write(
    packets.encode({
      cmd: 'connect',
      clientId: 'silent',
      keepalive: 1,
      will: { topic: 'gone/silent', payload: 'x' },
    }),
  );
  await expect.poll(() => watcher.heard.length).toBe(3);
  let victim = 0;
  do await withWill(`victim${++victim}`);
  while ((await pidOf(`victim${victim}`)) === (await pidOf('watcher')) && victim < 200);
  process.kill(await pidOf(`victim${victim}`), 'SIGKILL');
  await expect
    .poll(() => watcher.heard)
    .toEqual(['gone/twice x 1', 'gone/cut x 1', 'gone/silent x 0', `gone/victim${victim} x 1`]);
});

test('a client that breaks the protocol is closed, and is no error of the broker', async () => {
  const { daemon } = await startBroker();
  const hello = (more) => packets.encode({ cmd: 'connect', clientId: 'c', ...more });
  const publish = (more) =>
    packets.encode({ cmd: 'publish', topic: 't', payload: '', messageId: 1, ...more });
  const accepted = '\x20\x02\0\0';
  for (const [sent, answer] of [
    [[publish()], ''],
    [[hello({ protocolId: 'MQIsdp', protocolVersion: 3 })], '\x20\x02\0\x01'],
    [[hello({ clientId: 'c'.repeat(2000) })], '\x20\x02\0\x02'],
    [[hello({ will: { topic: '#', payload: 'x' } })], ''],
    ...[hello(), publish({ qos: 2 }), publish({ topic: 't'.repeat(2000) }), Buffer.of(0x30, 1, 9)].map(
      (bad) => [[hello(), bad], accepted],
    ),
  ]) {
    const client = await hold(daemon.port);
    client.write(Buffer.concat(sent));
    expect(await client.rest()).toBe(answer);
  }
  expect((await daemon.status()).counters.handlerErrors).toBe(0);
});

test('a filter matches as its regular expression does, and its subscription covers all that it matches', () => {
  const levels = (...more) =>
    fc
      .array(fc.constantFrom('', 'a', 'ab', '$a', ...more), { minLength: 1, maxLength: 3 })
      .map((all) => all.join('/'));
  fc.assert(
    fc.property(levels('+', '+', '#').filter(isFilter), levels().filter(isTopic), (filter, topic) => {
      const pattern = filter
        .replaceAll('$', '\\$')
        .replaceAll('+', '[^/]*')
        .replace('/#', '(/.*)?')
        .replace('#', '.*');
      const expected = new RegExp(`^${/^[+#]/.test(filter) ? '(?!\\$)' : ''}${pattern}$`).test(topic);
      expect(matches(filter, topic)).toBe(expected);
      const { name, prefix } = subscriptionFor(filter);
      if (expected) expect(prefix ? toCluster(topic).slice(0, name.length) : toCluster(topic)).toBe(name);
    }),
    { numRuns: 2000 },
  );
});
