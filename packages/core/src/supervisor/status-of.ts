import type { Hub } from '../cluster/hub.ts';
import type { Counters } from '../counters.ts';
import { hasSys } from '../sys/libc.ts';
import { dropCountOf } from '../sys/socket.ts';
import type { ListenerFds } from './listener-fds.ts';
import type { Pool } from './pool.ts';
import type { Status } from './status.ts';
import type { WorkerProcess } from './worker-process.ts';

/** The parts of the supervisor that a status describes. */
interface StatusSource {
  readonly pool: Pool;
  readonly workers: ReadonlyMap<number, WorkerProcess>;
  readonly listenerFds: ListenerFds;
  readonly counters: Counters;
  readonly hub: Hub;
}

export function statusOf(
  { pool, workers, listenerFds, counters, hub }: StatusSource,
  serving: number | undefined,
): Status {
  const { phase } = pool;
  const cluster = { ...hub.status, droppedMessages: counters.messagesDropped };
  for (const { beat } of workers.values()) {
    cluster.topics += beat?.subscriptions?.topics ?? 0;
    cluster.subscribers += beat?.subscriptions?.subscribers ?? 0;
  }
  return {
    pid: process.pid,
    state: phase.name,
    uptime: Math.round(process.uptime()),
    generation: serving ?? 0,
    listeners: listenerFds.of(serving).map(({ show = '', key = '', port = 0, name, descriptor }) => ({
      address: show,
      key,
      port,
      name,
      drops: hasSys() ? dropCountOf(descriptor.fd) : undefined,
    })),
    workers: [...pool.workers.byId.values()].map((worker) => {
      const { pid = 0, beat } = workers.get(worker.id) ?? {};
      const standby =
        phase.name === 'probation' && worker.generation === phase.previous && worker.state === 'serving';
      const seconds = pool.workers.secondsLeft(worker);
      return {
        pid,
        generation: worker.generation.number,
        state: standby ? 'standby' : worker.relaying ? 'relaying' : worker.state,
        connections: beat?.connections ?? 0,
        deadline: seconds === undefined ? undefined : new Date(Date.now() + seconds * 1000).toISOString(),
        staying: beat?.moves?.staying,
      };
    }),
    moved: counters.connectionsMoved,
    cluster,
    counters: { ...counters },
  };
}
