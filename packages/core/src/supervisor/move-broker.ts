import { closeSync } from 'node:fs';
import { SOCK } from '../sys/platform.ts';
import { openPair } from '../sys/socket.ts';
import type { Pool } from './pool.ts';
import type { WorkerProcess } from './worker-process.ts';

/** An old worker is linked to this many new ones at most. */
const MAX_TARGETS = 32;
/** A worker's requests are handled at most once in this time, however many it sends. */
const REQUEST_INTERVAL_MS = 100;

/** Introduces draining workers to serving ones. The connections themselves never pass through the supervisor. */
export class MoveBroker {
  readonly #pool: Pool;
  readonly #workers: ReadonlyMap<number, WorkerProcess>;
  readonly #linkedAt = new WeakMap<WorkerProcess, number>();
  #turn = 0;

  constructor(pool: Pool, workers: ReadonlyMap<number, WorkerProcess>) {
    this.#pool = pool;
    this.#workers = workers;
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
    const serving = workers
      .select(phase.current, 'serving')
      .flatMap((worker) => this.#workers.get(worker.id) ?? []);
    const start = this.#turn++ % Math.max(serving.length, 1);
    const generation = phase.current.number;
    const linked = [...serving.slice(start), ...serving.slice(0, start)]
      .slice(0, MAX_TARGETS)
      .filter((target) => link(source, target, generation));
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
