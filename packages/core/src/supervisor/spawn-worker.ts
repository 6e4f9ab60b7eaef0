import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync } from 'node:fs';
import { bracketed } from '../address.ts';
import { FD, HANDOFF_VERSION, SUPERVISOR_FEATURES, type WorkerBootstrap } from '../generation/bootstrap.ts';
import type { Secrets } from '../generation/rotating-secret.ts';
import { hasSys } from '../sys/libc.ts';
import { SOCK } from '../sys/platform.ts';
import { killOnHangup } from '../sys/process.ts';
import { openPair, shutDown } from '../sys/socket.ts';
import type { Debugging } from './debugging.ts';
import type { ListenerFd } from './listener-fds.ts';
import { restoreNonBlocking } from './non-blocking.ts';
import type { Snapshot } from './snapshot.ts';

export interface Assignment {
  snapshot: Snapshot;
  leader: boolean;
  secrets: Secrets;
  generation: number;
  listeners: ListenerFd[];
  fallbackPorts: WorkerBootstrap['fallbackPorts'];
  loadTable: { fd: number; slot: number } | undefined;
  debugging: Debugging | undefined;
  /** Whether we serve /metrics. */
  metrics: boolean;
}

/** The supervisor's ends of a worker's socket pairs. There are none without koffi. */
export interface WorkerSockets {
  /** A leader sends new descriptors on it. It is closed once the manifest has come. */
  descriptors?: number | undefined;
  /** We send links to other workers on it. Nothing can come back. */
  links?: number | undefined;
  /** Nothing is sent on it. When it closes, as it does when we die, the kernel kills the worker. */
  lifeline?: number | undefined;
}

export function bootstrapFor(assignment: Assignment): WorkerBootstrap {
  const { snapshot, generation, leader, secrets, listeners, fallbackPorts, loadTable, debugging } =
    assignment;
  return {
    version: HANDOFF_VERSION,
    features: [...SUPERVISOR_FEATURES],
    generation,
    leader,
    secrets,
    passing: hasSys() ? 'rights' : 'handles',
    slot: loadTable?.slot,
    listeners: listeners.map(({ key, port, file }, index) => ({
      fd: FD.firstListener + index,
      key,
      port,
      fileId: file?.id,
    })),
    fallbackPorts,
    hubFd: FD.firstListener + listeners.length,
    linksFd: hasSys() ? FD.firstListener + listeners.length + 1 : undefined,
    metrics: assignment.metrics,
    inspect: debugging,
    memo: snapshot.manifest?.memo ?? {},
    sources: snapshot.changedSources(),
  };
}

/** Starts the process. It fills in `ours`, which the caller must close even if this throws. */
export function spawnWorker(assignment: Assignment, replay: boolean, ours: WorkerSockets): ChildProcess {
  const { snapshot, generation, leader, listeners, loadTable, debugging } = assignment;
  const { node, args, env } = snapshot.launch(replay);
  if (debugging && generation === 1)
    args.unshift(`${debugging.flag}=${bracketed(debugging.host)}:${debugging.port}`);
  const listenerFds = listeners.map(({ descriptor }) => descriptor.fd);
  const theirs: WorkerSockets = {};
  let child: ChildProcess | undefined;
  try {
    if (hasSys()) {
      for (const name of ['descriptors', 'links', 'lifeline'] as const)
        [ours[name], theirs[name]] = openPair(SOCK.SEQPACKET);
      shutDown(theirs.links ?? -1, 'output');
    }
    child = spawn(node, args, {
      cwd: snapshot.cwd,
      env,
      // The worker gets a session of its own, so that no signal for our process group or terminal can reach it
      // while it starts.
      detached: true,
      stdio: [
        'ignore',
        'pipe',
        'pipe',
        'pipe',
        'pipe',
        theirs.descriptors ?? (leader || snapshot.manifest?.keepsChannel ? 'ipc' : 'ignore'),
        loadTable?.fd ?? 'ignore',
        ...listenerFds,
        'pipe',
        theirs.links ?? 'ignore',
        theirs.lifeline ?? 'ignore',
      ],
    });
    // The worker can ask to die with us only once its preloads and its script have loaded, and those may hang.
    if (theirs.lifeline !== undefined && child.pid) killOnHangup(theirs.lifeline, child.pid);
    return child;
  } finally {
    restoreNonBlocking(listenerFds, child);
    for (const fd of Object.values(theirs)) closeSync(fd);
  }
}
