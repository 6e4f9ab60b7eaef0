import { closeSync } from 'node:fs';
import type { MoveReport } from '../generation/move-report.ts';
import { failsClearlyMore, type Tally } from '../shares.ts';
import { hasSys } from '../sys/libc.ts';
import { SOCK } from '../sys/platform.ts';
import { openPair } from '../sys/socket.ts';
import { LinkRouter } from './link-router.ts';
import type { Pool } from './pool.ts';
import type { WorkerProcess } from './worker-process.ts';

/** An old worker is linked to this many new ones at most. */
const MAX_TARGETS = 32;
/** A worker's requests are handled at most once in this time, however many it sends. */
const REQUEST_INTERVAL_MS = 100;

interface Trials {
  generation: number;
  failure: string | undefined;
  /** `verdict` is what was thrown, once so many have failed that no more may move. */
  bySource: Map<number, Tally & { verdict?: string }>;
}

function newTrials(generation: number): Trials {
  return { generation, failure: undefined, bySource: new Map() };
}

/** Introduces draining workers to serving ones. With koffi, no connection passes through the supervisor. */
export class MoveBroker {
  readonly router: LinkRouter = new LinkRouter();
  readonly #pool: Pool;
  readonly #workers: ReadonlyMap<number, WorkerProcess>;
  readonly #linkedAt = new WeakMap<WorkerProcess, number>();
  /** What has been added to `#trials` of each worker's last report. */
  readonly #heard = new WeakMap<WorkerProcess, Tally & { generation: number }>();
  /** How the serving generation has fared with the connections of each earlier one. */
  #trials = newTrials(0);
  #turn = 0;

  constructor(pool: Pool, workers: ReadonlyMap<number, WorkerProcess>) {
    this.#pool = pool;
    this.#workers = workers;
  }

  /** Returns what the generation's `resumeRequest` has thrown, if that cannot have been a client's fault. */
  failureOf(generation: number): string | undefined {
    return this.#trials.generation === generation ? this.#trials.failure : undefined;
  }

  /** Each old worker may have seen too few failures to judge the new code by, so they are added up here. */
  hear(source: WorkerProcess, { generation, trial, failure }: MoveReport): void {
    const { phase } = this.#pool;
    if (!('current' in phase) || phase.current.number !== generation) return;
    if (this.#trials.generation !== generation) this.#trials = newTrials(generation);
    const trials = this.#trials;
    trials.failure = failure ?? (trial?.lost ? trial.message : undefined) ?? trials.failure;
    const from = source.assignment.generation;
    if (!trial || from === generation) return;
    const last = this.#heard.get(source);
    const known = last?.generation === generation ? last : { total: 0, failed: 0 };
    this.#heard.set(source, { generation, total: trial.total, failed: trial.failed });
    const sum = trials.bySource.get(from) ?? { total: 0, failed: 0 };
    trials.bySource.set(from, sum);
    sum.total += trial.total - known.total;
    sum.failed += trial.failed - known.failed;
    if (sum.verdict !== undefined || !failsClearlyMore(sum)) return;
    sum.verdict = trial.message ?? '';
    trials.failure ??= sum.verdict;
    for (const worker of this.#workers.values())
      if (worker.assignment.generation === from)
        worker.send({ type: 'links', role: 'send', count: 0, generation, failure: sum.verdict });
  }

  /** A request that cannot be met now is ignored, and the worker asks again. */
  request(id: number, notTo: number | undefined): void {
    const { phase, workers } = this.#pool;
    const source = this.#workers.get(id);
    // A generation on probation may yet be rolled back, so nothing moves to it.
    if (!source || !('current' in phase) || phase.name === 'probation' || phase.current.number === notTo)
      return;
    if (!['leaving', 'draining'].includes(workers.byId.get(id)?.state ?? '')) return;
    if (performance.now() - (this.#linkedAt.get(source) ?? -Infinity) < REQUEST_INTERVAL_MS) return;
    this.#linkedAt.set(source, performance.now());
    const [from, generation] = [source.assignment.generation, phase.current.number];
    const failure =
      this.#trials.generation === generation ? this.#trials.bySource.get(from)?.verdict : undefined;
    // After a rollback, the serving code is older than the source's, and has never seen its states.
    if (from > generation || failure !== undefined) {
      source.send({
        type: 'links',
        role: 'send',
        count: 0,
        generation,
        ...(failure !== undefined && { failure }),
      });
      return;
    }
    const serving = workers
      .select(phase.current, 'serving')
      .flatMap((worker) => this.#workers.get(worker.id) ?? []);
    const start = this.#turn++ % Math.max(serving.length, 1);
    const targets = [...serving.slice(start), ...serving.slice(0, start)].slice(0, MAX_TARGETS);
    if (!hasSys()) {
      if (targets.length > 0) this.router.link(source, targets, generation);
      return;
    }
    const linked = targets.filter((target) => link(source, target, generation));
    if (linked.length > 0) source.send({ type: 'links', role: 'send', count: linked.length, generation });
  }
}

function link(source: WorkerProcess, target: WorkerProcess, generation: number): boolean {
  const [sources, targets]: [number[], number[]] = [[], []];
  try {
    for (const type of [SOCK.STREAM, SOCK.SEQPACKET]) {
      const [one, other] = openPair(type);
      sources.push(one);
      targets.push(other);
    }
    if (!target.sendLink(targets)) return false;
    target.send({ type: 'links', role: 'receive', count: 1, generation });
    return source.sendLink(sources);
  } catch {
    // We are out of descriptors.
    return false;
  } finally {
    for (const fd of [...sources, ...targets]) closeSync(fd);
  }
}
