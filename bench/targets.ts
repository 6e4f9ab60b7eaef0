import { figure, median, medianRatio, type Row, type Table } from './results.ts';

/** A comparison of two rows of one table. With neither bound, the ratio is only shown. */
interface Target {
  /** What the page calls it. */
  label: string;
  table: string;
  /** Unset, it is the table's first row. */
  ours?: string;
  against: string;
  atLeast?: number;
  atMost?: number;
}

type Bounds = Pick<Target, 'ours' | 'atLeast' | 'atMost'>;

function target(label: string, table: string, against: string, bounds: Bounds = {}): Target {
  return { label, table, against, ...bounds };
}

const [ONE, MANY, CONNECT, UDP] = [
  'One line in flight',
  '64 lines in flight',
  'Connect, one line, close',
  'UDP echo',
];
const [NODE, NODE_TLS, LAST_RELEASE] = ['node:net, tuned', 'node:tls, tuned', 'Portwright 0.1'];
const [DIRECT, DIRECT_FOR_EACH] = ['Portwright, direct', 'Portwright, direct, forEach'];
const HUBS = ['the supervisor', 'Redis'];

/** By the section of docs/performance.md that shows them. */
export const TARGETS: Record<string, Target[]> = {
  sockets: [
    target('Echo, one line in flight', ONE, 'Bun', { atLeast: 1 }),
    target('The same without io_uring', ONE, 'Bun', { ours: 'Portwright, no io_uring' }),
    target('Echo, 64 lines in flight, with `for await`', MANY, 'Bun', { atLeast: 1 }),
    target('The same with `forEach`', MANY, 'C', { ours: 'Portwright, forEach', atLeast: 0.8 }),
    target('Connect, one line, close', CONNECT, 'Bun', { atLeast: 1 }),
    target('The same with 10,000 CIDR rules', CONNECT, 'Portwright', {
      ours: '10,000 CIDR rules',
      atLeast: 0.8,
    }),
    target('UDP echo', UDP, 'Bun', { atLeast: 1 }),
    target('Binary frames, 64 in flight', '64 frames in flight', NODE, { atLeast: 1.3 }),
    target('Bulk data', 'Bulk, 1 MiB in flight', 'node:net pipe, tuned malloc', { atLeast: 0.95 }),
  ],
  webSockets: [
    target('Echo, one message in flight', 'WebSocket, one message in flight', 'Bun', { atLeast: 1 }),
    target('Echo, 64 messages in flight', 'WebSocket, 64 messages in flight', 'Bun', { atLeast: 1 }),
    target('Echo, 16 KiB binary', 'WebSocket, 16 KiB binary', 'Bun', { atLeast: 0.8 }),
    target('Broadcast to 1,000', 'WebSocket, broadcast to 1,000', 'Bun', { atLeast: 1 }),
    target('Live memory of an idle connection', 'Live memory, 10,000 idle WebSockets', 'ws', { atMost: 0.5 }),
    target('Resident memory of an idle connection', 'Resident memory, 10,000 idle WebSockets', 'ws', {
      atMost: 0.5,
    }),
  ],
  tls: [
    target('Default: echo, 64 lines in flight', 'TLS, 64 lines in flight', NODE_TLS),
    target('Default: full handshakes', 'TLS handshakes', NODE_TLS, { atLeast: 0.95 }),
    target('Default: CPU for a request through a relay', 'CPU for a TLS request', 'Before a move', {
      ours: 'Through the relay',
    }),
    target('Default: workers after 30 reloads', 'Workers after 30 reloads with TLS clients', 'At the start', {
      ours: 'Portwright',
    }),
    target('Direct: echo with `forEach`, one line in flight', 'TLS, one line in flight', 'Bun', {
      ours: DIRECT_FOR_EACH,
      atLeast: 0.95,
    }),
    target('Direct: echo with `forEach`, 64 lines in flight', 'TLS, 64 lines in flight', 'Bun', {
      ours: DIRECT_FOR_EACH,
      atLeast: 0.95,
    }),
    target('Direct: full handshakes', 'TLS handshakes', NODE_TLS, { ours: DIRECT, atLeast: 0.75 }),
    target(
      'Direct: resident memory of an idle connection',
      'Resident memory, 10,000 idle TLS connections',
      'node:tls',
      { atMost: 0.333 },
    ),
    target('Direct: workers after 30 reloads', 'Workers after 30 reloads with TLS clients', 'At the start', {
      atMost: 1,
    }),
  ],
  proxies: [
    target('ProtoWrap, 64 lines in flight', 'Proxy, 64 lines in flight', 'HAProxy', { atLeast: 1 }),
    target('`pipe()`, 64 lines in flight', 'Proxy, 64 lines in flight', 'HAProxy', {
      ours: 'pipe()',
      atLeast: 1,
    }),
    target('ProtoWrap with a `testLine`', 'Proxy, 64 lines in flight', 'HAProxy', {
      ours: 'ProtoWrap + testLine',
      atLeast: 0.5,
    }),
    target('ProtoWrap: connect, one line, close', 'Proxy, connect, one line, close', 'HAProxy', {
      atLeast: 0.95,
    }),
    target('`pipe()`: connect, one line, close', 'Proxy, connect, one line, close', 'HAProxy', {
      ours: 'pipe()',
      atLeast: 0.95,
    }),
    target('SmtpWrap in front of Postfix', 'SMTP', 'Postfix alone', { atLeast: 0.8 }),
    target('The same', 'SMTP', 'HAProxy'),
  ],
  cluster: [
    target('Broadcast to 1,000 through a topic', 'Broadcast to 1,000', 'A loop over a Set', { atLeast: 0.9 }),
    target('`store.increment`, 64 in flight', 'store.increment, 64 in flight', 'Redis, through ioredis', {
      atLeast: 1,
    }),
    ...HUBS.flatMap((hub) => [
      target(`Publish through ${hub}, with one prefix`, `Publish through ${hub}`, 'No prefix', {
        ours: '1 prefix',
      }),
      target('The same with 100,000 prefixes', `Publish through ${hub}`, '1 prefix', {
        ours: '100,000 prefixes',
        atLeast: 0.9,
      }),
      ...['keys', 'claims'].map((what) =>
        target(
          `Another worker's longest wait while ${hub} lists 100,000 ${what}`,
          `Listing 100,000 from ${hub}`,
          `All ${what}`,
          {
            ours: `Another worker's longest wait, ${what}`,
            atMost: 0.2,
          },
        ),
      ),
    ]),
  ],
  footprint: [
    target('Start, to the first reply', 'Start to first reply', LAST_RELEASE, { atMost: 1 }),
    target('The same', 'Start to first reply', 'node:net'),
    target('Resident memory at rest', 'Resident memory at rest', LAST_RELEASE, { atMost: 1 }),
    target('The same', 'Resident memory at rest', 'node:net'),
    target('Live memory of an idle connection', 'Live memory, 10,000 idle connections', 'node:net', {
      atMost: 1,
    }),
    target('Resident memory of an idle connection', 'Resident memory, 10,000 idle connections', 'node:net', {
      atMost: 1,
    }),
    target('Time to move 10,000 connections', 'Time for 10,000 connections', 'To connect afresh', {
      atMost: 3,
    }),
  ],
  // These have rows only with BENCH_BASELINE, and are not on the page.
  baseline: [
    ...[ONE, MANY, CONNECT, UDP, 'TLS, 64 lines in flight'].map((table) =>
      target(table, table, 'Baseline', { atLeast: 0.95 }),
    ),
    ...['Start to first reply', 'Resident memory at rest', 'Live memory, 10,000 idle connections'].map(
      (table) => target(table, table, 'Baseline', { atMost: 1.05 }),
    ),
  ],
};

export const TARGET_COLUMNS: string[] = ['Load', 'Ratio', 'Against', 'Target', 'Ours', 'Theirs', 'Unit'];

/** Returns a row for each target whose table was measured. */
export function judge(targets: readonly Target[], tables: readonly Table[]): string[][] {
  return targets.flatMap(({ label, table, ours, against, atLeast = 0, atMost = Infinity }) => {
    const { rows = [], unit = '' } = tables.find(({ title }) => title === table) ?? {};
    const named = (name: string): Row | undefined => rows.find(({ peer }) => peer === name);
    const [own, other] = [ours ? named(ours) : rows[0], named(against)];
    if (!own || !other) return [];
    const ratio = medianRatio(own, other);
    const bound = atLeast > 0 ? `≥ ${atLeast}×` : atMost < Infinity ? `≤ ${atMost}×` : '';
    const verdict = ratio >= atLeast && ratio <= atMost ? bound : `${bound}, **missed**`;
    return [
      [
        label,
        `${figure(ratio)}×`,
        against,
        verdict,
        figure(median(own.values)),
        figure(median(other.values)),
        unit,
      ],
    ];
  });
}
