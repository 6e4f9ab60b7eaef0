/**
 * The command that started this process. Its paths keep their symlinks, so each new use of it reaches the newest
 * release.
 */

import { realpathSync } from 'node:fs';
import { delimiter, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { environmentAtLaunch } from '../generation/environment.ts';
import { LAUNCH_DIRECTORY } from '../launch-directory.ts';
import { SYSTEMD_VARIABLES } from './systemd.ts';

/** Tells a supervisor that the command which put it in the background is waiting to hear that it is ready. */
export const LAUNCHER_VARIABLE = 'PORTWRIGHT_LAUNCHER';
/**
 * `fork` and `node:cluster` set these. With them, a worker's Node would take its bootstrap's descriptor for an IPC
 * channel.
 */
const IPC_VARIABLES = ['NODE_CHANNEL_FD', 'NODE_CHANNEL_SERIALIZATION_MODE', 'NODE_UNIQUE_ID'];
/** Variables that are meant for the supervisor alone. */
const OWN_VARIABLES = [...SYSTEMD_VARIABLES, ...IPC_VARIABLES, LAUNCHER_VARIABLE];

export interface Command {
  node: string;
  nodeFlags: string[];
  script: string;
  args: string[];
  cwd: string;
  /** The environment as it was before any .env file was loaded into it. */
  env: NodeJS.ProcessEnv;
  /** Rewrites a real path to go through the symlinks, such as `current`, that we were started through. */
  throughLinks(path: string): string;
}

export function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    // The worker will fail to start, with the reason.
    return path;
  }
}

/** The directories on the way to each path that are reached through a symlink, deepest first. */
function linksOn(paths: readonly string[]): { link: string; real: string }[] {
  const ancestors = (path: string): string[] =>
    path === dirname(path) ? [] : [path, ...ancestors(dirname(path))];
  return paths
    .flatMap(ancestors)
    .map((link) => ({ link, real: realPath(link) }))
    .filter(({ link, real }) => link !== real);
}

/** `process.execPath` has its symlinks resolved, so it would stay on a Node that has been upgraded. */
function nodeAsInvoked(cwd: string, env: NodeJS.ProcessEnv): string {
  const directories = process.argv0.includes(sep) ? [''] : (env.PATH ?? '').split(delimiter);
  const candidates = directories.map((directory) => resolve(cwd, directory, process.argv0));
  return candidates.find((path) => realPath(path) === process.execPath) ?? process.execPath;
}

function environmentForChildren(): NodeJS.ProcessEnv {
  const env = environmentAtLaunch();
  for (const name of OWN_VARIABLES) delete env[name];
  // This turns pm2's agent off, which cannot reach pm2 from a worker anyway. Without koffi, it would end the worker
  // when our IPC channel closes.
  return env.pm_exec_path ? { ...env, pmx: 'false' } : env;
}

export function ownCommand(): Command {
  const env = environmentForChildren();
  const [, script = '', ...args] = process.argv;
  const realCwd = LAUNCH_DIRECTORY ?? process.cwd();
  // The kernel knows only the real directory. PWD, and the script's path, have the symlinks that led there.
  const links = linksOn([...(env.PWD && isAbsolute(env.PWD) ? [env.PWD] : []), dirname(script)]);
  const throughLinks = (path: string): string => {
    const found = links.find(({ real }) => path === real || path.startsWith(real + sep));
    return found ? join(found.link, relative(found.real, path)) : path;
  };
  // A launcher such as tsx names its own files by their real paths.
  const nodeFlags = process.execArgv.map((flag) =>
    flag.startsWith('file:') ? pathToFileURL(throughLinks(fileURLToPath(flag))).href : throughLinks(flag),
  );
  const cwd = throughLinks(realCwd);
  return {
    node: nodeAsInvoked(cwd, env),
    nodeFlags,
    script: throughLinks(script),
    args,
    cwd,
    env,
    throughLinks,
  };
}
