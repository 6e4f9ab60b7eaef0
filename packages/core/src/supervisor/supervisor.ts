import type { EventEmitter } from 'eventemitter3';
import { Hub } from '../cluster/hub.ts';
import type { Counters } from '../counters.ts';
import { messageOf } from '../errors.ts';
import type { BackendReport } from '../generation/backend-report.ts';
import { clearLoadSlot, LOAD_SLOTS } from '../generation/load-table.ts';
import {
  type Heartbeat,
  type Manifest,
  type SupervisorMessage,
  startOnlyOptionsOf,
  type Timeouts,
  timeoutsOf,
  type WorkerMessage,
} from '../generation/messages.ts';
import { ROTATION_MS, RotatingSecret } from '../generation/rotating-secret.ts';
import { emitter } from '../libraries.ts';
import type { Settings } from '../options/catalogue.ts';
import { hasSys } from '../sys/libc.ts';
import { anonymousFile, releaseFreedMemory } from '../sys/process.ts';
import type { Command } from './command.ts';
import { allowingForBreakpoints, type Debugging, debugPortFor, takeOverDebugging } from './debugging.ts';
import { ListenerFds } from './listener-fds.ts';
import { MoveBroker } from './move-broker.ts';
import type { Output } from './output.ts';
import { Pool } from './pool.ts';
import type { Failure, KillCause, Milestone, PoolHost } from './pool-state.ts';
import { ProbationJudge } from './probation.ts';
import { Snapshot } from './snapshot.ts';
import type { Status } from './status.ts';
import { statusOf } from './status-of.ts';
import { addToTotals } from './totals.ts';
import { accountForExit, KILL_MESSAGES } from './worker-exit.ts';
import { WorkerProcess } from './worker-process.ts';

