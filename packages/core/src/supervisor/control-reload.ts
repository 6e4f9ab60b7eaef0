import { setTimeout as pause } from 'node:timers/promises';
import { type MoveReport, STAY_REASONS } from '../generation/move-report.ts';
import type { Milestone } from './pool-state.ts';
import type { Supervisor } from './supervisor.ts';

const POLL_MS = 20;
/** `reload` stops waiting once no connection has moved for this long. */
const PATIENCE_MS = 3000;

export interface Reloaded {
  generation: number;
  /** These are left out where no connection has a state. */
  moved?: number;
  staying?: MoveReport['staying'];
  /** What `resumeRequest` threw. */
  moveFailure?: string | undefined;
}

/** Reloads, and then waits for the connections that can move. */
export async function reloadAndMove(supervisor: Supervisor): Promise<Reloaded | { error: string }> {
  const { counters, workers } = supervisor;
  const before = counters.connectionsMoved;
  const outcome = await nextGeneration(supervisor);
  if ('error' in outcome) return outcome;
  const { generation } = outcome;
  const reports = (): MoveReport[] => [...workers.values()].flatMap(({ beat }) => beat?.moves ?? []);
  const unfinished = ({ active, staying, generation: target }: MoveReport): boolean =>
    active ||
    (target < generation &&
      Boolean(staying.handler || staying.failed || staying.listener || staying.state || staying.format));
  for (
    let [seen, since] = [before, performance.now()];
    reports().some(unfinished) && performance.now() - since < PATIENCE_MS;
  ) {
    await pause(POLL_MS);
    await supervisor.status();
    if (counters.connectionsMoved !== seen) [seen, since] = [counters.connectionsMoved, performance.now()];
  }
  const staying: Record<string, number> = {};
  for (const report of reports())
    for (const reason of Object.keys(STAY_REASONS)) {
      const count = Number(Reflect.get(report.staying, reason) ?? 0);
      if (count > 0) staying[reason] = (staying[reason] ?? 0) + count;
    }
  const moved = counters.connectionsMoved - before;
  if (moved === 0 && Object.keys(staying).every((reason) => reason === 'pinned' || reason === 'stream'))
    return outcome;
  const { moveFailure } = supervisor;
  return {
    generation,
    moved,
    staying,
    moveFailure: moveFailure?.generation === generation ? moveFailure.message : undefined,
  };
}

/** Waits for a generation that starts after now: one already under way may have read older code. */
function nextGeneration({ pool, events }: Supervisor): Promise<{ generation: number } | { error: string }> {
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
    pool.dispatch({ type: 'reload' });
  });
}
