/** How long a client waits for each reply under a fixed rate, at rest and while the server is given new code. */
import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import { CORE, freePort, Program } from './machine.ts';
import * as peers from './peers.ts';
import type { Row, Table } from './results.ts';
import { ROUNDS } from './throughput.ts';

const [SOCKETS, LINES_PER_SECOND] = [500, 10_000];
/** A whole reload fits in this time, with its probation and its moves. */
const SECONDS = 5;
const WARM_UP_SECONDS = 2;
const RELOAD_AFTER_MS = 500;

interface Waits {
  median: number;
  p99: number;
  dropped: number;
}

interface Entrant {
  command: peers.Peer;
  /** Gives the server new code, and returns the program that serves afterwards. */
  reload(server: Program, command: string[]): Promise<Program>;
}

/** The best that a server without a supervisor can do: a second process shares the port, and then the first one ends. */
async function replace(server: Program, command: string[]): Promise<Program> {
  const next = new Program(command, CORE.server);
  if (next.child.stdout) await once(next.child.stdout, 'data');
  await server.stop();
  return next;
}

const entrants: Record<string, Entrant> = {
  Portwright: {
    command: peers.handler('movingEcho'),
    async reload(server) {
      server.child.kill('SIGHUP');
      return server;
    },
  },
  'node:net': { command: peers.sharingItsPort(peers.node('tuned')), reload: replace },
  Bun: { command: peers.sharingItsPort(peers.bun('tcp')), reload: replace },
};

function startGenerator(port: number, seconds: number): Program {
  return new Program(['./latency', port, seconds, SOCKETS, LINES_PER_SECOND].map(String), CORE.load);
}

async function sample(port: number, meanwhile?: () => Promise<void>): Promise<Waits> {
  const load = startGenerator(port, SECONDS);
  if (load.child.stderr) await once(load.child.stderr, 'data');
  await pause(RELOAD_AFTER_MS);
  await meanwhile?.();
  return JSON.parse(await load.output());
}

async function sampleBoth({ command, reload }: Entrant): Promise<{ rest: Waits; reload: Waits }> {
  const port = await freePort();
  let server = await new Program(command(port, 0), CORE.server).listening(port);
  await startGenerator(port, WARM_UP_SECONDS).output();
  const [rest, before] = [await sample(port), server.serverPid];
  const through = await sample(port, async () => {
    server = await reload(server, command(port, 0));
  });
  if (server.pids.includes(before)) throw new Error('The reload outlasted the load.');
  await server.stop();
  return { rest, reload: through };
}

export async function measureLatency(): Promise<Table[]> {
  const field = Object.entries(entrants).map(([peer, entrant]) => ({
    peer,
    entrant,
    samples: [] as Awaited<ReturnType<typeof sampleBoth>>[],
  }));
  for (let round = 0; round < ROUNDS / 3; round++)
    for (const { entrant, samples } of field) samples.push(await sampleBoth(entrant));
  const rowsOf = (when: 'rest' | 'reload', what: keyof Waits): Row[] =>
    field.map(({ peer, samples }) => ({ peer, values: samples.map((one) => one[when][what]) }));
  return [
    { title: 'Median wait, at rest', unit: 'ms', rows: rowsOf('rest', 'median') },
    { title: '99th percentile, at rest', unit: 'ms', rows: rowsOf('rest', 'p99') },
    { title: 'Median wait, through a reload', unit: 'ms', rows: rowsOf('reload', 'median') },
    { title: '99th percentile, through a reload', unit: 'ms', rows: rowsOf('reload', 'p99') },
    { title: 'Connections dropped by the reload', unit: `of ${SOCKETS}`, rows: rowsOf('reload', 'dropped') },
  ];
}
