import type { Hub } from '../cluster/hub.ts';
import type { Counters } from '../counters.ts';
import type { BackendReport } from '../generation/backend-report.ts';
import { SUPERVISOR_FEATURES } from '../generation/bootstrap.ts';
import type { Build, Manifest } from '../generation/messages.ts';
import { hasSys } from '../sys/libc.ts';
import { residentSize } from '../sys/process.ts';
import { dropCountOf } from '../sys/socket.ts';
import { version } from '../version.ts';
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
  readonly needsRestart: string[];
  readonly backends: ReadonlyMap<string, BackendReport>;
  readonly manifest: Manifest | undefined;
}

export function statusOf(
  { pool, workers, listenerFds, counters, hub, needsRestart, backends, manifest }: StatusSource,
  serving: number | undefined,
): Status {
  const { phase } = pool;
  const cluster = { ...hub.status, droppedMessages: counters.messagesDropped, gaps: counters.messageGaps };
  for (const { beat } of workers.values()) {
    for (const name of ['topics', 'prefixes', 'subscribers', 'claims', 'claimBytes'] as const)
      cluster[name] += beat?.subscriptions?.[name] ?? 0;
    // As a rule, every worker has the same jobs.
    cluster.jobs = Math.max(cluster.jobs, beat?.subscriptions?.jobs ?? 0);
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
      const { pid = 0, beat, build } = workers.get(worker.id) ?? {};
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
        relayed: beat?.dependents?.relayed || undefined,
        memory: beat?.memory,
        node: build?.node,
        version: build?.version,
      };
    }),
    moved: counters.connectionsMoved,
    cluster,
    backends: manifest?.backends?.map((name) => {
      const { state = 'untried', failures = 0 } = backends.get(name) ?? {};
      return { name, state, failures };
    }),
    counters: { ...counters },
    memory: residentSize(),
    node: process.versions.node,
    version,
    olderThanWorkers: olderParts(
      [...workers.values()].flatMap(
        ({ assignment, build }) => (assignment.generation === serving && build) || [],
      ),
    ),
    needsRestart,
  };
}

/** Returns which of the supervisor's Portwright and Node are older than one of these workers'. */
function olderParts(builds: readonly Build[]): ('Portwright' | 'Node')[] {
  const known: readonly string[] = SUPERVISOR_FEATURES;
  const hasNewerPortwright = (build: Build): boolean =>
    isLater(build.version, version) || build.features.some((feature) => !known.includes(feature));
  return [
    ...(builds.some(hasNewerPortwright) ? (['Portwright'] as const) : []),
    ...(builds.some(({ node }) => isLater(node, process.versions.node)) ? (['Node'] as const) : []),
  ];
}

function isLater(one: string, other: string): boolean {
  const [ones = [], others = []] = [one, other].map((text) =>
    text.split('.', 3).map((part) => Number.parseInt(part, 10)),
  );
  return (
    (ones.map((part, index) => part - (others[index] ?? 0)).find((difference) => difference !== 0) ?? 0) > 0
  );
}
