/**
 * `pnpm bench [pattern]` runs the loads whose title matches. `pnpm bench --write` runs all and rewrites the figures.
 */

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { rewriteSection } from '../scripts/sections.ts';
import { measureMoves, measureStore } from './cluster.ts';
import { measureIdleTls, measureTlsReloads } from './direct-tls.ts';
import { measureIdle, measureIdleWebSockets, measureStart } from './footprint.ts';
import { measureLatency } from './latency.ts';
import { BENCH, build, describeMachine } from './machine.ts';
import { measureMail } from './mail.ts';
import { measureListings, measurePrefixes } from './presence.ts';
import { headline, pageSections, summaryText, tableText } from './report.ts';
import type { Results, Table } from './results.ts';
import { loads, measureLoad } from './throughput.ts';

const { values, positionals } = parseArgs({
  options: { write: { type: 'boolean' } },
  allowPositionals: true,
});
const wanted = new RegExp(values.write ? '' : (positionals[0] ?? ''), 'i');
const parts: [string, () => Promise<Table[]>][] = [
  ...loads.map((load): [string, () => Promise<Table[]>] => [
    load.title,
    async () => [await measureLoad(load)],
  ]),
  ['Latency', measureLatency],
  ['Store', measureStore],
  ['Prefixes', measurePrefixes],
  ['Listings', measureListings],
  ['Move', measureMoves],
  ['Memory', measureIdle],
  ['Idle WebSockets', measureIdleWebSockets],
  ['Idle TLS', measureIdleTls],
  ['TLS reloads', measureTlsReloads],
  ['Start', measureStart],
  ['SMTP', measureMail],
];

await build();
const tables: Table[] = [];
for (const [title, measure] of parts) {
  if (!wanted.test(title)) continue;
  for (const table of await measure()) {
    tables.push(table);
    console.log(`${tableText(table)}\n`);
  }
}
console.log(`Measured on ${describeMachine()}.\n\n${summaryText(tables)}`);

if (values.write) {
  // Four digits are more than any round can be trusted for.
  const text = JSON.stringify({ machine: describeMachine(), tables }, (_key, value) =>
    typeof value === 'number' ? Number(value.toPrecision(4)) : value,
  );
  writeFileSync(join(BENCH, 'results.json'), `${text.replaceAll('{"peer"', '\n{"peer"')}\n`);
  const results: Results = JSON.parse(text);
  for (const [name, section] of Object.entries(pageSections(results)))
    rewriteSection(join(BENCH, '../docs/performance.md'), name, section);
  rewriteSection(join(BENCH, '../README.md'), 'headline', headline(results));
}
