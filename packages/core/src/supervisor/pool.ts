import { drainSecondsOf, type Timeouts } from '../generation/messages.ts';
import { MAX_WORKERS } from '../options/parsers.ts';
import { SerialQueue } from '../serial-queue.ts';
import type { Failure, Generation, Phase, PoolEvent, PoolHost, PoolWorker } from './pool-state.ts';
import { WorkerSet } from './worker-set.ts';

/** How long a reload waits to hear that the old workers have stopped accepting. One of them may be frozen. */
const SWITCH_TIMEOUT = 2;

/** Generations of workers, as a state machine with no process, socket or clock of its own. */
export class Pool {
  phase: Phase;
  readonly workers: WorkerSet;
  readonly #host: PoolHost;
  readonly #events = new SerialQueue<PoolEvent>((event) => this.#handle(event));
  #generations = 0;
  /** The longest probation that a reload has asked for since the last generation began. */
  #askedProbation: number | undefined;
  /** When the present phase runs out of time. */
  #deadline = Infinity;

  constructor(host: PoolHost, timeouts: Timeouts) {
    this.#host = host;
    this.workers = new WorkerSet(host);
    this.phase = { name: 'starting', next: this.#beginGeneration(timeouts), again: false };
    this.#setAlarm(host.now());
  }

  get lastGeneration(): number {
    return this.#generations;
  }

  /** Events are handled one at a time, also those that handling another one raises. */
  dispatch(event: PoolEvent): void {
    this.#events.push(event);
  }

  #handle(event: PoolEvent): void {
    try {
      this.#apply(event);
    } finally {
      this.#reconcile();
    }
  }

