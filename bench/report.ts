import { figure, median, medianRatio, type Results, type Table } from './results.ts';
import { judge, TARGET_COLUMNS, TARGETS } from './targets.ts';

function markdown(head: readonly string[], rows: readonly string[][]): string {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** Every row of one load, with its spread. */
export function tableText({ title, unit, rows }: Table): string {
  const costs = rows.every((row) => row.busy) ? ['Core used'] : [];
  const cells = rows.map(({ peer, values, busy }) => [
    peer,
    figure(median(values)),
    `${figure(Math.min(...values))} to ${figure(Math.max(...values))}`,
    ...(busy ? [`${Math.round(median(busy) * 100)}%`] : []),
  ]);
  return markdown([`${title}, ${unit}`, 'Median', 'Range', ...costs], cells);
}

/** The targets that these tables bear on. */
export function summaryText(tables: readonly Table[]): string {
  return markdown(TARGET_COLUMNS, judge(Object.values(TARGETS).flat(), tables));
}

function latencyText(tables: readonly Table[]): string {
  const shown = tables.filter(({ title }) =>
    /^(Median wait|99th percentile|Connections dropped)/.test(title),
  );
  return markdown(
    ['', ...(shown[0]?.rows.map(({ peer }) => peer) ?? [])],
    shown.map(({ title, unit, rows }) => [
      `${title}, ${unit}`,
      ...rows.map(({ values }) => figure(median(values))),
    ]),
  );
}

/** The generated parts of docs/performance.md, by name. */
export function pageSections({ machine, tables }: Results): Record<string, string> {
  const targets = Object.entries(TARGETS).filter(([name]) => name !== 'baseline');
  return {
    machine: `These figures were measured on ${machine}.`,
    latency: latencyText(tables),
    ...Object.fromEntries(
      targets.map(([name, list]) => [name, markdown(TARGET_COLUMNS, judge(list, tables))]),
    ),
  };
}

const HEADLINE_LOADS = [
  'One line in flight',
  '64 lines in flight',
  'Connect, one line, close',
  'UDP echo',
  'WebSocket, one message in flight',
  'WebSocket, 64 messages in flight',
];

/** The README's table: our speed as a multiple of each peer's. */
export function headline({ tables }: Results): string {
  const cells = tables
    .filter(({ title }) => HEADLINE_LOADS.includes(title))
    .map(({ title, rows: [ours, ...others] }) => [
      title,
      ...[/^(node:|ws$)/, /^Bun$/, /^C$/].map((name) => {
        const other = others.find(({ peer }) => name.test(peer));
        return ours && other ? `${figure(medianRatio(ours, other))}×` : '';
      }),
    ]);
  return markdown(['Our speed, against', "Node's modules, or `ws`", 'Bun', 'C'], cells);
}
