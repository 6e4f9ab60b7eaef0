import { spawn } from 'node:child_process';
import { closeSync, writeSync } from 'node:fs';
import { Readable } from 'node:stream';
import { type Command, LAUNCHER_VARIABLE } from './command.ts';

const LAUNCHER_FD = 3;

/**
 * Starts this command again in a session of its own, and waits until it is ready or has failed. Its stderr
 * comes to ours meanwhile, so a failure shows its reason.
 */
export function inBackground({ node, nodeFlags, script, args, cwd, env }: Command): Promise<number> {
  const child = spawn(node, [...nodeFlags, script, ...args], {
    cwd,
    detached: true,
    env: { ...env, PWD: cwd, [LAUNCHER_VARIABLE]: '1' },
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
  });
  child.stderr?.pipe(process.stderr);
  return new Promise((resolve, reject) => {
    const line = child.stdio[LAUNCHER_FD];
    if (line instanceof Readable) line.once('data', () => setImmediate(resolve, 0));
    child.on('error', reject).on('close', (status) => resolve(status || 1));
  });
}

/**
 * In a process that `inBackground` started, this returns the way to tell the waiting command that the server is ready.
 */
export function takeLauncher(): { ready(): void } | undefined {
  if (process.env[LAUNCHER_VARIABLE] === undefined) return undefined;
  delete process.env[LAUNCHER_VARIABLE];
  let waiting = true;
  return {
    ready() {
      if (!waiting) return;
      waiting = false;
      try {
        writeSync(LAUNCHER_FD, '\n');
      } catch {
        // The launcher was interrupted. The server is up all the same.
      }
      closeSync(LAUNCHER_FD);
    },
  };
}
