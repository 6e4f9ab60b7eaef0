/** An earlier commit's echo server, to show what the changes since then have cost. */
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildCommit, findCommit } from '../scripts/build-commit.ts';
import { BUILD } from './machine.ts';
import type { Peer } from './peers.ts';

/** The later of the two releases that are called 0.1.0. */
const RELEASE_0_1 = '9e30bef';

function serverOf(commit: string, proto: string, flags: readonly string[]): Peer {
  return (port) => {
    const hash = findCommit(commit);
    if (!hash) throw new Error(`The benchmark needs the commit ${commit}, which is not in the git history.`);
    const script = join(buildCommit(hash), 'portwright.js');
    copyFileSync(join(BUILD, 'portwright.js'), script);
    return [process.execPath, script, '--port', `127.0.0.1:${port}/${proto}`, ...flags];
  };
}

export const lastRelease: Peer = serverOf(RELEASE_0_1, 'tcp', []);

/** With BENCH_BASELINE set to a commit, that commit's server joins the plain loads, the memory and the start. */
export function baseline(proto: string, ...flags: string[]): Record<string, Peer> {
  const commit = process.env.BENCH_BASELINE;
  return commit ? { Baseline: serverOf(commit, proto, flags) } : {};
}