  #apply(event: PoolEvent): void {
    if (event.type === 'reload') {
      if (event.probation !== undefined)
        this.#askedProbation = Math.max(this.#askedProbation ?? 0, event.probation);
      this.#reload();
    } else if (event.type === 'stop') this.#stop(0);
    else if (event.type === 'resize') this.#resize(event.by);
    else if (event.type === 'rejected') this.#rollBack(event.failure);
    else if ('id' in event) {
      const worker = this.workers.byId.get(event.id);
      if (worker) this.#onWorkerEvent(worker, event);
    }
  }

  #onWorkerEvent(worker: PoolWorker, event: PoolEvent): void {
    const { generation, state } = worker;
    if (event.type === 'bound' && !generation.size) {
      generation.size = { ...event.size };
      generation.timeouts = event.timeouts;
    } else if (event.type === 'ready' && state === 'starting') this.workers.markReady(worker);
    else if (event.type === 'busy') worker.busy = event.busy;
    else if (event.type === 'relaying' || event.type === 'overtime') {
      if (state !== 'draining' || this.phase.name === 'stopping') return;
      this.workers[event.type === 'relaying' ? 'keepAsRelay' : 'grantOvertime'](worker);
    } else if (event.type === 'stale' && state === 'starting') {
      this.workers.kill(worker);
      if (!generation.size) this.workers.spawn(generation);
    } else if (event.type === 'spent' && (state === 'serving' || state === 'spent')) {
      const failure = event.fault === undefined ? undefined : { message: event.fault, status: 1 };
      if (failure && this.#onProbation(generation)) this.#rollBack(failure);
      else if (state === 'serving') this.workers.recycle(worker, failure);
    } else if (event.type === 'closed' && state === 'leaving') worker.state = 'draining';
    else if (event.type === 'closed' && (state === 'serving' || state === 'spent')) {
      // Someone sent this worker SIGTERM.
      worker.state = 'draining';
      this.workers.drain(worker, 'retire', generation.timeouts.stopTimeout);
    } else if (event.type === 'exited') {
      this.workers.remove(worker);
      if (worker.relaying && this.phase.name !== 'stopping') this.workers.admitRelays();
      if (['leaving', 'draining', 'killed'].includes(state)) return;
      if ('next' in this.phase && generation === this.phase.next) this.#discard(event.failure);
      else if (this.#onProbation(generation)) this.#rollBack(event.failure);
      else this.workers.crashed(worker, event.failure);
    }
  }

  #onProbation(generation: Generation): boolean {
    return this.phase.name === 'probation' && this.phase.current === generation;
  }

  #rollBack(cause: Failure): void {
    if (this.phase.name !== 'probation') return;
    const { current, previous, again } = this.phase;
    for (const { id } of this.workers.select(previous, 'serving', 'spent'))
      this.#host.send(id, { type: 'accept', share: false });
    const failure = {
      ...cause,
      message: `The new code failed just after it was ready, so it was rolled back. ${cause.message}`,
    };
    this.#switchTo(previous, again, { generation: current.number, failure });
  }

  /** Drains every worker of another generation. */
  #switchTo(current: Generation, again: boolean, failed?: { generation: number; failure: Failure }): void {
    for (const worker of this.workers.select(undefined, 'starting', 'ready', 'serving', 'spent')) {
      if (worker.generation !== current)
        this.workers.drain(worker, 'reload', drainSecondsOf(current.timeouts));
    }
    this.workers.relayTimeout = current.timeouts.relayTimeout;
    this.phase = { name: 'switching', current, again, ...(failed && { failed }) };
    this.#deadline = this.#host.now() + SWITCH_TIMEOUT;
  }

  #beginGeneration(timeouts: Timeouts): Generation {
    const generation = {
      number: ++this.#generations,
      size: undefined,
      timeouts,
      probation: this.#askedProbation,
    };
    this.#askedProbation = undefined;
    this.#deadline = this.#host.now() + (timeouts.readyTimeout || Infinity);
    this.workers.spawn(generation);
    return generation;
  }

  #reload(): void {
    if ('again' in this.phase) this.phase.again = true;
    if (this.phase.name !== 'serving') return;
    const { current } = this.phase;
    this.#host.announce({ type: 'reloading' });
    this.phase = { name: 'reloading', current, next: this.#beginGeneration(current.timeouts), again: false };
  }

  #serve(current: Generation, again: boolean): void {
    this.phase = { name: 'serving', current };
    this.#deadline = Infinity;
    if (again) this.#reload();
  }

  #discard(failure: Failure): void {
    const { phase } = this;
    if (!('next' in phase)) return;
    for (const worker of this.workers.select(phase.next, 'starting', 'ready')) this.workers.kill(worker);
    this.#host.announce({ type: 'discarded', generation: phase.next.number, failure });
    if (phase.name === 'reloading') this.#serve(phase.current, phase.again);
    else this.#stop(failure.status);
  }

  #stop(status: number): void {
    const { phase } = this;
    if (phase.name === 'stopped') return;
    const workers = [...this.workers.byId.values()];
    if (phase.name === 'stopping') {
      for (const worker of workers) this.workers.kill(worker, 'second signal');
      return;
    }
    const { stopTimeout } = ('current' in phase ? phase.current : phase.next).timeouts;
    this.phase = { name: 'stopping', status };
    this.#deadline = Infinity;
    this.#host.announce({ type: 'stopping', status });
    for (const worker of workers) this.workers.drain(worker, 'stop', stopTimeout);
  }

  #resize(by: number): void {
    const generation = 'current' in this.phase ? this.phase.current : undefined;
    const size = generation?.size;
    if (!generation || !size || size.max + by < 1 || size.max + by > MAX_WORKERS) return;
    size.max += by;
    size.min = Math.max(size.min + by, 1);
    this.workers.startAccepting(generation, size, 'serving');
  }

  #reconcile(): void {
    // The time is read first. The steps below may miss a delay that ends while they run, and that delay still needs
    // its alarm.
    const began = this.#host.now();
    this.workers.enforceDeadlines();
    if ('next' in this.phase) this.#startGeneration(this.phase.next, this.phase.again);
    if (this.phase.name === 'probation' && this.#overdue)
      this.#switchTo(this.phase.current, this.phase.again);
    if (this.phase.name === 'switching') {
      const { current, again, failed } = this.phase;
      const lagging = this.workers
        .select(undefined, 'leaving')
        .some((worker) => worker.generation !== current);
      if (!lagging || this.#overdue) {
        this.#host.announce(
          failed ? { type: 'discarded', ...failed } : { type: 'settled', generation: current.number },
        );
        this.#serve(current, again);
      }
    }
    const { phase } = this;
    if ('current' in phase && phase.current.size) this.workers.maintain(phase.current, phase.current.size);
    if (phase.name === 'stopping' && this.workers.byId.size === 0) {
      this.phase = { name: 'stopped' };
      this.#host.announce({ type: 'stopped', status: phase.status });
    }
    this.#setAlarm(began);
  }

  /** Starts the rest of a new generation's workers, and commits to it once every one is ready. */
  #startGeneration(next: Generation, again: boolean): void {
    const { size } = next;
    if (size && this.workers.select(next, 'ready').length >= size.min) {
      const probation =
        this.phase.name === 'reloading' ? (next.probation ?? next.timeouts.reloadProbation ?? 0) : 0;
      if (probation > 0) next.probationEndsAt = this.#host.now() + probation;
      this.#host.announce({ type: 'committed', generation: next.number });
      this.workers.forgetCrashes();
      this.workers.startAccepting(next, size, 'ready');
      if (this.phase.name === 'reloading' && probation > 0) {
        const previous = this.phase.current;
        for (const { id } of this.workers.select(previous, 'serving', 'spent'))
          this.#host.send(id, { type: 'pause' });
        this.phase = { name: 'probation', current: next, previous, again };
        this.#deadline = this.#host.now() + probation;
      } else {
        this.#switchTo(next, again);
      }
    } else if (this.#overdue) {
      this.#discard({ message: 'The workers were not ready in time (readyTimeout).', status: 1 });
    } else if (size) {
      for (let count = this.workers.select(next, 'starting', 'ready').length; count < size.min; count++) {
        this.workers.spawn(next);
      }
    }
  }

  get #overdue(): boolean {
    return this.#deadline <= this.#host.now();
  }

  #setAlarm(handled: number): void {
    const time = Math.min(this.#deadline, ...this.workers.alarmsAfter(handled));
    this.#host.wakeAt(Number.isFinite(time) ? time : undefined);
  }
}
