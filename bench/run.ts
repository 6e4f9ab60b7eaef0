/**
 * `pnpm bench [pattern]` runs the loads whose title matches. With `--write`, their figures replace those in the manual.
 */

import { parseArgs } from 'node:util';
import { measureMoves, measureStore } from './cluster.ts';
import { measureIdleTls, measureTlsReloads } from './direct-tls.ts';
import { measureIdle, measureIdleWebSockets, measureStart } from './footprint.ts';
import { measureLatency } from './latency.ts';
import { build, describeMachine } from './machine.ts';
import { measureMail } from './mail.ts';
import { measureListings, measurePrefixes } from './presence.ts';
import { checkSameMachine, record } from './record.ts';
import { summaryText, tableText } from './report.ts';
import type { Table } from './results.ts';
import { loads, measureLoad } from './throughput.ts';

const { values, positionals } = parseArgs({
  options: { write: { type: 'boolean' } },
  allowPositionals: true,
});
const wanted = new RegExp(positionals[0] ?? '', 'i');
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

const machine = describeMachine();
if (values.write && positionals[0]) checkSameMachine(machine);
await build();
const tables: Table[] = [];
for (const [title, measure] of parts) {
  if (!wanted.test(title)) continue;
  for (const table of await measure()) {
    tables.push(table);
    console.log(`${tableText(table)}\n`);
  }
}
console.log(`Measured on ${machine}.\n\n${summaryText(tables)}`);

if (values.write) record({ machine, tables });
