/** Keeps the manual's figures in results.json, and writes them into its pages. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { rewriteSection } from '../scripts/sections.ts';
import { BENCH } from './machine.ts';
import { headline, pageSections } from './report.ts';
import type { Results } from './results.ts';

const FILE = join(BENCH, 'results.json');

function recorded(): Results {
  return JSON.parse(readFileSync(FILE, 'utf8'));
}

/** The manual names one machine, so some of its figures can be replaced only there. */
export function checkSameMachine(machine: string): void {
  const known = recorded().machine;
  if (known !== machine)
    throw new Error(`The manual's figures are from ${known}. Run all loads to replace them.`);
}

export function record({ machine, tables }: Results): void {
  const earlier = recorded();
  const all = [...(earlier.machine === machine ? earlier.tables : []), ...tables];
  const latest = [...new Map(all.map((table) => [table.title, table])).values()];
  // Four digits are more than any round can be trusted for.
  const text = JSON.stringify({ machine, tables: latest }, (_key, value) =>
    typeof value === 'number' ? Number(value.toPrecision(4)) : value,
  );
  writeFileSync(FILE, `${text.replaceAll('{"peer"', '\n{"peer"')}\n`);
  const results = recorded();
  for (const [name, section] of Object.entries(pageSections(results)))
    rewriteSection(join(BENCH, '../docs/performance.md'), name, section);
  rewriteSection(join(BENCH, '../README.md'), 'headline', headline(results));
}
