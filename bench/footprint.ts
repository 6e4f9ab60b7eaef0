/** What a server costs at rest: memory for idle connections, and time to start. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { CORE, freePort, Program } from './machine.ts';
import * as peers from './peers.ts';
import type { Row, Table } from './results.ts';
import { ROUNDS, type Sample, startLoad } from './throughput.ts';

const entrants = { Portwright: peers.portwright('tcp'), 'node:net': peers.node('tuned') };
const emptyRows = (): Row[] => Object.keys(entrants).map((peer) => ({ peer, values: [] }));

export async function measureIdle(): Promise<Table[]> {
  const tables: Table[] = [];
  for (const idle of [1000, 10_000]) {
    const [memory, time] = [emptyRows(), emptyRows()];
    for (let round = 0; round < ROUNDS / 3; round++) {
      for (const [index, command] of Object.values(entrants).entries()) {
        const port = await freePort();
        const server = await new Program(command(port, 0), CORE.server).listening(port);
        // Warm first, so that compiled code and a grown heap are not charged to the connections.
        for (const mode of ['connect', 'lines']) await startLoad([mode, 50, 1], port, 0.5).output();
        const before = server.residentBytes;
        const holder = startLoad(['lines', 0, 1], port, 60, idle);
        if (holder.child.stderr) await once(holder.child.stderr, 'data');
        memory[index]?.values.push((server.residentBytes - before) / idle);
        const { count, seconds }: Sample = JSON.parse(await startLoad(['lines', 50, 1], port, 1).output());
        time[index]?.values.push((seconds / count) * 1e6);
        await Promise.all([holder.stop(), server.stop()]);
      }
    }
    const among = `${idle.toLocaleString('en')} idle connections`;
    tables.push({ title: `Memory, ${among}`, unit: 'bytes each', rows: memory });
    tables.push({ title: `Request time, ${among}`, unit: 'µs', rows: time });
  }
  return tables;
}

export async function measureStart(): Promise<Table[]> {
  const rows = emptyRows();
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, command] of Object.values(entrants).entries()) {
      const port = await freePort();
      await pause(50);
      const began = performance.now();
      const server = await new Program(command(port, 0), CORE.server).listening(port);
      const client = connect(port, '127.0.0.1');
      client.write('x\n');
      await once(client, 'data');
      rows[index]?.values.push(performance.now() - began);
      client.destroy();
      await server.stop();
    }
  }
  return [{ title: 'Start to first reply', unit: 'ms', rows }];
}
