import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Daemon } from './daemon.ts';
import { ROOT, scratch } from './files.ts';

/** Every release whose running supervisor must be able to reload into today's workers. */
export const RELEASES = ['22b37a4'];

/** Builds a release from the repository's history, once. The test is skipped where there is no history. */
function built(context, commit) {
  const directory = join(ROOT, `node_modules/.cache/release-${commit}`);
  if (existsSync(directory)) return directory;
  let input;
  try {
    input = execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 2 ** 26, stdio: 'pipe' });
  } catch {
    context.skip(`needs the commit ${commit} in the git history`);
  }
  const cwd = scratch();
  rmSync(join(cwd, 'node_modules'), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  execFileSync('tar', ['x'], { cwd, input });
  execFileSync(process.execPath, ['node_modules/tsdown/dist/run.mjs', '--no-dts'], { cwd, stdio: 'pipe' });
  const partial = `${directory}.${process.pid}`;
  mkdirSync(partial, { recursive: true });
  for (const name of ['dist', 'package.json'])
    cpSync(join(cwd, name), join(partial, name), { recursive: true });
  if (!existsSync(directory)) renameSync(partial, directory);
  return directory;
}

/** Starts a supervisor of that release. Its next reload gets today's package. */
export async function startRelease(context, commit, options = {}) {
  const directory = scratch();
  const link = (target) => {
    rmSync(join(directory, 'node_modules/portwright'));
    symlinkSync(target, join(directory, 'node_modules/portwright'));
  };
  link(built(context, commit));
  const source = `import { createServer } from 'portwright';
    await createServer(${JSON.stringify({ port: '127.0.0.1:0', ...options })}, (client) => client.end('old\\n')).run();`;
  const daemon = await Daemon.start(source, { directory });
  link(ROOT);
  return daemon;
}
