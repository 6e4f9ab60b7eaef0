import type { ClusterStatus } from '../cluster/hub.ts';
import { type Counters, describeLosses, lossesIn } from '../counters.ts';
import type { BackendReport } from '../generation/backend-report.ts';
import { describeStaying, type MoveReport } from '../generation/move-report.ts';

/** A process of Portwright 0.1 reports none of these. */
interface ProcessFacts {
  /** Its resident size, in bytes. */
  memory?: number | undefined;
  node?: string | undefined;
  /** Its version of Portwright. */
  version?: string | undefined;
}

export interface Status extends ProcessFacts {
  pid: number;
  state: string;
  /** In seconds. */
  uptime: number;
  generation: number;
  listeners: {
    address: string;
    key: string;
    port: number | string;
    name?: string | undefined;
    /** The datagrams that the kernel has dropped. */
    drops?: number | undefined;
  }[];
  workers: (ProcessFacts & {
    pid: number;
    generation: number;
    state: string;
    connections: number;
    /** When a draining worker's clients are cut off. */
    deadline?: string | undefined;
    /** Why a draining worker's connections have not moved. */
    staying?: MoveReport['staying'] | undefined;
    /** The connections of other workers whose TLS it relays. They end if it does. */
    relayed?: number | undefined;
  })[];
  // An older supervisor does not report the remaining members.
  moved?: number;
  cluster?: ClusterStatus;
  /** A wrapper's backends, in the order that they are tried. */
  backends?: Omit<BackendReport, 'triedAt'>[] | undefined;
  counters?: Counters;
  /** In what the supervisor is older than the serving workers. */
  olderThanWorkers?: ('Portwright' | 'Node')[];
  /** The changed options that only a restart applies. */
  needsRestart?: string[];
}

/** Returns lines whose cells line up. Control characters in a cell are escaped. */
export function columns(rows: readonly (readonly (string | number)[])[], minWidth = 0): string[] {
  const cells = rows.map((row) =>
    row.map((cell) =>
      String(cell).replace(
        /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu,
        (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
      ),
    ),
  );
  const widths = (cells[0] ?? []).map((_cell, index) =>
    cells.reduce((most, row) => Math.max(most, (row[index]?.length ?? 0) + 2), minWidth),
  );
  return cells.map((row) =>
    row
      .map((cell, index) => cell.padEnd(widths[index] ?? 0))
      .join('')
      .trimEnd(),
  );
}

export function workerTable(workers: Status['workers']): string[] {
  const draining = workers.some(({ deadline, staying }) => deadline || staying);
  const relaying = workers.some(({ relayed }) => relayed);
  return columns(
    [
      [
        'WORKER',
        'GENERATION',
        'STATE',
        'CONNECTIONS',
        ...(relaying ? ['RELAYED'] : []),
        ...(draining ? ['DEADLINE', 'STAYING'] : []),
      ],
      ...workers.map(({ pid, generation, state, connections, relayed = 0, deadline, staying = {} }) => [
        ...[pid, generation, state, connections, ...(relaying ? [relayed] : [])],
        deadline ? `in ${Math.max(Math.round((Date.parse(deadline) - Date.now()) / 1000), 0)} s` : '',
        describeStaying(staying),
      ]),
    ],
    12,
  );
}

function backendTable({ backends = [] }: Status): string[] {
  const rows = backends.map(({ name, state, failures }) => [name, state, failures]);
  return rows.length > 0 ? [...columns([['BACKEND', 'STATE', 'FAILURES'], ...rows], 12), ''] : [];
}

function processTable(status: Status): string[] {
  const row = (
    role: string,
    { pid, memory, node = '?', version = '?' }: ProcessFacts & { pid: number },
  ): (string | number)[] => [
    role,
    pid,
    memory === undefined ? '?' : `${Math.round(memory / 2 ** 20)} MiB`,
    node,
    version,
  ];
  const heads = ['PROCESS', 'PID', 'MEMORY', 'NODE', 'PORTWRIGHT'];
  return columns(
    [heads, row('supervisor', status), ...status.workers.map((worker) => row('worker', worker))],
    12,
  );
}

export function describeNeedForRestart(options: readonly string[]): string {
  return `The supervisor reads these options only at its start, before any hook, so their new values need a restart: ${options.join(', ')}.`;
}

function notices({ version, olderThanWorkers = [], needsRestart = [], counters }: Status): string[] {
  const lost = counters && lossesIn(counters);
  return [
    lost !== undefined && `clients lost: ${describeLosses(lost)}`,
    Boolean(counters?.tlsFallbacks) &&
      `TLS connections that node:tls has served in place of the direct record layer: ${counters?.tlsFallbacks}. A reload leaves a relay for those. The log says why.`,
    version === undefined &&
      'The supervisor is older than this Portwright, and than any worker that runs it. Restart the server to update it.',
    olderThanWorkers.length > 0 &&
      `The supervisor is older than its workers in its version of ${olderThanWorkers.join(' and ')}. Restart the server to update it.`,
    needsRestart.length > 0 && describeNeedForRestart(needsRestart),
  ].filter((notice) => notice !== false);
}

export function statusTable(status: Status): string {
  const { pid, state, uptime, generation, listeners, workers, moved, cluster } = status;
  const used = cluster && Object.values(cluster).some(Boolean) ? cluster : undefined;
  return [
    `pid ${pid}, ${state}, generation ${generation}, up ${uptime} s`,
    ...(moved ? [`${moved} connections moved`] : []),
    ...(used
      ? [
          `cluster: ${used.topics} topics, ${used.subscribers} subscribers, ${used.droppedMessages} messages dropped; store: ${used.storeKeys} keys, ${used.storeBytes} bytes`,
          ...(used.prefixes || used.claims || used.jobs
            ? [
                `${used.prefixes} prefixes, ${used.jobs} jobs; claims: ${used.claims} names, ${used.claimBytes} bytes`,
              ]
            : []),
          ...(used.gaps ? [`gaps in which a worker may have missed messages: ${used.gaps}`] : []),
        ]
      : []),
    ...notices(status),
    '',
    'LISTENER',
    ...listeners.map(({ address, name, drops }) =>
      [address, name, drops !== undefined && `${drops} dropped by the kernel`].filter(Boolean).join('  '),
    ),
    '',
    ...backendTable(status),
    ...workerTable(workers),
    '',
    ...(status.version === undefined ? [] : [...processTable(status), '']),
  ].join('\n');
}
