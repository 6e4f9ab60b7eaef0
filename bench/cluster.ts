/** The store and moving connections. Nothing is pinned, as each takes several processes. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { control } from '../packages/core/src/supervisor/control.ts';
import { Talkers } from '../test/support/talkers.ts';
import { BUILD, freePort, Program } from './machine.ts';
import * as peers from './peers.ts';
import type { Row, Table } from './results.ts';
import { ROUNDS } from './throughput.ts';

export const PID_FILE: string = join(BUILD, 'pid');
const row = (peer: string): Row => ({ peer, values: [] });

export async function measureStore(): Promise<Table[]> {
  const field = [];
  for (const [peer, command] of Object.entries({
    Portwright: peers.handler('increments'),
    'Redis, through ioredis': peers.withRedis,
  })) {
    const port = await freePort();
    const server = await new Program(command(port, 0)).listening(port);
    field.push({ server, socket: connect(port, '127.0.0.1').on('error', () => {}), row: row(peer) });
  }
  // The first round warms up.
  for (let round = -1; round < ROUNDS; round++) {
    for (const { socket, row } of field) {
      socket.write('go\n');
      const [rate] = await once(socket, 'data');
      if (round >= 0) row.values.push(Number(rate));
    }
  }
  await Promise.all(field.map(({ server }) => server.stop()));
  return [
    { title: 'store.increment, 64 in flight', unit: 'thousands a second', rows: field.map(({ row }) => row) },
  ];
}

export async function startMovable(
  proto: string,
  ...more: string[]
): Promise<{ server: Program; port: number }> {
  const port = await freePort();
  const flags = ['--pid-file', PID_FILE, '--reload-probation', '0', '--ssl-cert-file', 'key.pem', ...more];
  return {
    server: await new Program(peers.handler('counting', proto, ...flags)(port, 0)).listening(port),
    port,
  };
}

export async function measureMoves(): Promise<Table[]> {
  const [moving, connecting, waits, listing] = [
    row('To move'),
    row('To connect afresh'),
    row('While they move'),
    row('While they are listed'),
  ];
  for (let round = 0; round < ROUNDS / 3; round++) {
    const { server, port } = await startMovable('tcp');
    (await new Talkers().open(port, 500)).close();
    const began = performance.now();
    const talkers = await new Talkers().open(port, 10_000);
    connecting.values.push(performance.now() - began);
    talkers.talk(1000);
    await talkers.roundTrip();
    talkers.longestWait = 0;
    await new Program([process.execPath, peers.CLI, 'connections', '--pid-file', PID_FILE]).output();
    await talkers.roundTrip();
    listing.values.push(talkers.longestWait);
    talkers.longestWait = 0;
    let switchedAt = 0;
    server.child.stderr?.on('data', (text) => {
      if (text.includes('Reloaded.')) switchedAt = performance.now();
    });
    const { moved } = await control(PID_FILE, 'reload');
    moving.values.push(performance.now() - switchedAt);
    await talkers.roundTrip();
    waits.values.push(talkers.longestWait);
    if (moved !== 10_000 || talkers.lost + talkers.wrong > 0)
      throw new Error(`${moved} moved, ${talkers.lost} lost, ${talkers.wrong} wrong`);
    talkers.close();
    await server.stop();
  }
  return [
    { title: 'Time for 10,000 connections', unit: 'ms', rows: [moving, connecting] },
    { title: 'Longest wait for a reply, of 10,000 clients', unit: 'ms', rows: [waits, listing] },
    await measureRelay(),
  ];
}

async function measureRelay(): Promise<Table> {
  const { server, port } = await startMovable('tls');
  const talkers = await new Talkers().open(port, 50, 'tls');
  talkers.talk(0);
  const rows = [row('Before a move'), row('Through the relay')];
  for (const [index, { values }] of rows.entries()) {
    if (index > 0) await control(PID_FILE, 'reload');
    await pause(1500);
    for (let round = 0; round < ROUNDS; round++) {
      const [cpu, answered] = [server.cpuSeconds, talkers.answered];
      await pause(300);
      values.push(((server.cpuSeconds - cpu) / (talkers.answered - answered)) * 1e6);
    }
  }
  talkers.close();
  await server.stop();
  return { title: 'CPU for a TLS request', unit: 'µs', rows };
}
