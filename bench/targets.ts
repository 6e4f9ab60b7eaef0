import { figure, median, medianRatio, type Row, type Table } from './results.ts';

/**
 * A target compares our row with the best row whose name starts with `against`. That row is in the same table, unless
 * another is named.
 */
interface Target {
  table: string;
  against: string;
  /** With neither bound, the ratio is only shown. */
  atLeast?: number;
  atMost?: number;
  ours?: string;
  otherTable?: string;
}

/** A ratio of at least this counts as level, because the difference is within the noise. */
const LEVEL = 0.95;
const [NO_RING, FOR_EACH] = ['Portwright, no io_uring', 'Portwright, forEach'];
const DIRECT = 'Portwright, direct';
const CONNECT = 'Connect, one line, close';

const TARGETS: Target[] = [
  { table: 'One line in flight', against: 'Bun', atLeast: 1.4 },
  { table: 'One line in flight', ours: NO_RING, against: 'Bun', atLeast: 0.95 },
  { table: '64 lines in flight', against: 'Bun', atLeast: 1.5 },
  { table: '64 lines in flight', ours: NO_RING, against: 'Bun', atLeast: 0.95 },
  { table: '64 lines in flight', ours: FOR_EACH, against: 'C', atLeast: 0.8 },
  { table: CONNECT, against: 'Bun', atLeast: 1 },
  { table: CONNECT, against: 'C', atLeast: 0.9 },
  { table: CONNECT, ours: NO_RING, against: 'Bun', atLeast: 0.85 },
  { table: CONNECT, ours: 'Two workers', against: 'Portwright', atLeast: LEVEL },
  { table: CONNECT, ours: '10,000 CIDR rules', against: 'Portwright', atLeast: 0.8 },
  { table: 'UDP echo', against: 'Bun', atLeast: 2 },
  { table: 'TLS, 64 lines in flight', against: 'node:tls', atLeast: 1.1 },
  { table: 'TLS, 64 lines in flight', ours: FOR_EACH, against: 'Bun', atLeast: 0.9 },
  { table: 'TLS handshakes', against: 'node:tls', atLeast: LEVEL },
  { table: 'TLS, one line in flight', ours: `${DIRECT}, forEach`, against: 'Bun', atLeast: 0.95 },
  { table: 'TLS, 64 lines in flight', ours: `${DIRECT}, forEach`, against: 'Bun', atLeast: 0.95 },
  { table: 'TLS handshakes', ours: DIRECT, against: 'node:tls', atLeast: 0.75 },
  { table: 'Resident memory, 10,000 idle TLS connections', ours: DIRECT, against: 'node:tls', atMost: 0.333 },
  { table: 'Workers after 30 reloads with TLS clients', ours: DIRECT, against: 'At the start', atMost: 1 },
  { table: '64 frames in flight', against: 'Line echo', atLeast: 0.9 },
  { table: '64 frames in flight', ours: 'Portwright, write(encode())', against: 'Line echo' },
  { table: '64 frames in flight', ours: FOR_EACH, against: 'Line echo' },
  { table: '64 frames in flight', against: 'node:net', atLeast: 1.3 },
  { table: 'Broadcast to 1,000', against: 'A loop', atLeast: 0.9 },
  { table: 'Broadcast to 1,000', ours: 'Two workers', against: 'node:cluster', atLeast: 2 },
  { table: 'WebSocket, one message in flight', against: 'Bun', atLeast: 1 },
  { table: 'WebSocket, 64 messages in flight', against: 'Bun', atLeast: 1 },
  { table: 'WebSocket, 16 KiB binary', against: 'Bun', atLeast: 0.8 },
  { table: 'WebSocket, broadcast to 1,000', against: 'Bun', atLeast: 1 },
  { table: 'Live memory, 10,000 idle WebSockets', against: 'ws', atMost: 0.5 },
  { table: 'Resident memory, 10,000 idle WebSockets', against: 'ws', atMost: 0.5 },
  { table: 'store.increment, 64 in flight', against: 'Redis', atLeast: 1 },
  ...['the supervisor', 'Redis'].flatMap((hub): Target[] => [
    ...['10,000 prefixes', '100,000 prefixes'].map((ours) => ({
      table: `Publish through ${hub}`,
      ours,
      against: '1 prefix',
      atLeast: 0.9,
    })),
    { table: `Publish through ${hub}`, ours: '1 prefix', against: 'No prefix' },
    ...['keys', 'claims'].map((what) => ({
      table: `Listing 100,000 from ${hub}`,
      ours: `Another worker's longest wait, ${what}`,
      against: `All ${what}`,
      atMost: 0.2,
    })),
  ]),
  { table: 'Time for 10,000 connections', against: 'To connect', atMost: 3 },
  { table: 'Proxy, 64 lines in flight', against: 'HAProxy', atLeast: 0.8 },
  { table: 'Proxy, 64 lines in flight', ours: 'ProtoWrap + testLine', against: 'HAProxy', atLeast: 0.5 },
  { table: 'Proxy, 64 lines in flight', ours: 'pipe()', against: 'ProtoWrap', atLeast: LEVEL },
  { table: 'Proxy, connect, one line, close', against: 'HAProxy', atLeast: 1 },
  { table: 'Bulk, 1 MiB in flight', against: 'node:net', atLeast: LEVEL },
  { table: 'Live memory, 1,000 idle connections', against: 'node:net', atMost: 1 },
  { table: 'Live memory, 10,000 idle connections', against: 'node:net', atMost: 1 },
  { table: 'Resident memory, 10,000 idle connections', against: 'node:net', atMost: 1 },
  {
    table: 'Request time, 10,000 idle connections',
    otherTable: 'Request time, 1,000 idle connections',
    against: 'Portwright',
    atMost: 1.1,
  },
  { table: 'Start to first reply', against: 'node:net', atMost: 3 },
  { table: 'SMTP', against: 'Postfix', atLeast: 0.8 },
  ...['One line in flight', '64 lines in flight', CONNECT, 'UDP echo', 'TLS, 64 lines in flight'].map(
    (table) => ({ table, against: 'Baseline', atLeast: LEVEL }),
  ),
  ...['Start to first reply', 'Resident memory at the start', 'Live memory, 10,000 idle connections'].map(
    (table) => ({ table, against: 'Baseline', atMost: 1.05 }),
  ),
];

export function judgeTargets(tables: readonly Table[]): string[][] {
  const rowsOf = (title: string): Row[] => tables.find((table) => table.title === title)?.rows ?? [];
  return TARGETS.flatMap(({ table, against, atLeast = 0, atMost = Infinity, ours, otherTable }) => {
    const own = rowsOf(table).find(({ peer }) => !ours || peer === ours);
    const others = rowsOf(otherTable ?? table).filter((row) => row !== own);
    const named = others.some(({ peer }) => peer === against);
    const [best] = others
      .filter(({ peer }) => (named ? peer === against : peer.startsWith(against)))
      .sort((one, other) => median(other.values) - median(one.values));
    if (!own || !best) return [];
    const ratio = medianRatio(own, best);
    const target = atLeast > 0 ? `≥ ${atLeast}×` : atMost < Infinity ? `≤ ${atMost}×` : 'none';
    const verdict = target === 'none' ? '' : ratio >= atLeast && ratio <= atMost ? 'met' : '**missed**';
    return [
      [ours ? `${table} (${ours})` : table, otherTable ?? best.peer, target, `${figure(ratio)}×`, verdict],
    ];
  });
}
