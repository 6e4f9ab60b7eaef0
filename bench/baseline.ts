/** With BENCH_BASELINE set to a commit, that commit's echo server joins the plain loads, the memory and the start. */
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildCommit, findCommit } from '../scripts/build-commit.ts';
import { BUILD } from './machine.ts';
import type { Peer } from './peers.ts';

export function baseline(proto: string, ...flags: string[]): Record<string, Peer> {
  const name = process.env.BENCH_BASELINE;
  if (!name) return {};
  const hash = findCommit(name);
  if (!hash) throw new Error(`BENCH_BASELINE is ${name}, and there is no such commit.`);
  const script = join(buildCommit(hash), 'portwright.js');
  return {
    Baseline(port) {
      copyFileSync(join(BUILD, 'portwright.js'), script);
      return [process.execPath, script, '--port', `127.0.0.1:${port}/${proto}`, ...flags];
    },
  };
}
