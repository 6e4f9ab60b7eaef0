/** What the direct record layer saves: memory for idle connections, and the workers that relays would keep. */
import { setTimeout as pause } from 'node:timers/promises';
import { control } from '../packages/core/src/supervisor/control.ts';
import { Talkers } from '../test/support/talkers.ts';
import { PID_FILE, startMovable } from './cluster.ts';
import { measureIdleMemory } from './footprint.ts';
import * as peers from './peers.ts';
import type { Table } from './results.ts';
import { CERTIFICATE, DIRECT } from './throughput.ts';

const RELOADS = 30;
const CLIENTS_FOR_EACH = 4;

export function measureIdleTls(): Promise<Table[]> {
  return measureIdleMemory('TLS connections', 'tls', {
    'Portwright, direct': peers.portwright('tls', ...CERTIFICATE, ...DIRECT),
    'node:tls': peers.node('tuned', 'key.pem'),
  });
}

/** A few clients connect before each reload, and all of them stay. */
async function reloadOften(...flags: string[]): Promise<{ before: number; after: number; resident: number }> {
  const { server, port } = await startMovable('tls', '--workers', '2', ...flags);
  const workers = async (): Promise<number> => (await control(PID_FILE, 'status')).workers.length;
  const talkers = new Talkers();
  await talkers.open(port, CLIENTS_FOR_EACH, 'tls');
  while ((await workers()) < 2) await pause(50);
  const before = await workers();
  for (let reload = 1; reload <= RELOADS; reload++) {
    await control(PID_FILE, 'reload');
    if (reload < RELOADS) await talkers.open(port, CLIENTS_FOR_EACH, 'tls');
  }
  // The last workers that have nothing to relay need a moment to exit.
  await pause(2000);
  talkers.talk(1000);
  await talkers.roundTrip();
  if (talkers.lost + talkers.wrong > 0) throw new Error(`${talkers.lost} lost, ${talkers.wrong} wrong`);
  const result = { before, after: await workers(), resident: server.residentBytes / 2 ** 20 };
  talkers.close();
  await server.stop();
  return result;
}

export async function measureTlsReloads(): Promise<Table[]> {
  const [direct, relayed] = [await reloadOften(...DIRECT), await reloadOften()];
  const after = `after ${RELOADS} reloads with TLS clients`;
  return [
    {
      title: `Workers ${after}`,
      unit: 'processes',
      rows: [
        { peer: 'Portwright, direct', values: [direct.after] },
        { peer: 'Portwright', values: [relayed.after] },
        { peer: 'At the start', values: [direct.before] },
      ],
    },
    {
      title: `Resident memory ${after}`,
      unit: 'MiB',
      rows: [
        { peer: 'Portwright, direct', values: [direct.resident] },
        { peer: 'Portwright', values: [relayed.resident] },
      ],
    },
  ];
}
