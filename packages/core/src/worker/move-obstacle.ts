import type { WorkerBootstrap } from '../generation/bootstrap.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { Settings } from '../options/catalogue.ts';
import { hasSys } from '../sys/libc.ts';

/**
 * Whether Node's IPC channel to the supervisor stays open for links. Node puts no limit on what it reads from such a
 * channel, so a supervisor must not keep one to a worker that has fewer rights than it has.
 */
export function keepsLinkChannel({ passing, features }: WorkerBootstrap, { user, group }: Settings): boolean {
  return passing === 'handles' && features?.includes('handle-links') === true && !user && !group;
}

/** Returns why no connection at all can move from this worker, if that is so. */
export function obstacleToMoves(bootstrap: WorkerBootstrap, settings: Settings): StayReason | undefined {
  const { passing, linksFd, features } = bootstrap;
  if (hasSys() !== (passing === 'rights')) return 'koffi';
  if (hasSys() ? linksFd === undefined : !features?.includes('handle-links')) return 'supervisor';
  return hasSys() || keepsLinkChannel(bootstrap, settings) ? undefined : 'user';
}
