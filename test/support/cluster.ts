import util from 'node:util';
import { expect } from 'vitest';
import { accepts, freePort, hold } from './clients.ts';
import { Daemon } from './daemon.ts';
import { serve } from './embedded.ts';
import { scratch } from './files.ts';
import { needs } from './needs.ts';
import { launch } from './processes.ts';

export const HUBS = ['in-process', 'supervisor', 'redis'];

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

export async function startRedis(context, port, flags = ['--port', port]) {
  needs(context, 'redis-server');
  const redis = launch('redis-server', ['--bind', '127.0.0.1', '--save', '', ...flags], { cwd: scratch() });
  await expect.poll(() => accepts(port)).toBe(true);
  return redis;
}

/** Gives two members, on different workers where there are any, then the daemon and its options. */
export async function startHub(context, kind, more = {}) {
  if (kind === 'in-process') {
    const server = await serve(more, (client) => runCalls(server.cluster, client, util));
    return [await member(server.port), await member(server.port)];
  }
  const options = { ...more };
  if (kind === 'redis') {
    const port = await freePort();
    await startRedis(context, port);
    options.clusterUrl = `redis://127.0.0.1:${port}`;
  }
  const daemon = await Daemon.start(clusterApp(options));
  return [...(await oneOnEachWorker(daemon.port)), daemon, options];
}
