/** Prefixes and listings, between two workers. Nothing is pinned, as each takes several processes. */
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { freePort, Program } from './machine.ts';
import type { Row, Table } from './results.ts';
import { ROUNDS } from './throughput.ts';

const HUBS = ['the supervisor', 'Redis'] as const;
const PREFIXES = { '1 prefix': 1, '100,000 prefixes': 100_000, 'No prefix': 0 };

/** Sends a command, if there is one, and resolves to the next answer. */
type Ask = (command?: string) => Promise<number>;

function dial(port: number): Ask {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  const lines = createInterface(socket)
    .on('error', () => {})
    [Symbol.asyncIterator]();
  return async (command) => {
    if (command) socket.write(`${command}\n`);
    return Number((await lines.next()).value);
  };
}

/** Returns a connection to each worker. */
async function start(hub: (typeof HUBS)[number], programs: Program[]): Promise<[Ask, Ask]> {
  const [port, redisPort] = [await freePort(), await freePort()];
  const command = [process.execPath, 'presence.js', '--port', `127.0.0.1:${port}`];
  if (hub === 'Redis') {
    const redis = new Program([
      'redis-server',
      '--bind',
      '127.0.0.1',
      '--port',
      `${redisPort}`,
      '--save',
      '',
    ]);
    programs.push(await redis.listening(redisPort));
    command.push('--cluster-url', `redis://127.0.0.1:${redisPort}`);
  }
  programs.push(await new Program(command).listening(port));
  const one = dial(port);
  for (const pid = await one('pid'); ; ) {
    const other = dial(port);
    if ((await other('pid')) !== pid) return [one, other];
  }
}

export async function measurePrefixes(): Promise<Table[]> {
  const tables: Table[] = [];
  for (const hub of HUBS) {
    const programs: Program[] = [];
    const field: { workers: [Ask, Ask]; row: Row }[] = [];
    for (const [peer, count] of Object.entries(PREFIXES)) {
      const workers = await start(hub, programs);
      for (const ask of workers) await ask(`prefixes ${count}`);
      await workers[1](`receive ${count}`);
      field.push({ workers, row: { peer, values: [] } });
    }
    // The first round warms up.
    for (let round = -1; round < ROUNDS; round++) {
      for (const { workers, row } of field) {
        const began = performance.now();
        const [messages] = await Promise.all([workers[0]('publish'), workers[1]()]);
        if (round >= 0) row.values.push(messages / (performance.now() - began));
      }
    }
    await Promise.all(programs.map((program) => program.stop()));
    tables.push({
      title: `Publish through ${hub}`,
      unit: 'thousands a second',
      rows: field.map(({ row }) => row),
    });
  }
  return tables;
}

export async function measureListings(): Promise<Table[]> {
  const tables: Table[] = [];
  for (const hub of HUBS) {
    const programs: Program[] = [];
    const [lister, watcher] = await start(hub, programs);
    const entries = await lister('fill');
    const rows: Row[] = [];
    for (const command of ['keys', 'claims']) {
      const [waits, times]: [number[], number[]] = [[], []];
      for (let round = 0; round < ROUNDS; round++) {
        const [watching, began] = [watcher('watch'), performance.now()];
        if ((await lister(command)) !== entries) throw new Error(`A listing of ${command} is incomplete.`);
        times.push(performance.now() - began);
        // The answer to `stop` is 0, and the two may come in either order.
        waits.push(Math.max(...(await Promise.all([watching, watcher('stop')]))));
      }
      rows.push(
        { peer: `Another worker's longest wait, ${command}`, values: waits },
        { peer: `All ${command}`, values: times },
      );
    }
    await Promise.all(programs.map((program) => program.stop()));
    tables.push({ title: `Listing 100,000 from ${hub}`, unit: 'ms', rows });
  }
  return tables;
}
