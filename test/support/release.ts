import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildCommit, findCommit } from '../../scripts/build-commit.ts';
import { Daemon } from './daemon.ts';
import { ROOT, scratch } from './files.ts';

/** Every release whose running supervisor must be able to reload into today's workers. */
export const RELEASES = ['22b37a4'];

/** Starts a supervisor of that release. Its next reload gets today's package. */
export async function startRelease(context, commit, options = {}) {
  const directory = scratch();
  const link = (target) => {
    rmSync(join(directory, 'node_modules/portwright'));
    symlinkSync(target, join(directory, 'node_modules/portwright'));
  };
  link(buildCommit(findCommit(commit) ?? context.skip(`needs the commit ${commit} in the git history`)));
  const source = `import { createServer } from 'portwright';
    await createServer(${JSON.stringify({ port: '127.0.0.1:0', ...options })}, (client) => client.end('old\\n')).run();`;
  const daemon = await Daemon.start(source, { directory });
  link(ROOT);
  return daemon;
}
