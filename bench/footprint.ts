/** What a server costs at rest: memory for idle connections, and time to start. */
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { baseline, lastRelease } from './baseline.ts';
import { BUILD, CORE, freePort, Program } from './machine.ts';
import * as peers from './peers.ts';
import type { Row, Table } from './results.ts';
import { NO_PINGS, ROUNDS, startLoad } from './throughput.ts';

const entrants = {
  Portwright: peers.portwright('tcp'),
  'Portwright 0.1': lastRelease,
  'node:net': peers.node('tuned'),
  ...baseline('tcp'),
};
/** How long a server that has just started is left alone before its memory is read. */
const REST_MS = 500;
const emptyRows = (): Row[] => Object.keys(entrants).map((peer) => ({ peer, values: [] }));

async function liveBytes(server: Program): Promise<number> {
  const file = join(BUILD, 'live');
  rmSync(file, { force: true });
  process.kill(server.serverPid, 'SIGUSR2');
  for (let tries = 0; tries < 500 && !existsSync(file); tries++) await pause(20);
  return Number(readFileSync(file, 'latin1'));
}

async function sampleIdle(
  command: peers.Peer,
  idle: number,
  kind: 'lines' | 'ws' | 'tls',
): Promise<{ live: number; resident: number }> {
  const port = await freePort();
  const probed = command(port, 0).toSpliced(1, 0, '--expose-gc', '--import', './memory-probe.js');
  const server = await new Program(probed, CORE.server).listening(port);
  // Warm first, so that compiled code and a grown heap are not charged to the connections.
  for (const mode of [kind === 'lines' ? 'connect' : kind, kind])
    await startLoad([mode, 50, 1], port, 0.5).output();
  const before = { live: await liveBytes(server), resident: server.residentBytes };
  const holder = startLoad([kind, 0, 1], port, 60, idle);
  if (holder.child.stderr) await once(holder.child.stderr, 'data');
  const resident = (server.residentBytes - before.resident) / idle;
  const live = ((await liveBytes(server)) - before.live) / idle;
  await Promise.all([holder.stop(), server.stop()]);
  return { live, resident };
}

export function measureIdle(): Promise<Table[]> {
  return measureIdleMemory('connections', 'lines', entrants);
}

export function measureIdleWebSockets(): Promise<Table[]> {
  return measureIdleMemory('WebSockets', 'ws', {
    Portwright: peers.handler('messages', 'ws', ...NO_PINGS),
    ws: peers.ws('echo'),
  });
}

export async function measureIdleMemory(
  what: string,
  kind: 'lines' | 'ws' | 'tls',
  servers: Record<string, peers.Peer>,
): Promise<Table[]> {
  const field = Object.entries(servers);
  const rows = (): Row[] => field.map(([peer]) => ({ peer, values: [] }));
  const [live, resident] = [rows(), rows()];
  for (let round = 0; round < ROUNDS / 3; round++) {
    for (const [index, [, command]] of field.entries()) {
      const sample = await sampleIdle(command, 10_000, kind);
      live[index]?.values.push(sample.live);
      resident[index]?.values.push(sample.resident);
    }
  }
  return [
    { title: `Live memory, 10,000 idle ${what}`, unit: 'bytes each', rows: live },
    { title: `Resident memory, 10,000 idle ${what}`, unit: 'bytes each', rows: resident },
  ];
}

export async function measureStart(): Promise<Table[]> {
  const [rows, resident] = [emptyRows(), emptyRows()];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, command] of Object.values(entrants).entries()) {
      const port = await freePort();
      await pause(50);
      const [words, began] = [command(port, 0), performance.now()];
      const server = await new Program(words, CORE.server).listening(port);
      const client = connect(port, '127.0.0.1');
      client.write('x\n');
      await once(client, 'data');
      rows[index]?.values.push(performance.now() - began);
      await pause(REST_MS);
      resident[index]?.values.push(server.residentBytes / 2 ** 20);
      client.destroy();
      await server.stop();
    }
  }
  return [
    { title: 'Start to first reply', unit: 'ms', rows },
    { title: 'Resident memory at rest', unit: 'MiB', rows: resident },
  ];
}
