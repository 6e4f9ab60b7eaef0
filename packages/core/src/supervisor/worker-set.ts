import {
  type DrainReason,
  drainSecondsOf,
  OVERTIME_SECONDS,
  type Personality,
} from '../generation/messages.ts';
import { MAX_SECONDS } from '../options/option.ts';
import {
  type Failure,
  type Generation,
  type KillCause,
  MAX_RELAYING,
  type PoolHost,
  type PoolWorker,
} from './pool-state.ts';

/** A worker gets this long past its drain's deadline for its last hooks. */
const EXIT_GRACE = 5;
/** Idle workers above `maxSpare` are retired only after there have been too many for this many seconds. */
const SURPLUS_DELAY = 2;
/** At most this many recycled workers may be draining. Each is a whole process, which one client can keep alive. */
const MAX_RECYCLED = 16;
const BACKOFF = { first: 0.1, longest: 5, forgetAfter: 3 };

/** The workers, and the rules that keep the serving generation at its size. */
export class WorkerSet {
  readonly byId: Map<number, PoolWorker> = new Map();
  readonly #host: PoolHost;
  /** When to give up on each worker that is starting or draining. */
  readonly #deadlines = new Map<PoolWorker, number>();
  /** The serving generation's `relayTimeout`. */
  relayTimeout: number | undefined;
  #crashes = 0;
  #recyclingSuspended = false;
  #hasHadRelay = false;
  #holdUntil: number | undefined;
  #trimAt: number | undefined;

  constructor(host: PoolHost) {
    this.#host = host;
  }

  select(generation: Generation | undefined, ...states: PoolWorker['state'][]): PoolWorker[] {
    return [...this.byId.values()].filter(
      (worker) => states.includes(worker.state) && (!generation || worker.generation === generation),
    );
  }

  spawn(generation: Generation): PoolWorker {
    const id = this.#host.spawn(generation.number);
    const worker: PoolWorker = {
      id,
      generation,
      startedAt: this.#host.now(),
      state: 'starting',
      busy: false,
      recycled: false,
    };
    this.byId.set(id, worker);
    return worker;
  }

  markReady(worker: PoolWorker): void {
    worker.state = 'ready';
    this.#deadlines.delete(worker);
  }

