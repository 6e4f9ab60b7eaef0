/** Hands the debugger's port from the supervisor to the workers, where the application's code runs. */

import type { Timeouts } from '../generation/messages.ts';
import type { Command } from './command.ts';

const INSPECT = /^--inspect(-brk|-wait)?(=.*)?$/;

export interface Debugging {
  /**
   * The name of the inspector flag. The first generation gets it too, so that `--inspect-brk` can stop at its first
   * line.
   */
  flag: string;
  host: string;
  port: number;
}

/**
 * Closes this process's inspector, and takes its flags out of the workers' command. Returns undefined if it has none.
 */
export function takeOverDebugging(command: Command): Debugging | undefined {
  const options = command.env.NODE_OPTIONS?.split(' ') ?? [];
  const flag = [...options, ...command.nodeFlags].findLast((word) => INSPECT.test(word));
  if (!flag) return undefined;
  const inspector = process.getBuiltinModule('node:inspector');
  const { hostname = '127.0.0.1', port = process.debugPort } = URL.parse(inspector.url() ?? '') ?? {};
  inspector.close();
  command.nodeFlags = command.nodeFlags.filter((word) => !INSPECT.test(word));
  if (options.length > 0) command.env.NODE_OPTIONS = options.filter((word) => !INSPECT.test(word)).join(' ');
  return { flag: flag.replace(/=.*/, ''), host: hostname.replace(/^\[(.*)\]$/, '$1'), port: Number(port) };
}

/**
 * Turns off the timeouts that a worker at a breakpoint would exceed. An editor that attaches by itself is recognized by
 * its environment variable.
 */
export function allowingForBreakpoints(timeouts: Timeouts, debugging: Debugging | undefined): Timeouts {
  return debugging || process.env.VSCODE_INSPECTOR_OPTIONS
    ? { ...timeouts, stuckTimeout: 0, readyTimeout: 0 }
    : timeouts;
}

/** Returns the first port, from the debugger's own upward, that no other worker of the generation has. */
export function debugPortFor(debugging: Debugging, taken: readonly (number | undefined)[]): Debugging {
  let { port } = debugging;
  while (taken.includes(port)) port++;
  return { ...debugging, port };
}
