import type { EventEmitter } from 'eventemitter3';
import { counterNames, counters } from '../counters.ts';
import { emitter } from '../events.ts';
import type { Settings } from '../options/catalogue.ts';
import { hasSys } from '../sys/libc.ts';
import { anonymousFile } from '../sys/process.ts';
import { BOARD_SLOTS, LoadBoard } from '../worker/load-board.ts';
import { type Order, type Report, type Timeouts, timeoutsOf } from '../worker/messages.ts';
import { Holdings } from './holdings.ts';
import type { Output } from './output.ts';
import { Pool } from './pool.ts';
import type { Milestone, PoolHost } from './pool-state.ts';
import { ownCommand, Release } from './release.ts';
import type { Status } from './status.ts';
import { WorkerProcess } from './worker-process.ts';

/** How long a status waits for a busy worker's figures before it uses the last ones. */
const REPORT_PATIENCE_MS = 250;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Gives the pool real processes and a real clock, and holds the listeners between generations. */
export class Supervisor implements PoolHost {
  readonly events: EventEmitter<{ milestone: [Milestone]; beat: [id: number] }> = emitter();
  readonly pool: Pool;
  readonly workers: Map<number, WorkerProcess> = new Map();
  readonly holdings: Holdings;
  /** The serving generation's. */
  timeouts: Timeouts;
  readonly #output: Output;
  readonly #command = ownCommand();
  readonly #releases = new Map<number, Release>();
  readonly #boardFd = hasSys() ? anonymousFile('portwright-load') : undefined;
  #serving: number | undefined;
  #lastId = 0;
  #alarm: NodeJS.Timeout | undefined;

  constructor(settings: Settings, output: Output, activatedFds: readonly number[]) {
    this.#output = output;
    this.holdings = new Holdings(activatedFds);
    this.timeouts = timeoutsOf(settings);
    this.pool = new Pool(this, this.timeouts);
  }

  /** The files that the serving generation was made from. */
  get files(): string[] {
    return this.#releases.get(this.#serving ?? 0)?.files ?? [];
  }

  spawn(generation: number): number {
    const id = ++this.#lastId;
    const release = this.#releases.get(generation) ?? new Release(this.#command);
    this.#releases.set(generation, release);
    const listeners = release.manifest ? this.holdings.of(generation) : this.holdings.offer(this.#serving);
    const board = this.#freeSlot();
    const fallbackPorts = this.holdings.activatedPorts;
    const worker: WorkerProcess = new WorkerProcess(
      { command: this.#command, release, generation, listeners, fallbackPorts, board },
      {
        bound: (manifest, receive) => {
          if (this.#releases.get(generation) !== release) return;
          this.holdings.record(generation, manifest, listeners, receive);
          this.#output.check(manifest.log);
          release.record(manifest);
          this.pool.dispatch({ type: 'bound', id, size: manifest.personality, timeouts: manifest.timeouts });
        },
        report: (report) => this.#hear(id, worker, report),
        output: (stream, name) => this.#output.relay(stream, name, () => worker.pid),
        exited: (failure) => {
          if (board) new LoadBoard(board.fd).post(board.slot, undefined);
          this.pool.dispatch({ type: 'exited', id, failure });
          this.workers.delete(id);
        },
      },
    );
    this.workers.set(id, worker);
    return id;
  }

  send(id: number, order: Order): void {
    this.workers.get(id)?.send(order);
  }

  kill(id: number): void {
    this.workers.get(id)?.kill('The worker ran out of time, and was killed.');
  }

  now(): number {
    return performance.now() / 1000;
  }

  wakeAt(time: number | undefined): void {
    clearTimeout(this.#alarm);
    if (time === undefined) return;
    const delay = Math.min(Math.max((time - this.now()) * 1000, 0) + 1, MAX_TIMER_MS);
    this.#alarm = setTimeout(() => this.pool.dispatch({ type: 'tick' }), delay);
  }

  announce(milestone: Milestone): void {
    if (milestone.type === 'committed') {
      const manifest = this.#releases.get(milestone.generation)?.manifest;
      if (manifest) this.#output.adopt(manifest.log);
      this.timeouts = manifest?.timeouts ?? this.timeouts;
    } else if (milestone.type === 'settled') {
      if (this.#serving !== undefined) this.#forget(this.#serving);
      this.#serving = milestone.generation;
    } else if (milestone.type === 'discarded') {
      this.#forget(milestone.generation);
    } else if (milestone.type === 'stopping') {
      this.#releases.clear();
      this.holdings.releaseAll();
    }
    this.events.emit('milestone', milestone);
  }

  async status(): Promise<Status> {
    await this.#gatherReports();
    return {
      pid: process.pid,
      state: this.pool.phase.name,
      uptime: Math.round(process.uptime()),
      generation: this.#serving ?? 0,
      listeners: this.holdings
        .of(this.#serving)
        .map(({ show = '', key = '', port = 0 }) => ({ address: show, key, port })),
      workers: [...this.pool.roster.members.values()].map(({ id, generation, state }) => ({
        pid: this.workers.get(id)?.pid ?? 0,
        generation: generation.number,
        state,
        connections: this.workers.get(id)?.connections ?? 0,
      })),
    };
  }

  #gatherReports(): Promise<void> {
    const asked = this.pool.roster.select(undefined, 'serving', 'spent', 'leaving', 'draining');
    const silent = new Set(asked.map(({ id }) => id));
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        this.events.off('beat', heard);
        resolve();
      };
      const heard = (id: number): unknown => silent.delete(id) && silent.size === 0 && finish();
      const timer = setTimeout(finish, silent.size > 0 ? REPORT_PATIENCE_MS : 0);
      this.events.on('beat', heard);
      for (const id of silent) this.send(id, { type: 'report' });
    });
  }

  #hear(id: number, worker: WorkerProcess, report: Report): void {
    if (report.type === 'log') {
      this.#output.log.sink.write({ ...report.record, pid: worker.pid ?? 0 });
    } else if (report.type === 'beat') {
      // Only growth is added, and to totals of our own, so they never fall when a worker goes.
      for (const name of counterNames) {
        const growth = Math.max((report.counters[name] ?? 0) - (worker.counters[name] ?? 0), 0);
        counters[name] += growth;
        worker.counters[name] = (worker.counters[name] ?? 0) + growth;
      }
      worker.connections = report.connections;
      this.events.emit('beat', id);
    } else if (report.type !== 'failed') {
      this.pool.dispatch({ ...report, id });
    }
  }

  #forget(generation: number): void {
    this.#releases.delete(generation);
    this.holdings.release(generation);
  }

  #freeSlot(): { fd: number; slot: number } | undefined {
    const taken = new Set([...this.workers.values()].map(({ assignment }) => assignment.board?.slot));
    let slot = 0;
    while (taken.has(slot)) slot++;
    return this.#boardFd !== undefined && slot < BOARD_SLOTS ? { fd: this.#boardFd, slot } : undefined;
  }
}
