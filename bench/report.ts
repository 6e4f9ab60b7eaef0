import { cpus, release } from 'node:os';
import { figure, median, medianRatio, type Table } from './results.ts';
import { judgeTargets } from './targets.ts';

function markdown(head: readonly string[], rows: readonly string[][]): string {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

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

export function summaryText(tables: readonly Table[]): string {
  const machine = `${cpus().length} cores of ${cpus()[0]?.model}, Linux ${release().split('-')[0]}, Node ${process.version}`;
  return `Measured on ${machine}.\n\n${markdown(['Load', 'Against', 'Target', 'Measured', ''], judgeTargets(tables))}`;
}

const HEADLINE_LOADS = [
  'One line in flight',
  '64 lines in flight',
  'Connect, one line, close',
  'UDP echo',
  'TLS, 64 lines in flight',
];

/**
 * The README's table. A peer's figure is ours divided by our round-by-round ratio to it. Its own median could
 * come from slower rounds than ours, and show a lead that we do not have.
 */
export function headline(tables: readonly Table[]): string {
  const cells = tables
    .filter(({ title }) => HEADLINE_LOADS.includes(title))
    .map(({ title, rows }) => {
      const shown = [/^Portwright$/, /^node:/, /^Bun$/, /^C$/].map((name) =>
        rows.find(({ peer }) => name.test(peer)),
      );
      const [ours] = shown;
      const medians = shown.map((row) => (ours && row ? median(ours.values) / medianRatio(ours, row) : 0));
      return [
        title,
        ...medians.map((value) =>
          value === 0 ? '' : value === Math.max(...medians) ? `**${figure(value)}**` : figure(value),
        ),
      ];
    });
  return markdown(['Thousands a second', 'Portwright', 'Node, tuned', 'Bun', 'C'], cells);
}
