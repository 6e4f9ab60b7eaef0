import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Redis from 'ioredis';
import { expect } from 'vitest';
import { accepts, freePort } from './clients.ts';
import { certificate, ROOT, scratch } from './files.ts';
import { needs } from './needs.ts';
import { launch } from './processes.ts';

const HOST = '127.0.0.1';
const SLOTS = 16_384;

async function launchRedis(context, kind, port, args, cwd = scratch()) {
  const fetched = join(ROOT, `node_modules/.cache/${kind}/bin/${kind}-server`);
  const program = existsSync(fetched) ? fetched : `${kind}-server`;
  needs(context, program);
  const redis = launch(program, args, { cwd });
  await expect.poll(() => accepts(port)).toBe(true);
  return Object.assign(redis, { directory: cwd });
}

export function startRedis(context, kind, port, flags = ['--port', port], directory = undefined) {
  const quick = ['--save', '', '--repl-diskless-sync-delay', 0];
  return launchRedis(context, kind, port, ['--bind', HOST, ...quick, ...flags], directory);
}

/** Returns a function that sends one command over a connection of its own. */
export function commandsTo(port, { password, tls } = {}) {
  return async (...command) => {
    const options = { password, retryStrategy: null, enableReadyCheck: false, protocol: 2 };
    const client = new Redis(port, HOST, { ...options, tls: tls?.client }).on('error', () => {});
    return client.call(...command).finally(() => client.disconnect());
  };
}

/** A certificate that serves Redis, its clients and its peers alike. Redis then asks each client for it. */
export async function redisTls() {
  const { sslCertFile: cert, sslKeyFile: key } = (await certificate(scratch())).options;
  return {
    flags:
      `--tls-cert-file ${cert} --tls-key-file ${key} --tls-ca-cert-file ${cert} --tls-replication yes`.split(
        ' ',
      ),
    options: { clusterCaFile: cert, clusterCertFile: cert, clusterKeyFile: key },
    client: { ca: readFileSync(cert), cert: readFileSync(cert), key: readFileSync(key) },
  };
}

const portFlags = (port, tls) => (tls ? ['--port', 0, '--tls-port', port, ...tls.flags] : ['--port', port]);
const urlOf = (scheme, { password, tls }, servers) =>
  `${scheme.replace(/^\w+/, tls ? '$&s' : '$&')}://${password ? `:${password}@` : ''}${servers.map(({ port }) => `${HOST}:${port}`)}`;

/** `access` may have a `password`, and `tls` from `redisTls`. */
export async function redisServer(context, flags = [], kind = 'redis', access = {}) {
  const port = await freePort();
  const auth = access.password ? ['--requirepass', access.password, '--masterauth', access.password] : [];
  const redis = await startRedis(context, kind, port, [...portFlags(port, access.tls), ...auth, ...flags]);
  return Object.assign(redis, { port, send: commandsTo(port, access), url: urlOf(kind, access, [{ port }]) });
}

const times = (count, start) => Promise.all(Array.from({ length: count }, start));

async function inSync(replica) {
  await expect.poll(() => replica.send('INFO', 'replication')).toContain('master_link_status:up');
}

/** With `failsOver`, the primary has a replica, and three Sentinels take a second of silence for its death. */
export async function startSentinels(context, { failsOver = false, sentinelPassword, ...access } = {}) {
  const primary = await redisServer(context, [], 'redis', access);
  const replica =
    failsOver && (await redisServer(context, ['--replicaof', HOST, primary.port], 'redis', access));
  if (replica) await inSync(replica);
  const sentinels = await times(failsOver ? 3 : 1, async () => {
    const [port, file] = [await freePort(), join(scratch(), 'sentinel.conf')];
    const lines = [
      `sentinel monitor main ${HOST} ${primary.port} 1`,
      `sentinel down-after-milliseconds main ${failsOver ? 1000 : 30_000}`,
      'sentinel failover-timeout main 2000',
      ...(access.password ? [`sentinel auth-pass main ${access.password}`] : []),
      ...(sentinelPassword ? [`requirepass ${sentinelPassword}`] : []),
    ];
    writeFileSync(file, `${lines.join('\n')}\n`);
    const args = [file, '--sentinel', '--bind', HOST, ...portFlags(port, access.tls)];
    const send = commandsTo(port, { ...access, password: sentinelPassword });
    return Object.assign(await launchRedis(context, 'redis', port, args), { port, send });
  });
  for (const { send } of failsOver ? sentinels : [])
    await expect
      .poll(() => Promise.all(['sentinels', 'replicas'].map((what) => send('SENTINEL', what, 'main'))))
      .toMatchObject([{ length: 2 }, { length: 1 }]);
  return { primary, replica, sentinels, url: `${urlOf('redis+sentinel', access, sentinels)}/main` };
}

/** Three shards. With `failsOver`, each has a replica, and a second of silence is taken for a node's death. */
export async function startRedisCluster(context, { failsOver = false, ...access } = {}) {
  const nodes = await times(failsOver ? 6 : 3, async () => {
    const bus = await freePort();
    const flags = `--cluster-enabled yes --cluster-port ${bus} --cluster-node-timeout ${failsOver ? 1000 : 30_000}`;
    const node = await redisServer(
      context,
      [...flags.split(' '), ...(access.tls ? ['--tls-cluster', 'yes'] : [])],
      'redis',
      access,
    );
    return Object.assign(node, { bus, id: await node.send('CLUSTER', 'MYID') });
  });
  const [primaries, replicas] = [nodes.slice(0, 3), nodes.slice(3)];
  const firstSlot = (index) => Math.ceil((index * SLOTS) / 3);
  for (const [index, { send }] of primaries.entries()) {
    await send('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    await send('CLUSTER', 'ADDSLOTSRANGE', firstSlot(index), firstSlot(index + 1) - 1);
  }
  for (const [index, { send }] of nodes.entries())
    for (const { port, bus } of nodes.slice(0, index)) await send('CLUSTER', 'MEET', HOST, port, bus);
  for (const [index, { send }] of replicas.entries())
    await expect.poll(() => send('CLUSTER', 'REPLICATE', primaries[index].id)).toBe('OK');
  await Promise.all(replicas.map(inSync));
  for (const { send } of nodes) {
    await expect.poll(() => send('CLUSTER', 'INFO')).toContain('cluster_state:ok');
    await expect
      .poll(async () => (await send('CLUSTER', 'NODES')).split('slave').length - 1)
      .toBe(replicas.length);
  }
  /** Returns the index of the shard that has the key. */
  const shardOf = async (key) => Math.floor(((await nodes[0].send('CLUSTER', 'KEYSLOT', key)) * 3) / SLOTS);
  return { primaries, replicas, shardOf, url: urlOf('redis+cluster', access, primaries) };
}
