import { setTimeout as pause } from 'node:timers/promises';
import { lossesIn } from '../counters.ts';
import { type MoveReport, STAY_REASONS } from '../generation/move-report.ts';
import type { Milestone, PoolWorker } from './pool-state.ts';
import type { Supervisor } from './supervisor.ts';

const POLL_MS = 20;
/** `reload` stops waiting once no connection has moved for this long: as a rule, and while a move waits for the hub. */
const PATIENCE_MS = { usual: 3000, hub: 30_000 };
/** A connection that stayed for one of these reasons is tried again with each new generation. */
const REFUSALS = [
  'handler',
  'failed',
  'listener',
  'state',
  'format',
  'backend',
  'shared',
  'descriptors',
  'rollback',
] as const;

export interface Reloaded {
  generation: number;
  /** These are left out where no connection has a state. */
  moved?: number;
  staying?: MoveReport['staying'];
  /** What `resumeRequest` threw. */
  moveFailure?: string | undefined;
  /** The clients that were lost meanwhile, by reason. It is left out if there were none. */
  lost?: Record<string, number>;
  /** The changed options that only a restart applies. It is left out if there are none. */
  needsRestart?: string[];
}

/** Reloads, and then waits for the connections that can move. `probation` replaces `reloadProbation`. */
export async function reloadAndMove(
  supervisor: Supervisor,
  probation: number | undefined,
): Promise<Reloaded | { error: string }> {
  const { counters } = supervisor;
  // The status brings in what the workers had counted before this reload.
  const [before, outcome] = await Promise.all([
    supervisor.status().then(() => ({ ...counters })),
    nextGeneration(supervisor, probation),
  ]);
  if ('error' in outcome) return outcome;
  const { generation } = outcome;
  await waitForMoves(supervisor, generation);
  const staying: Record<string, number> = {};
  for (const report of reportsOf(supervisor))
    for (const reason of Object.keys(STAY_REASONS)) {
      const count = Number(Reflect.get(report.staying, reason) ?? 0);
      if (count > 0) staying[reason] = (staying[reason] ?? 0) + count;
    }
  const moved = counters.connectionsMoved - before.connectionsMoved;
  const hasStates =
    moved > 0 || Object.keys(staying).some((reason) => reason !== 'pinned' && reason !== 'stream');
  const lost = lossesIn(counters, before);
  const { needsRestart } = supervisor;
  return {
    generation,
    ...(hasStates && { moved, staying, moveFailure: supervisor.broker.failureOf(generation) }),
    ...(lost && { lost }),
    ...(needsRestart.length > 0 && { needsRestart }),
  };
}

function reportsOf({ workers }: Supervisor): MoveReport[] {
  return [...workers.values()].flatMap(({ beat }) => beat?.moves ?? []);
}

async function waitForMoves(supervisor: Supervisor, generation: number): Promise<void> {
  const { counters, pool, workers } = supervisor;
  const unfinished = ({ active, staying, generation: target }: MoveReport): boolean =>
    active || (target < generation && REFUSALS.some((reason) => staying[reason]));
  // As under `drainTimeout: 0`.
  const cuttingOff = (worker: PoolWorker): boolean =>
    (pool.workers.secondsLeft(worker) === 0 || worker.overtime === true) &&
    Boolean(workers.get(worker.id)?.beat?.dependents?.own);
  for (let [seen, since] = [counters.connectionsMoved, performance.now()]; ; await pause(POLL_MS)) {
    await supervisor.status();
    if (counters.connectionsMoved !== seen) [seen, since] = [counters.connectionsMoved, performance.now()];
    const reports = reportsOf(supervisor);
    const patience = PATIENCE_MS[reports.some(({ waitsForHub }) => waitsForHub) ? 'hub' : 'usual'];
    if (performance.now() - since >= patience) return;
    if (!reports.some(unfinished) && !pool.workers.select(undefined, 'draining').some(cuttingOff)) return;
  }
}

/** Waits for a generation that starts after now: one already under way may have read older code. */
function nextGeneration(
  { pool, events }: Supervisor,
  probation: number | undefined,
): Promise<{ generation: number } | { error: string }> {
  const stopping = { error: 'The server is stopping.' };
  if (pool.phase.name === 'stopping') return Promise.resolve(stopping);
  const before = pool.lastGeneration;
  return new Promise((resolve) => {
    const watch = (milestone: Milestone): void => {
      if (milestone.type === 'stopping') resolve(stopping);
      else if (milestone.type === 'settled' && milestone.generation > before)
        resolve({ generation: milestone.generation });
      else if (milestone.type === 'discarded' && milestone.generation > before)
        resolve({ error: milestone.failure.message });
      else return;
      events.off('milestone', watch);
    };
    events.on('milestone', watch);
    pool.dispatch({ type: 'reload', probation });
  });
}
