import { quote } from '../errors.ts';
import type { ProbationReport } from '../generation/messages.ts';
import { FEW_FAILURES, failsClearlyMore, largestLikelyShare, type Tally } from '../shares.ts';

/** Fewer failures than this could all come from bad clients, unless they came before any input was taken. */
const FEW_BAD_CLIENTS = 10;
/** A backend may have gone away just before the reload. So the old code's share in these last seconds counts too. */
const RECENT_SECONDS = 10;
const MAX_RECENT = 10_000;

interface History {
  whole: Tally;
  recent: (Tally & { at: number })[];
}

/** Compares how many of its clients a generation on probation fails with how many the one before it did. */
export class ProbationJudge {
  readonly #histories = new Map<number, History>();
  /** The last report of each worker on probation, also of those that have ended. */
  readonly #reports = new Map<number, ProbationReport>();
  #reloadedAt = 0;

  /** A worker of this generation has had so many more clients and handler errors. Times are in seconds. */
  count(generation: number, growth: Tally, now: number): void {
    if (growth.total + growth.failed === 0) return;
    const history = this.#histories.get(generation) ?? { whole: sum([]), recent: [] };
    this.#histories.set(generation, history);
    history.whole = sum([history.whole, growth]);
    const { recent } = history;
    if (recent.push({ ...growth, at: now }) > MAX_RECENT) recent.shift();
    // An old generation takes no clients during a probation, and its last seconds must last through that.
    while (growth.total > 0 && (recent[0]?.at ?? now) <= now - RECENT_SECONDS) recent.shift();
  }

  /** Only the serving generation's history is needed from here on. */
  beginReload(serving: number | undefined, now: number): void {
    for (const generation of this.#histories.keys())
      if (generation !== serving) this.#histories.delete(generation);
    this.#reports.clear();
    this.#reloadedAt = now;
  }

  /** Takes a worker's report. Returns why its generation must be rolled back, if it must. */
  judge(id: number, report: ProbationReport, previous: number): string | undefined {
    this.#reports.set(id, report);
    const reports = [...this.#reports.values()];
    const tally = sum(reports);
    const beforeInput = reports.reduce((count, one) => count + one.failedBeforeInput, 0);
    if (tally.failed < FEW_BAD_CLIENTS && beforeInput < FEW_FAILURES) return undefined;
    const { whole = sum([]), recent = [] } = this.#histories.get(previous) ?? {};
    const periods = [whole, sum(recent), sum(recent.filter(({ at }) => at >= this.#reloadedAt))];
    if (!failsClearlyMore(tally, Math.max(...periods.map(largestLikelyShare)))) return undefined;
    const message = report.message ?? reports.find((one) => one.message)?.message;
    return `Its handlers threw for ${tally.failed} of ${tally.total} clients, and the old code's for ${whole.failed} of ${whole.total}. The last error was ${quote(message)}.`;
  }
}

function sum(tallies: readonly Tally[]): Tally {
  return {
    total: tallies.reduce((count, { total }) => count + total, 0),
    failed: tallies.reduce((count, { failed }) => count + failed, 0),
  };
}
