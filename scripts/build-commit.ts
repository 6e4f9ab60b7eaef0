import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** Returns undefined if the repository's history lacks it. */
export function findCommit(name: string): string | undefined {
  try {
    const args = ['rev-parse', '--verify', '--end-of-options', `${name}^{commit}`];
    return execFileSync('git', args, { cwd: ROOT, encoding: 'utf8', stdio: 'pipe' }).trim();
  } catch {
    return undefined;
  }
}

/** Builds the package as it was at a commit, once, and gives its directory. */
export function buildCommit(hash: string): string {
  const directory = join(ROOT, `node_modules/.cache/commit-${hash}`);
  if (existsSync(directory)) return directory;
  const cwd = mkdtempSync(join(tmpdir(), 'portwright-'));
  const partial = `${directory}.${process.pid}`;
  try {
    symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
    execFileSync('tar', ['x'], {
      cwd,
      input: execFileSync('git', ['archive', hash], { cwd: ROOT, maxBuffer: 2 ** 26 }),
    });
    execFileSync(process.execPath, ['node_modules/tsdown/dist/run.mjs', '--no-dts'], { cwd, stdio: 'pipe' });
    mkdirSync(partial, { recursive: true });
    for (const name of ['dist', 'package.json'])
      cpSync(join(cwd, name), join(partial, name), { recursive: true });
    renameSync(partial, directory);
  } catch (error) {
    // Another test may have built it meanwhile.
    if (!existsSync(directory)) throw error;
  } finally {
    for (const path of [cwd, partial]) rmSync(path, { recursive: true, force: true });
  }
  return directory;
}
