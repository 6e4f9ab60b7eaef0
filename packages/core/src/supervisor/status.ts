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
  workers: { pid: number; generation: number; state: string; connections: number }[];
}

export function statusTable({ pid, state, uptime, generation, listeners, workers }: Status): string {
  const rows = [
    ['WORKER', 'GENERATION', 'STATE', 'CONNECTIONS'],
    ...workers.map((worker) => [worker.pid, worker.generation, worker.state, worker.connections]),
  ];
  return [
    `pid ${pid}, ${state}, generation ${generation}, up ${uptime} s`,
    '',
    'LISTENER',
    ...listeners.map(({ address, name, drops }) =>
      [address, name, drops !== undefined && `${drops} dropped by the kernel`].filter(Boolean).join('  '),
    ),
    '',
    ...rows.map((row) =>
      row
        .map((cell) => String(cell).padEnd(12))
        .join('')
        .trimEnd(),
    ),
    '',
  ].join('\n');
}
