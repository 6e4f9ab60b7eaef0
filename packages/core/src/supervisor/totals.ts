import { type Counters, counterNames } from '../counters.ts';
import type { BackendReport } from '../generation/backend-report.ts';
import type { Heartbeat } from '../generation/messages.ts';
import type { Tally } from '../shares.ts';
import type { WorkerProcess } from './worker-process.ts';

export interface Totals {
  readonly counters: Counters;
  readonly clientsByListener: Map<string, number>;
  /** By name. Each has the newest state that any worker has seen, and the failures of all. */
  readonly backends: Map<string, BackendReport>;
}

/**
 * Adds what a worker has counted since its last heartbeat, so that the totals never fall when a worker exits. Returns
 * how many clients and handler errors that was.
 */
export function addToTotals(
  { counters, clientsByListener, backends }: Totals,
  worker: WorkerProcess,
  beat: Heartbeat,
): Tally {
  const before = { ...counters };
  for (const name of counterNames(counters)) {
    const growth = Math.max((beat.counters[name] ?? 0) - (worker.counters[name] ?? 0), 0);
    counters[name] += growth;
    worker.counters[name] = (worker.counters[name] ?? 0) + growth;
  }
  // Only names from a manifest count, so that a worker cannot grow the table.
  const { listeners = [] } = worker.assignment.snapshot.manifest ?? {};
  const { clientsByListener: reported = {} } = beat;
  for (const name of new Set(listeners.flatMap((listener) => listener.name ?? []))) {
    const known = worker.clientsByListener.get(name) ?? 0;
    const growth = Math.max((Object.hasOwn(reported, name) ? (reported[name] ?? 0) : 0) - known, 0);
    worker.clientsByListener.set(name, known + growth);
    clientsByListener.set(name, (clientsByListener.get(name) ?? 0) + growth);
  }
  addBackends(backends, worker, beat.backends ?? []);
  return {
    total: counters.connections + counters.datagrams - before.connections - before.datagrams,
    failed: counters.handlerErrors - before.handlerErrors,
  };
}

function addBackends(
  totals: Totals['backends'],
  worker: WorkerProcess,
  reports: readonly BackendReport[],
): void {
  for (const name of new Set(worker.assignment.snapshot.manifest?.backends)) {
    const report = reports.find((one) => one.name === name);
    if (!report) continue;
    const total = totals.get(name) ?? { ...report, failures: 0 };
    const known = worker.backendFailures.get(name) ?? 0;
    worker.backendFailures.set(name, Math.max(report.failures, known));
    const failures = total.failures + Math.max(report.failures - known, 0);
    totals.set(name, { ...(report.triedAt > total.triedAt ? report : total), failures });
  }
}
