import util from 'node:util';
import { expect } from 'vitest';
import { hold } from './clients.ts';
import { Daemon } from './daemon.ts';
import { serve } from './embedded.ts';
import { redisServer, startRedis, startRedisCluster, startSentinels } from './redis.ts';

/** Each is also its URL's scheme, and the start of its program's name. */
export const REDIS_KINDS = ['redis', 'valkey'];
export const SHARED_HUBS = ['supervisor', ...REDIS_KINDS, 'sentinel', 'redis-cluster'];
export const HUBS = ['in-process', ...SHARED_HUBS];

/** Runs each function that the test sends, with `cluster`, `client`, `state` and `util` in scope. */
async function runCalls(cluster, client, util) {
  const state = {};
  for await (const line of client.lines()) {
    const call = new Function('cluster', 'client', 'state', 'util', `return (${JSON.parse(line)})()`);
    const outcome = await (async () => call(cluster, client, state, util))().then(
      (value) => ({ value }),
      ({ code, message }) => ({ error: { code, message } }),
    );
    client.write(`=${JSON.stringify(outcome)}\n`);
  }
}

export function clusterApp(options) {
  return `
    import util from 'node:util';
    import { createServer } from 'portwright';
    const options = ${JSON.stringify({ port: '127.0.0.1:0', workers: 2, reloadProbation: 0, ...options })};
    const server = createServer(options, (client) => (${runCalls})(server.cluster, client, util));
    await server.run();`;
}

/** A client of such a server. What is published to it gathers in `heard`. */
export async function member(port) {
  const [socket, heard, calls] = [await hold(port), [], []];
  (async () => {
    for (let line = await socket.line(); line !== null; line = await socket.line()) {
      if (line.startsWith('=')) calls.shift()(JSON.parse(Buffer.from(line.slice(1), 'latin1')));
      else heard.push(line);
    }
  })();
  const run = async (code) => {
    socket.write(`${JSON.stringify(String(code))}\n`);
    const { value, error } = await new Promise((resolve) => calls.push(resolve));
    if (error) throw Object.assign(new Error(), error);
    return value;
  };
  return { socket, heard, run, pid: await run(() => process.pid) };
}

export async function oneOnEachWorker(port) {
  const first = await member(port);
  for (let tries = 0; tries < 500; tries++) {
    const next = await member(port);
    if (next.pid !== first.pid) return [first, next];
  }
  throw new Error('One worker took every connection.');
}

export { startRedis };

/** Starts what a hub of this kind needs, and gives the options that reach it. */
export async function hubOptions(context, kind, flags = []) {
  if (kind === 'sentinel') return { clusterUrl: (await startSentinels(context)).url };
  if (kind === 'redis-cluster') return { clusterUrl: (await startRedisCluster(context)).url };
  return REDIS_KINDS.includes(kind) ? { clusterUrl: (await redisServer(context, flags, kind)).url } : {};
}

/** Gives two members, on different workers where there are any, then the daemon and its options. */
export async function startHub(context, kind, more = {}) {
  if (kind === 'in-process') {
    const server = await serve(more, (client) => runCalls(server.cluster, client, util));
    return [await member(server.port), await member(server.port)];
  }
  const options = { ...more, ...(await hubOptions(context, kind)) };
  const daemon = await Daemon.start(clusterApp(options));
  return [...(await oneOnEachWorker(daemon.port)), daemon, options];
}

/** Starts a server in this process that subscribes to a topic. Its messages gather in `heard`, and `gaps` counts. */
export async function listener(options, topic = 't') {
  const server = Object.assign(await serve(options), { heard: [], gaps: 0 });
  server.cluster.onGap(() => server.gaps++);
  await server.cluster.subscribe(topic, (data) => server.heard.push(data));
  return server;
}

/** Publishes until the listener hears it. */
export async function reaches(from, to, topic = 't') {
  const text = `probe ${Math.random()}`;
  await expect.poll(() => from.cluster.publish(topic, text).then(() => to.heard.includes(text))).toBe(true);
}

export const logOf = ({ records }) => records.map(({ msg }) => msg).join('\n');
