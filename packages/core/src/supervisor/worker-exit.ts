import { readClientCounts } from '../generation/load-table.ts';
import type { Log } from '../log/log.ts';
import { type Failure, type KillCause, MAX_RELAYING, type PoolWorker } from './pool-state.ts';
import type { WorkerProcess } from './worker-process.ts';

export const KILL_MESSAGES: Record<KillCause, string> = {
  deadline: 'The worker ran out of time, and was killed.',
  'second signal': 'The worker was killed for a second signal to stop.',
  'relay timeout': 'The worker that relayed them has reached relayTimeout.',
  'relay limit': `The worker that relayed them was beyond the limit of ${MAX_RELAYING} such workers, and its drain has ended.`,
};

/**
 * Logs and counts the clients that ended with a worker. Returns whether it was draining and died unasked, which the pool
 * does not announce.
 */
export function accountForExit(
  log: Log,
  worker: WorkerProcess,
  { state, killedFor }: PoolWorker,
  failure: Failure,
  stopping: boolean,
): boolean {
  const draining = state === 'leaving' || state === 'draining';
  const { beat, exitedCleanly, assignment, pid } = worker;
  // A worker of version 0.1 reports only its open connections, and still counts those that it has cut off itself.
  const { own, relayed } = (assignment.loadTable && readClientCounts(assignment.loadTable)) ??
    beat?.dependents ?? { own: draining && exitedCleanly ? 0 : (beat?.connections ?? 0), relayed: 0 };
  // At a stop, the workers that serve the relayed connections count them.
  const lost = own + (stopping ? 0 : relayed);
  const forRelays = killedFor === 'relay timeout' || killedFor === 'relay limit';
  const died = draining && !killedFor && !(exitedCleanly && lost === 0);
  if (died)
    log.note('error', `A ${relayed > 0 ? 'relaying' : 'draining'} worker has died. ${failure.message}`, {
      worker: pid,
    });
  else if (draining && killedFor && lost === 0) log.note('warn', failure.message, { worker: pid });
  const loss = forRelays ? 'lostByRelay' : killedFor === 'second signal' ? 'lostByStop' : 'lostByExit';
  log.lost(loss, lost, killedFor ? KILL_MESSAGES[killedFor] : `Their worker has ended ${worker.ending}.`, {
    worker: pid,
  });
  return died;
}
