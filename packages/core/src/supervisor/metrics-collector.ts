import { settlesWithin } from '../clock.ts';
import { type Deferred, deferred } from '../deferred.ts';
import type { Log } from '../log/log.ts';
import { ApplicationMetrics } from './application-metrics.ts';
import type { Supervisor } from './supervisor.ts';

/** How long a scrape waits for a busy worker's registry before it uses the last values. */
const WAIT_MS = 1000;

/** Asks the workers for their `metricsRegistry` at each scrape, and takes what they send as they exit. */
export class MetricsCollector {
  readonly #supervisor: Supervisor;
  readonly #metrics: ApplicationMetrics;
  /** The workers that have been asked, and have not answered. Scrapes that overlap share an answer. */
  readonly #awaited = new Map<number, Deferred<void>>();

  constructor(supervisor: Supervisor, log: Log) {
    this.#supervisor = supervisor;
    this.#metrics = new ApplicationMetrics((message) => {
      supervisor.counters.metricsDropped++;
      log.warnRarely('metrics', message);
    });
    supervisor.events
      .on('metrics', (id, { metrics, last }) => {
        const { pool } = supervisor;
        const isServing =
          'current' in pool.phase && pool.workers.byId.get(id)?.generation === pool.phase.current;
        this.#metrics.record(id, metrics, isServing);
        if (last) this.#metrics.forget(id);
        this.#answered(id);
      })
      .on('exited', (id) => {
        this.#metrics.forget(id);
        this.#answered(id);
      });
  }

  async collect(): Promise<string> {
    const { pool, workers } = this.#supervisor;
    const asked = pool.workers
      .select(undefined, 'serving', 'spent', 'leaving', 'draining')
      .filter(({ id, relaying }) => !relaying && workers.get(id)?.assignment.snapshot.manifest?.hasMetrics);
    const answers = asked.map(({ id }) => {
      const answer = this.#awaited.get(id) ?? deferred<void>();
      this.#awaited.set(id, answer);
      this.#supervisor.send(id, { type: 'metrics' });
      return answer.promise;
    });
    if (answers.length > 0 && !(await settlesWithin(Promise.all(answers), WAIT_MS))) this.#awaited.clear();
    return this.#metrics.render();
  }

  #answered(id: number): void {
    this.#awaited.get(id)?.resolve();
    this.#awaited.delete(id);
  }
}
