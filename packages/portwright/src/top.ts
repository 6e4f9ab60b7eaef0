/** `portwright top`: the server's rates, its workers and its busiest clients, drawn again each second. */

import { setTimeout as pause } from 'node:timers/promises';
import {
  type ClientListing,
  type ClientRow,
  type Counters,
  columns,
  control,
  type Status,
  workerTable,
} from '@portwright/core';

const INTERVAL_MS = 1000;
const SCREEN = {
  enter: '\x1b[?1049h\x1b[?25l\x1b[?7l',
  leave: '\x1b[?7h\x1b[?25h\x1b[?1049l',
  home: '\x1b[H',
  clearLine: '\x1b[K',
  clearRest: '\x1b[J',
};
const QUIT_KEYS = ['q', '\x03', '\x04'];

interface Sample {
  at: number;
  status: Status;
  clients: ClientListing['clients'];
}

const trafficOf = ({ received, sent }: ClientRow): number => received + sent;

function screenFor(now: Sample, before: Sample, height: number): string[] {
  const { pid, state, generation, uptime, workers, counters } = now.status;
  const seconds = (now.at - before.at) / 1000 || 1;
  const rate = (name: keyof Counters): number =>
    Math.round(((counters?.[name] ?? 0) - (before.status.counters?.[name] ?? 0)) / seconds);
  const earlier = new Map(before.clients.map((client) => [client.id, trafficOf(client)]));
  const byTraffic = now.clients
    .map((client) => ({
      client,
      rate: Math.round((trafficOf(client) - (earlier.get(client.id) ?? 0)) / seconds),
    }))
    .sort((one, other) => other.rate - one.rate || trafficOf(other.client) - trafficOf(one.client));
  const lines = [
    `pid ${pid}, ${state}, generation ${generation}, up ${uptime} s, ${now.clients.length} clients. Press q to quit.`,
    `Each second: ${rate('connections')} connections, ${rate('datagrams')} datagrams, ${rate('bytesReceived')} B in, ${rate('bytesSent')} B out, ${rate('handlerErrors')} errors`,
    '',
    ...workerTable(workers),
    '',
    ...columns([
      ['ID', 'PEER', 'BYTES/S', 'UNSENT', 'LABEL'],
      ...byTraffic
        .slice(0, height)
        .map(({ client, rate }) => [client.id, client.peer, rate, client.unsent, client.label ?? '']),
    ]),
  ];
  return lines.slice(0, height);
}

export async function top(pidFile: string): Promise<void> {
  const { stdin, stdout } = process;
  const sample = async (): Promise<Sample> => ({
    clients: (await control(pidFile, 'connections')).clients,
    status: await control(pidFile, 'status'),
    at: performance.now(),
  });
  let before = await sample();
  if (!stdout.isTTY) {
    await pause(INTERVAL_MS);
    stdout.write(`${screenFor(await sample(), before, 40).join('\n')}\n`);
    return;
  }
  stdout.write(SCREEN.enter);
  const leave = (): unknown => process.off('exit', leave) && stdout.write(SCREEN.leave);
  process.on('exit', leave);
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit());
  if (stdin.isTTY)
    stdin
      .setRawMode(true)
      .on('data', (keys) => QUIT_KEYS.some((key) => keys.includes(key)) && process.exit());
  try {
    for (let now = before; ; [before, now] = [now, await sample()]) {
      stdout.write(
        SCREEN.home + screenFor(now, before, stdout.rows).join(`${SCREEN.clearLine}\n`) + SCREEN.clearRest,
      );
      await pause(INTERVAL_MS);
    }
  } finally {
    leave();
  }
}