  drain(worker: PoolWorker, reason: DrainReason, seconds: number): void {
    if (worker.state === 'killed') return;
    if (worker.state === 'starting') {
      this.kill(worker);
      return;
    }
    if (worker.state !== 'draining') worker.state = 'leaving';
    this.#host.send(worker.id, {
      type: 'drain',
      reason,
      seconds: Math.min(seconds, MAX_SECONDS),
      endless: seconds === Infinity,
    });
    const deadline = this.#host.now() + seconds + EXIT_GRACE;
    this.#deadlines.set(worker, Math.min(deadline, this.#deadlines.get(worker) ?? Infinity));
  }

  grantOvertime(worker: PoolWorker): void {
    const deadline = this.#deadlines.get(worker);
    if (deadline !== undefined && !worker.overtime) this.#deadlines.set(worker, deadline + OVERTIME_SECONDS);
    worker.overtime = true;
  }

  keepAsRelay(worker: PoolWorker): void {
    if (worker.relaysSince !== undefined) return;
    worker.relaysSince = this.#host.now();
    if (!this.#hasHadRelay) this.#host.announce({ type: 'first-relay' });
    this.#hasHadRelay = true;
    this.admitRelays();
    if (!worker.relaying) this.#host.announce({ type: 'relay-limit', id: worker.id });
  }

  /** Lifts the deadlines of as many relaying workers as the limit allows, oldest first. */
  admitRelays(): void {
    const relays = [...this.byId.values()].filter(
      ({ relaysSince, killedFor }) => relaysSince !== undefined && !killedFor,
    );
    const room = MAX_RELAYING - relays.filter(({ relaying }) => relaying).length;
    for (const worker of relays.filter(({ relaying }) => !relaying).slice(0, room)) {
      worker.relaying = true;
      this.#deadlines.delete(worker);
    }
  }

  /** The seconds until a draining worker's clients are cut off, if they ever are. */
  secondsLeft(worker: PoolWorker): number | undefined {
    const deadline = worker.state === 'starting' ? Infinity : (this.#deadlines.get(worker) ?? Infinity);
    const time = Math.min(deadline - EXIT_GRACE, this.#relayDeadline(worker));
    return time === Infinity ? undefined : Math.max(time - this.#host.now(), 0);
  }

  kill(worker: PoolWorker, cause: KillCause = 'deadline'): void {
    worker.state = 'killed';
    this.#endProcess(worker, cause);
  }

  remove(worker: PoolWorker): void {
    this.byId.delete(worker.id);
    this.#deadlines.delete(worker);
  }

  forgetCrashes(): void {
    this.#crashes = 0;
    this.#holdUntil = undefined;
  }

  /** A worker asks to be replaced: for its `maxRequests`, or after a `failure` that it survived. */
  recycle(worker: PoolWorker, failure: Failure | undefined): void {
    // A worker that serves one client at a time stays within its pool's size while it finishes.
    const draining = worker.generation.size?.exclusive
      ? 0
      : [...this.byId.values()].filter(({ recycled }) => recycled).length;
    const suspended = draining >= MAX_RECYCLED;
    if (suspended && !this.#recyclingSuspended)
      this.#host.announce({ type: 'recycling-suspended', draining });
    this.#recyclingSuspended = suspended;
    if (suspended) {
      this.#host.send(worker.id, { type: 'renew' });
      return;
    }
    worker.state = 'spent';
    worker.recycled = true;
    if (failure) this.crashed(worker, failure);
  }

  /** A worker of the serving generation has exited without being told to. */
  crashed(worker: PoolWorker, failure: Failure): void {
    const now = this.#host.now();
    const steady = worker.state !== 'starting' && now - worker.startedAt > BACKOFF.forgetAfter;
    this.#crashes = steady ? 1 : this.#crashes + 1;
    const retryIn =
      this.#crashes === 1 ? 0 : Math.min(BACKOFF.first * 2 ** (this.#crashes - 2), BACKOFF.longest);
    this.#holdUntil = now + retryIn;
    this.#host.announce({ type: 'crashed', id: worker.id, failure, retryIn });
    if (worker.state !== 'starting' || this.select(worker.generation, 'serving').length > 0) return;
    // No replacement can start, and a worker past its maxRequests is better than none.
    for (const spent of this.select(worker.generation, 'spent')) {
      spent.state = 'serving';
      spent.recycled = false;
      this.#host.send(spent.id, { type: 'renew' });
    }
  }

  /** Tells each worker in one of these states to accept, and whether there are other workers to share clients with. */
  startAccepting(generation: Generation, size: Personality, ...states: PoolWorker['state'][]): void {
    for (const worker of this.select(generation, ...states)) {
      worker.state = 'serving';
      const probation =
        generation.probationEndsAt && Math.max(generation.probationEndsAt - this.#host.now(), 0);
      this.#host.send(worker.id, { type: 'accept', share: !size.exclusive && size.max > 1, probation });
    }
  }

  maintain(generation: Generation, size: Personality): void {
    const now = this.#host.now();
    const { readyTimeout } = generation.timeouts;
    const retire = (worker: PoolWorker): void =>
      this.drain(worker, 'retire', drainSecondsOf(generation.timeouts));
    this.startAccepting(generation, size, 'ready');

    // A spent worker stays until someone can take over. One that is busy still counts against the limit.
    const occupying = (worker: PoolWorker): boolean => size.exclusive && worker.busy;
    if (this.select(generation, 'serving').length > 0) {
      for (const worker of this.select(generation, 'spent')) if (!occupying(worker)) retire(worker);
    }
    const active = [
      ...this.select(generation, 'starting', 'serving'),
      ...this.select(generation, 'spent').filter(occupying),
    ];
    const idle = active.filter((worker) => !worker.busy);
    const wanted = Math.min(Math.max(active.length - idle.length + size.minSpare, size.min), size.max);

    if ((this.#holdUntil ?? now) <= now) this.#holdUntil = undefined;
    for (let count = active.length; count < wanted && this.#holdUntil === undefined; count++) {
      const worker = this.spawn(generation);
      if (readyTimeout > 0) this.#deadlines.set(worker, now + readyTimeout);
    }

    const surplus = Math.min(idle.length - size.maxSpare, active.length - size.min);
    this.#trimAt = surplus > 0 ? (this.#trimAt ?? now + SURPLUS_DELAY) : undefined;
    const due = this.#trimAt !== undefined && this.#trimAt <= now;
    if (due) this.#trimAt = undefined;
    const leaving = Math.max(active.length - size.max, due ? surplus : 0);
    for (const worker of [...idle.reverse(), ...active.filter((one) => one.busy)].slice(0, leaving))
      retire(worker);
  }

  /**
   * Kills each worker that is past its deadline. A starting worker keeps its state, so that its exit counts as a crash.
   */
  enforceDeadlines(): void {
    for (const [worker, deadline] of this.#deadlines) {
      const overLimit = worker.relaysSince !== undefined && !worker.relaying;
      if (deadline <= this.#host.now()) this.#endProcess(worker, overLimit ? 'relay limit' : 'deadline');
    }
    for (const worker of this.byId.values())
      if (this.#relayDeadline(worker) <= this.#host.now()) this.#endProcess(worker, 'relay timeout');
  }

  /** Returns the times after `handled` at which a deadline or a delay ends. */
  alarmsAfter(handled: number): number[] {
    const relayDeadlines = [...this.byId.values()].map((worker) => this.#relayDeadline(worker));
    const times = [...this.#deadlines.values(), ...relayDeadlines, this.#holdUntil, this.#trimAt];
    return times.filter((time): time is number => time !== undefined && time > handled);
  }

  #relayDeadline({ relaysSince = Infinity, killedFor }: PoolWorker): number {
    return killedFor ? Infinity : relaysSince + (this.relayTimeout ?? Infinity);
  }

  #endProcess(worker: PoolWorker, cause: KillCause): void {
    worker.killedFor ??= cause;
    this.#deadlines.delete(worker);
    this.#host.kill(worker.id, cause);
  }
}
