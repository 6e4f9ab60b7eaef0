import type { ClusterStatus } from '../cluster/hub.ts';
import type { Counters } from '../counters.ts';
import { describeStaying, type MoveReport } from '../generation/move-report.ts';
export interface Status {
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
  workers: {
    pid: number;
    generation: number;
    state: string;
    connections: number;
    /** When a draining worker's clients are cut off. */
    deadline?: string | undefined;
    /** Why a draining worker's connections have not moved. */
    staying?: MoveReport['staying'] | undefined;
  }[];
  // An older supervisor does not report the remaining members.
  moved?: number;
  cluster?: ClusterStatus;
  counters?: Counters;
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
  const draining = workers.some(({ deadline }) => deadline);
  return columns(
    [
      ['WORKER', 'GENERATION', 'STATE', 'CONNECTIONS', ...(draining ? ['DEADLINE', 'STAYING'] : [])],
      ...workers.map(({ pid, generation, state, connections, deadline, staying = {} }) => [
        ...[pid, generation, state, connections],
        deadline ? `in ${Math.max(Math.round((Date.parse(deadline) - Date.now()) / 1000), 0)} s` : '',
        describeStaying(staying),
      ]),
    ],
    12,
  );
}

export function statusTable({
  pid,
  state,
  uptime,
  generation,
  listeners,
  workers,
  moved,
  cluster,
}: Status): string {
  const used = cluster && Object.values(cluster).some(Boolean) ? cluster : undefined;
  return [
    `pid ${pid}, ${state}, generation ${generation}, up ${uptime} s`,
    ...(moved ? [`${moved} connections moved`] : []),
    ...(used
      ? [
          `cluster: ${used.topics} topics, ${used.subscribers} subscribers, ${used.droppedMessages} messages dropped; store: ${used.storeKeys} keys, ${used.storeBytes} bytes`,
        ]
      : []),
    '',
    'LISTENER',
    ...listeners.map(({ address, name, drops }) =>
      [address, name, drops !== undefined && `${drops} dropped by the kernel`].filter(Boolean).join('  '),
    ),
    '',
    ...workerTable(workers),
    '',
  ].join('\n');
}
