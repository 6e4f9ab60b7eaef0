import { hasSys } from '../sys/libc.ts';
import { reapOrphans } from '../sys/process.ts';
import type { Supervisor } from './supervisor.ts';

const RETRY_MS = 100;

/** As a container's pid 1 we inherit every orphan, and Node reaps only the children that it started. */
export function reapOrphansAsInit({ workers }: Supervisor): void {
  if (process.pid !== 1 || !hasSys()) return;
  let retry: NodeJS.Timeout | undefined;
  const reap = (): void => {
    clearTimeout(retry);
    const finished = reapOrphans((pid) => [...workers.values()].some((worker) => worker.pid === pid));
    if (!finished) retry = setTimeout(reap, RETRY_MS);
  };
  process.on('SIGCHLD', reap);
}
