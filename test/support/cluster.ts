import { existsSync } from 'node:fs';
import { join } from 'node:path';
import util from 'node:util';
import { expect } from 'vitest';
import { accepts, freePort, hold } from './clients.ts';
import { Daemon } from './daemon.ts';
import { serve } from './embedded.ts';
import { ROOT, scratch } from './files.ts';
import { needs } from './needs.ts';
import { launch } from './processes.ts';

/** Each is also its URL's scheme, and the start of its program's name. */
export const REDIS_KINDS = ['redis', 'valkey'];
export const SHARED_HUBS = ['supervisor', ...REDIS_KINDS];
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

export async function startRedis(context, kind, port, flags = ['--port', port]) {
  const fetched = join(ROOT, `node_modules/.cache/${kind}/bin/${kind}-server`);
  const program = existsSync(fetched) ? fetched : `${kind}-server`;
  needs(context, program);
  const redis = launch(program, ['--bind', '127.0.0.1', '--save', '', ...flags], { cwd: scratch() });
  await expect.poll(() => accepts(port)).toBe(true);
  return redis;
}

/** Starts what a hub of this kind needs, and gives the options that reach it. */
export async function hubOptions(context, kind, flags = []) {
  if (!REDIS_KINDS.includes(kind)) return {};
  const port = await freePort();
  await startRedis(context, kind, port, ['--port', port, ...flags]);
  return { clusterUrl: `${kind}://127.0.0.1:${port}` };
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
