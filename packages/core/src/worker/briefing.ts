/** What a worker is told before any of its code runs. Importing this takes it, so that no child inherits the role. */
import { closeSync, readFileSync } from 'node:fs';
import type { PortSpec } from '../ports/info.ts';
import type { Inherited } from '../protocol/bind.ts';

/** Raise this when an older supervisor and a newer worker could no longer understand each other. */
export const HANDOFF_VERSION = 1;
export const WORKER_VARIABLE = 'PORTWRIGHT_WORKER';
/** Where a worker finds its descriptors. They have no gaps, which makes Node mark them all close-on-exec. */
export const FD = { briefing: 3, messages: 4, descriptors: 5, board: 6, firstListener: 7 } as const;

export interface Briefing {
  version: number;
  generation: number;
  /** The first of its generation: it binds, and reports for the rest. */
  leader: boolean;
  /** How new descriptors go back: as SCM_RIGHTS, or as Node's handles where the supervisor has no `sys`. */
  passing: 'rights' | 'handles';
  /** Its place on the load board, if there is one. */
  slot: number | undefined;
  listeners: Inherited[];
  fallbackPorts: PortSpec[];
  memo: Record<string, string>;
  /** The generation's own text of each source file that has changed on disk since, in base64. */
  sources: Record<string, string>;
}

// A global, since the command and the module that it serves may each bring a copy of this package.
const TAKEN = Symbol.for('portwright.briefing');

function take(): Briefing | undefined {
  if (process.env[WORKER_VARIABLE] !== undefined) {
    delete process.env[WORKER_VARIABLE];
    // The terminal and logrotate signal the whole group; those signals are the supervisor's to act on.
    for (const signal of ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGUSR1', 'SIGTTIN', 'SIGTTOU'])
      process.on(signal, () => {});
    Reflect.set(globalThis, TAKEN, JSON.parse(readFileSync(FD.briefing, 'utf8')));
    closeSync(FD.briefing);
  }
  return Reflect.get(globalThis, TAKEN);
}

export const briefing: Briefing | undefined = take();
