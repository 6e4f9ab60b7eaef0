/** What a supervisor tells a new worker. The field names are part of the handoff, and so never change. */

import { closeSync, readFileSync } from 'node:fs';
import { PortwrightError } from '../errors.ts';
import type { PortSpec } from '../ports/info.ts';
import { statDescriptor } from '../stat.ts';
import type { Secrets } from './rotating-secret.ts';
import { StartupCache } from './startup-cache.ts';

/** Raise this when an older supervisor and a newer worker could no longer understand each other. */
export const HANDOFF_VERSION = 1;
/** Set in a worker's environment, to `workerMark`. A supervisor of Portwright 0.1 may set it to 1. */
export const WORKER_VARIABLE = 'PORTWRIGHT_WORKER';
/** Where a worker finds its descriptors. They have no gaps, which makes Node mark them all close-on-exec. */
export const FD = { bootstrap: 3, messages: 4, descriptors: 5, loadTable: 6, firstListener: 7 } as const;

/** A listening descriptor from the supervisor. One that came from systemd has no key until a listener claims it. */
export interface InheritedFd {
  fd: number;
  key?: string | undefined;
  port?: number | string | undefined;
  /** Identifies the socket's file, if it has one. */
  fileId?: string | undefined;
}

/** What a supervisor can do that one of Portwright 0.1 may not. See worker/running-supervisor.ts. */
export const SUPERVISOR_FEATURES = [
  'descriptor-batches',
  'file-access',
  'socket-settings',
  // It logs and counts the clients that end with a worker, by the counts in the load table.
  'losses',
  // It does not tell a worker to stop that has been sent SIGTERM.
  'retire-on-term',
  'relay-timeout',
  // It watches the dates and the files of the manifest's certificates.
  'certificates',
  // Its hub has prefixes, claims, jobs, listings and `set` with `ifValue`.
  'presence',
  // It logs how to do without relays, when it gets its first.
  'relay-advice',
  // Without koffi, it passes messages and sockets between workers over Node's IPC channels.
  'handle-links',
  // It asks for the `metricsRegistry`.
  'metrics',
] as const;

export interface WorkerBootstrap {
  version: number;
  features?: (typeof SUPERVISOR_FEATURES)[number][];
  secrets?: Secrets;
  generation: number;
  /** The first of its generation: it binds the listeners, and sends the manifest. */
  leader: boolean;
  /** How new descriptors go back: as SCM_RIGHTS, or as Node's handles where the supervisor has no koffi. */
  passing: 'rights' | 'handles';
  /** Its slot in the load table, if there is one. */
  slot: number | undefined;
  listeners: InheritedFd[];
  /** After the listeners come the link to the hub, and a socket on which links to other workers arrive. */
  hubFd?: number | undefined;
  linksFd?: number | undefined;
  /** Set if the supervisor serves /metrics. */
  metrics?: boolean;
  /** Where its debugger is to listen. */
  inspect?: { host: string; port: number } | undefined;
  fallbackPorts: PortSpec[];
  /** The entries of the generation's `StartupCache`. */
  memo: Record<string, string>;
  /** The generation's own text of each source file that has changed on disk since, in base64. */
  sources: Record<string, string>;
}

export function workerMark(supervisorPid: number): string {
  return `child of ${supervisorPid}`;
}

function isSocket(fd: number): boolean {
  try {
    return statDescriptor(fd).isSocket();
  } catch {
    return false;
  }
}

/**
 * Returns undefined unless this process is a worker. The first call also keeps its children from inheriting that role.
 */
export function readBootstrap(): WorkerBootstrap | undefined {
  // The result is kept on the global object, because the command and the module that it serves may each bring a copy
  // of this package.
  const key = Symbol.for('portwright.briefing');
  const mark = process.env[WORKER_VARIABLE];
  delete process.env[WORKER_VARIABLE];
  // A program that the script started before this call sees the variable too, but does not get the descriptors.
  if (mark !== undefined && [FD.bootstrap, FD.messages].every(isSocket)) {
    Reflect.set(globalThis, key, JSON.parse(readFileSync(FD.bootstrap, 'utf8')));
    closeSync(FD.bootstrap);
  } else if (mark === workerMark(process.ppid)) {
    // If this process went on as a supervisor, its own worker would do the same, and so on without end.
    const message = `This worker has lost descriptor ${FD.bootstrap} or ${FD.messages}, which lead to its supervisor. The script and its preloads must leave them open.`;
    throw new PortwrightError('ERR_HANDOFF', message);
  }
  return Reflect.get(globalThis, key);
}

/** The cache of this process's generation. Outside a worker it caches nothing. */
export function generationCache(): StartupCache {
  return new StartupCache(readBootstrap()?.memo);
}
