/** What a test needs to install the package as a user would. */
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { put, ROOT, scratch } from './files.ts';
import { execute } from './processes.ts';

// npm is to see none of the settings that pnpm passes to its scripts, and to find no compiler.
export const env = {
  ...Object.fromEntries(
    Object.keys(process.env)
      .filter((name) => /^npm_|^NODE_PATH$/.test(name))
      .map((name) => [name, undefined]),
  ),
  NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS,
  // Package managers are stricter in CI, where pnpm refuses to change a lockfile. Every run of the tests gets that mode.
  CI: 'true',
  CC: 'false',
  CXX: 'false',
};

export async function must(cwd, command, ...args) {
  const { status, stdout, stderr } = await execute(command, args, { cwd, env });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

export function emptyDirectory() {
  const directory = scratch();
  rmSync(join(directory, 'node_modules'), { recursive: true });
  return directory;
}

function copyOfSource() {
  const directory = emptyDirectory();
  cpSync(ROOT, directory, {
    recursive: true,
    filter: (path) => !/\/(node_modules|dist|build|\.git)$/.test(path.slice(ROOT.length)),
  });
  return directory;
}

/** Packs the build that is under test. An install from git shows that the package also builds itself. */
export async function tarball() {
  const source = copyOfSource();
  cpSync(join(ROOT, 'dist'), join(source, 'dist'), { recursive: true });
  const manifest = JSON.parse(readFileSync(join(source, 'package.json'), 'utf8'));
  put(source, { 'package.json': JSON.stringify({ ...manifest, scripts: {} }) });
  return join(source, (await must(source, 'npm', 'pack', '--silent')).trim());
}

/** Commits the working tree to a repository of its own, and returns its URL. */
export async function gitRepository() {
  const source = copyOfSource();
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  const git = (...args) => must(source, 'git', ...settings.flatMap((one) => ['-c', one]), ...args);
  await git('init', '-q');
  await git('add', '.');
  await git('commit', '-qm', 'test');
  return `git+file://${source}`;
}
