/** What a supervisor tells a new worker. The field names are part of the handoff, and so never change. */

import { closeSync, readFileSync } from 'node:fs';
import type { PortSpec } from '../ports/info.ts';
import { StartupCache } from './startup-cache.ts';

/** Raise this when an older supervisor and a newer worker could no longer understand each other. */
export const HANDOFF_VERSION = 1;
/** Set for a worker, to its supervisor's pid. The first release sets it to 1. */
export const WORKER_VARIABLE = 'PORTWRIGHT_WORKER';
/** Where a worker finds its descriptors. They have no gaps, which makes Node mark them all close-on-exec. */
export const FD = { bootstrap: 3, messages: 4, descriptors: 5, loadTable: 6, firstListener: 7 } as const;

/** A listening descriptor from the supervisor. One that came from systemd has no key until a listener claims it. */
export interface InheritedFd {
  fd: number;
  key?: string | undefined;
  port?: number | string | undefined;
}

export interface WorkerBootstrap {
  version: number;
  generation: number;
  /** The first of its generation: it binds the listeners, and sends the manifest. */
  leader: boolean;
  /** How new descriptors go back: as SCM_RIGHTS, or as Node's handles where the supervisor has no koffi. */
  passing: 'rights' | 'handles';
  /** Its slot in the load table, if there is one. */
  slot: number | undefined;
  listeners: InheritedFd[];
  fallbackPorts: PortSpec[];
  /** The entries of the generation's `StartupCache`. */
  memo: Record<string, string>;
  /** The generation's own text of each source file that has changed on disk since, in base64. */
  sources: Record<string, string>;
}

/** Undefined unless this process is a worker. The first call also keeps its children from inheriting that role. */
export function readBootstrap(): WorkerBootstrap | undefined {
  // On the global object, since the command and the module that it serves may each bring a copy of this package.
  const key = Symbol.for('portwright.briefing');
  const supervisor = process.env[WORKER_VARIABLE];
  delete process.env[WORKER_VARIABLE];
  // A program that the script started before this call sees the variable too, but has another parent.
  if (supervisor === '1' || supervisor === String(process.ppid)) {
    // These signals are for the supervisor to act on, even when they are sent to every process of the service.
    for (const signal of ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGUSR1', 'SIGTTIN', 'SIGTTOU'])
      process.on(signal, () => {});
    Reflect.set(globalThis, key, JSON.parse(readFileSync(FD.bootstrap, 'utf8')));
    closeSync(FD.bootstrap);
  }
  return Reflect.get(globalThis, key);
}

/** The cache of this process's generation. Outside a worker it caches nothing. */
export function generationCache(): StartupCache {
  return new StartupCache(readBootstrap()?.memo);
}
