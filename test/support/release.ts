import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildCommit, findCommit } from '../../scripts/build-commit.ts';
import { Daemon } from './daemon.ts';
import { ROOT, scratch } from './files.ts';

/** Its supervisor has no cluster, probation or moves. */
export const FIRST_RELEASE = '22b37a4';
/** The last release whose workers know no parcels. */
export const RELEASE_WITH_MOVES = '9e30bef';
/** Every release whose running supervisor must be able to reload into today's workers. */
export const RELEASES = [FIRST_RELEASE, RELEASE_WITH_MOVES];

/** Makes `portwright` in that directory the package of a commit, or of `today`. */
export function install(context, directory, commit) {
  const hash = () => findCommit(commit) ?? context.skip(`needs the commit ${commit} in the git history`);
  const target = commit === 'today' ? ROOT : buildCommit(hash());
  rmSync(join(directory, 'node_modules/portwright'));
  symlinkSync(target, join(directory, 'node_modules/portwright'));
}

/** Starts a supervisor of that release. Its next reload gets today's package. */
export async function startRelease(context, commit, options = {}, launch = {}) {
  const directory = scratch();
  install(context, directory, commit);
  const source = `import { createServer } from 'portwright';
    await createServer(${JSON.stringify({ port: '127.0.0.1:0', ...options })}, (client) => client.end('old\\n')).run();`;
  const daemon = await Daemon.start(source, { directory, ...launch });
  install(context, directory, 'today');
  return daemon;
}
