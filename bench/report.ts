import { cpus, release } from 'node:os';
import { figure, median, type Table } from './results.ts';
import { judgeTargets } from './targets.ts';

function markdown(head: readonly string[], rows: readonly string[][]): string {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

export function tableText({ title, unit, rows }: Table): string {
  const costs = rows.every((row) => row.busy) ? ['CPU, µs each', 'Core used', 'p99, ms'] : [];
  const cells = rows.map(({ peer, values, cpuMicros, busy, p99Micros }) => [
    peer,
    figure(median(values)),
    `${figure(Math.min(...values))} to ${figure(Math.max(...values))}`,
    ...(cpuMicros && busy && p99Micros
      ? [figure(median(cpuMicros)), `${Math.round(median(busy) * 100)}%`, figure(median(p99Micros) / 1000)]
      : []),
  ]);
  return markdown([`${title}, ${unit}`, 'Median', 'Range', ...costs], cells);
}

export function summaryText(tables: readonly Table[]): string {
  const machine = `${cpus().length} cores of ${cpus()[0]?.model}, Linux ${release().split('-')[0]}, Node ${process.version}`;
  return `Measured on ${machine}.\n\n${markdown(['Load', 'Against', 'Target', 'Measured', ''], judgeTargets(tables))}`;
}

const CHART = { width: 760, label: 200, bar: 470, row: 19, gap: 34 };

/** One panel of bars for each load, each on its own scale, with a line for the range. */
export function chart(tables: readonly Table[]): string {
  const parts: string[] = [];
  let y = -8;
  for (const { title, unit, rows } of tables.filter((table) => table.rows[0]?.busy)) {
    y += CHART.gap;
    parts.push(
      `<text x="12" y="${y}" font-weight="bold">${title} <tspan font-weight="normal" fill="#666">(${unit})</tspan></text>`,
    );
    const most = Math.max(...rows.flatMap(({ values }) => values));
    const x = (value: number): number => Math.round(CHART.label + (value / most) * CHART.bar);
    for (const { peer, values } of rows) {
      y += CHART.row;
      const colour = /^(Portwright|ProtoWrap)/.test(peer) ? '#1f6feb' : '#b8c0c8';
      parts.push(
        `<text x="${CHART.label - 8}" y="${y}" text-anchor="end">${peer}</text>`,
        `<rect x="${CHART.label}" y="${y - 11}" width="${x(median(values)) - CHART.label}" height="14" fill="${colour}"/>`,
        `<path d="M${x(Math.min(...values))} ${y - 4}H${x(Math.max(...values))}" stroke="#222"/>`,
        `<text x="${x(Math.max(...values)) + 6}" y="${y}">${figure(median(values))}</text>`,
      );
    }
  }
  const open = `<svg xmlns="http://www.w3.org/2000/svg" width="${CHART.width}" height="${y + 16}" font-family="sans-serif" font-size="12">`;
  return [open, '<rect width="100%" height="100%" fill="#fff"/>', ...parts, '</svg>\n'].join('\n');
}