/** How long a status waits for a busy worker's figures before it uses the last ones. */
const STATUS_WAIT_MS = 250;
/** How many times a generation may start again because its files were edited while its leader loaded them. */
const MAX_RESTARTS = 2;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Gives the pool real processes and a real clock, and holds the listeners between generations. */
export class Supervisor implements PoolHost {
  readonly events: EventEmitter<{
    milestone: [Milestone];
    beat: [id: number];
    exited: [id: number];
    metrics: [id: number, report: Extract<WorkerMessage, { type: 'metrics' }>];
    clients: [id: number, answer: Extract<WorkerMessage, { type: 'clients' }>];
  }> = emitter();
  readonly pool: Pool;
  /** Summed over all workers, past and present. */
  readonly counters: Counters;
  readonly clientsByListener: Map<string, number> = new Map();
  readonly backends: Map<string, BackendReport> = new Map();
  readonly workers: Map<number, WorkerProcess> = new Map();
  readonly listenerFds: ListenerFds;
  /** The timeouts of the serving generation. */
  timeouts: Timeouts;
  readonly hub: Hub = new Hub(() => this.#onDropped());
  readonly broker: MoveBroker;
  /** The options that the serving generation has changed, and that only a restart can. */
  needsRestart: string[] = [];
  readonly #servesMetrics: boolean;
  readonly #startOnly: Record<string, string>;
  readonly #judge = new ProbationJudge();
  readonly #output: Output;
  readonly #command: Command;
  readonly #debugging: Debugging | undefined;
  readonly #secret = new RotatingSecret();
  readonly #snapshots = new Map<number, Snapshot>();
  readonly #loadTableFd = hasSys() ? anonymousFile('portwright-load') : undefined;
  /** The last generation that was settled. */
  #serving: number | undefined;
  /** The generation whose log, timeouts and socket files apply. During a probation it is ahead of `#serving`. */
  #inEffect: number | undefined;
  #lastId = 0;
  #alarm: NodeJS.Timeout | undefined;

  constructor(
    command: Command,
    settings: Settings,
    output: Output,
    counters: Counters,
    activatedFds: readonly number[],
  ) {
    this.#command = command;
    this.counters = counters;
    this.#output = output;
    this.#servesMetrics = settings.adminPort !== undefined;
    this.#startOnly = startOnlyOptionsOf(settings);
    this.listenerFds = new ListenerFds(activatedFds);
    this.#debugging = takeOverDebugging(command);
    this.timeouts = allowingForBreakpoints(timeoutsOf(settings), this.#debugging);
    this.hub.store.maxBytes = settings.maxStoreBytes;
    this.pool = new Pool(this, this.timeouts);
    this.broker = new MoveBroker(this.pool, this.workers);
    const shareSecrets = (): void => {
      for (const worker of this.workers.values())
        worker.send({ type: 'secrets', secrets: this.#secret.secrets });
    };
    // The secrets are sent more often than they change, so that no worker is ever more than one rotation behind.
    setInterval(shareSecrets, ROTATION_MS / 60).unref();
  }

  /** The files that the serving generation was made from. */
  get files(): string[] {
    return this.#snapshots.get(this.#serving ?? 0)?.files ?? [];
  }

  /** What the serving generation has said of itself. */
  get manifest(): Manifest | undefined {
    return this.#snapshots.get(this.#serving ?? 0)?.manifest;
  }

  spawn(generation: number): number {
    const id = ++this.#lastId;
    const snapshot = this.#snapshots.get(generation) ?? new Snapshot(this.#command);
    this.#snapshots.set(generation, snapshot);
    const leader = !snapshot.manifest;
    const listeners = leader
      ? this.listenerFds.offer(generation, this.#serving)
      : this.listenerFds.of(generation);
    const loadTable = this.#freeSlot();
    const fallbackPorts = this.listenerFds.activatedPorts;
    const debugging =
      this.#debugging &&
      debugPortFor(
        this.#debugging,
        [...this.workers.values()].map(({ assignment }) =>
          assignment.generation === generation ? assignment.debugging?.port : undefined,
        ),
      );
    const worker: WorkerProcess = new WorkerProcess(
      {
        leader,
        secrets: this.#secret.secrets,
        snapshot,
        generation,
        listeners,
        fallbackPorts,
        loadTable,
        debugging,
        metrics: this.#servesMetrics,
      },
      {
        bound: (manifest, receive) => {
          if (this.#snapshots.get(generation) !== snapshot) return;
          this.listenerFds.record(generation, manifest, listeners, receive);
          manifest.timeouts = allowingForBreakpoints(manifest.timeouts, debugging);
          this.#output.check(manifest.log);
          const unedited = snapshot.record(manifest);
          const restart = !unedited && snapshot.restarts < MAX_RESTARTS;
          if (restart) this.#snapshots.set(generation, new Snapshot(this.#command, snapshot.restarts + 1));
          else
            this.pool.dispatch({
              type: 'bound',
              id,
              size: manifest.personality,
              timeouts: manifest.timeouts,
            });
          // Without a restart, the leader is replaced by a worker that runs the snapshot.
          if (!unedited) this.pool.dispatch({ type: 'stale', id });
        },
        joinedHub: (link) =>
          this.hub
            .serve(link, () => this.#ping(id))
            .catch((error) => worker.kill(`The worker broke the hub's format: ${messageOf(error)}`)),
        linkPacket: (packet, handle) => this.broker.router.forward(worker, packet, handle),
        report: (report) => this.#onMessage(id, worker, report),
        output: (stream, name) => this.#output.relay(stream, name, () => worker.pid),
        exited: (failure) => this.#onExit(id, worker, failure),
      },
    );
    this.workers.set(id, worker);
    return id;
  }

  send(id: number, message: SupervisorMessage): void {
    this.workers.get(id)?.send(message);
  }

  kill(id: number, cause: KillCause): void {
    this.workers.get(id)?.kill(KILL_MESSAGES[cause]);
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
    if (milestone.type === 'reloading') {
      this.#judge.beginReload(this.#serving, this.now());
    } else if (milestone.type === 'committed') {
      // The new code will be compared with the old, whose figures must be fresh for that.
      for (const { id } of this.pool.workers.select(undefined, 'serving')) this.send(id, { type: 'report' });
      this.#putIntoEffect(milestone.generation);
    } else if (milestone.type === 'settled') {
      if (this.#serving === undefined) releaseFreedMemory();
      else this.#forget(this.#serving);
      this.#serving = milestone.generation;
      const wanted = this.#snapshots.get(milestone.generation)?.manifest?.startOnly ?? {};
      this.needsRestart = Object.keys(this.#startOnly).filter(
        (name) => (wanted[name] ?? this.#startOnly[name]) !== this.#startOnly[name],
      );
    } else if (milestone.type === 'discarded') {
      if (this.#inEffect === milestone.generation && this.#serving) this.#putIntoEffect(this.#serving);
      this.#forget(milestone.generation);
    } else if (milestone.type === 'stopping') {
      this.#snapshots.clear();
      this.listenerFds.releaseAll();
    }
    this.events.emit('milestone', milestone);
  }

  async status(): Promise<Status> {
    await this.#gatherReports();
    return statusOf(this, this.#serving);
  }

  #onDropped(): void {
    this.counters.messagesDropped++;
    this.#output.log.warnRarely(
      'dropped',
      'A worker is not taking its messages, so further ones for it are dropped.',
    );
  }

  /** Settles at the worker's next heartbeat, which we ask for, or when it exits. */
  #ping(id: number): Promise<void> {
    return new Promise((resolve) => {
      const heard = (from: number): void => {
        if (from !== id) return;
        this.events.off('beat', heard);
        resolve();
      };
      this.events.on('beat', heard);
      this.send(id, { type: 'report' });
    });
  }

  #gatherReports(): Promise<void> {
    const asked = this.pool.workers.select(undefined, 'serving', 'spent', 'leaving', 'draining');
    const silent = new Set(asked.map(({ id }) => id));
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        this.events.off('beat', heard);
        resolve();
      };
      const heard = (id: number): unknown => silent.delete(id) && silent.size === 0 && finish();
      const timer = setTimeout(finish, silent.size > 0 ? STATUS_WAIT_MS : 0);
      this.events.on('beat', heard);
      for (const id of silent) this.send(id, { type: 'report' });
    });
  }

  #onMessage(id: number, worker: WorkerProcess, report: WorkerMessage): void {
    if (report.type === 'log') {
      this.#output.log.write({ ...report.record, pid: worker.pid ?? 0 });
    } else if (report.type === 'beat') {
      this.#onHeartbeat(id, worker, report);
    } else if (report.type === 'movable') {
      this.broker.request(id, report.notTo);
    } else if (report.type === 'clients') {
      this.events.emit('clients', id, report);
    } else if (report.type === 'metrics') {
      this.events.emit('metrics', id, report);
    } else if (report.type === 'ready' && !worker.assignment.leader && worker.mayBeStale) {
      this.pool.dispatch({ type: 'stale', id });
    } else if (report.type !== 'failed') {
      this.pool.dispatch({ ...report, id });
    }
  }

  #onHeartbeat(id: number, worker: WorkerProcess, beat: Heartbeat): void {
    const { generation } = worker.assignment;
    const { phase } = this.pool;
    this.#judge.count(generation, addToTotals(this, worker, beat), this.now());
    worker.beat = beat;
    if (beat.moves) this.broker.hear(worker, beat.moves);
    if (beat.probation && phase.name === 'probation' && phase.current.number === generation) {
      const message = this.#judge.judge(id, beat.probation, phase.previous.number);
      if (message) this.pool.dispatch({ type: 'rejected', failure: { message, status: 1 } });
    }
    this.events.emit('beat', id);
  }

  #onExit(id: number, worker: WorkerProcess, failure: Failure): void {
    const member = this.pool.workers.byId.get(id);
    const stopping = this.pool.phase.name === 'stopping';
    if (member && accountForExit(this.#output.log, worker, member, failure, stopping))
      this.announce({ type: 'died', id });
    if (worker.assignment.loadTable) clearLoadSlot(worker.assignment.loadTable);
    this.pool.dispatch({ type: 'exited', id, failure });
    this.workers.delete(id);
    this.broker.router.forget(worker);
    this.events.emit('exited', id);
    // A status need not wait for this worker any more.
    this.events.emit('beat', id);
  }

  #putIntoEffect(generation: number): void {
    const manifest = this.#snapshots.get(generation)?.manifest;
    const previous = this.#inEffect;
    this.#inEffect = generation;
    if (manifest) this.#output.adopt(manifest.log);
    this.timeouts = manifest?.timeouts ?? this.timeouts;
    this.hub.store.maxBytes = manifest?.maxStoreBytes ?? this.hub.store.maxBytes;
    try {
      for (const warning of this.listenerFds.applySettings(generation))
        this.#output.log.note('warn', warning);
      this.listenerFds.applyFileAccess(generation, previous);
    } catch (error) {
      const message = `Cannot give a socket its new options: ${messageOf(error)}`;
      this.#output.log.note('error', message);
      this.pool.dispatch({ type: 'rejected', failure: { message, status: 1 } });
    }
  }

  #forget(generation: number): void {
    this.#snapshots.delete(generation);
    this.listenerFds.release(generation);
  }

  #freeSlot(): { fd: number; slot: number } | undefined {
    const taken = new Set([...this.workers.values()].map(({ assignment }) => assignment.loadTable?.slot));
    let slot = 0;
    while (taken.has(slot)) slot++;
    return this.#loadTableFd !== undefined && slot < LOAD_SLOTS ? { fd: this.#loadTableFd, slot } : undefined;
  }
}
