import type { Departure } from '../server/lifecycle.ts';
import type { Personality } from '../server/personality.ts';
import type { Failure, Generation, Member, PoolHost } from './pool-state.ts';

/** A worker gets this long past its drain's deadline for its last hooks. */
const EXIT_GRACE = 5;
/** Idle workers above `maxSpare` are let go only once there have been too many for this long. */
const SURPLUS_PATIENCE = 2;
const BACKOFF = { first: 0.1, longest: 5, forgetAfter: 3 };

/** The workers, and the rules that keep the serving generation at its size. */
export class Roster {
  readonly members: Map<number, Member> = new Map();
  readonly #host: PoolHost;
  /** When to give up on each worker that is starting or draining. */
  readonly #deadlines = new Map<Member, number>();
  #crashes = 0;
  #holdUntil: number | undefined;
  #trimAt: number | undefined;

  constructor(host: PoolHost) {
    this.#host = host;
  }

  select(generation: Generation | undefined, ...states: Member['state'][]): Member[] {
    return [...this.members.values()].filter(
      (member) => states.includes(member.state) && (!generation || member.generation === generation),
    );
  }

  hire(generation: Generation): Member {
    const id = this.#host.spawn(generation.number);
    const member: Member = { id, generation, bornAt: this.#host.now(), state: 'starting', busy: false };
    this.members.set(id, member);
    return member;
  }

  markReady(member: Member): void {
    member.state = 'ready';
    this.#deadlines.delete(member);
  }

  dismiss(member: Member, reason: Departure['reason'], seconds: number): void {
    if (member.state === 'killed') return;
    if (member.state === 'starting') {
      this.kill(member);
      return;
    }
    if (member.state !== 'draining') member.state = 'leaving';
    this.#host.send(member.id, { type: 'drain', reason, seconds });
    const deadline = this.#host.now() + seconds + EXIT_GRACE;
    this.#deadlines.set(member, Math.min(deadline, this.#deadlines.get(member) ?? Infinity));
  }

  kill(member: Member): void {
    member.state = 'killed';
    this.#deadlines.delete(member);
    this.#host.kill(member.id);
  }

  remove(member: Member): void {
    this.members.delete(member.id);
    this.#deadlines.delete(member);
  }

  forgetCrashes(): void {
    this.#crashes = 0;
    this.#holdUntil = undefined;
  }

  /** A worker of the serving generation has gone unasked. */
  crashed(member: Member, failure: Failure): void {
    const now = this.#host.now();
    const steady = member.state !== 'starting' && now - member.bornAt > BACKOFF.forgetAfter;
    this.#crashes = steady ? 1 : this.#crashes + 1;
    const retryIn =
      this.#crashes === 1 ? 0 : Math.min(BACKOFF.first * 2 ** (this.#crashes - 2), BACKOFF.longest);
    this.#holdUntil = now + retryIn;
    this.#host.announce({ type: 'crashed', id: member.id, failure, retryIn });
    if (member.state !== 'starting' || this.select(member.generation, 'serving').length > 0) return;
    // No relief is coming, and a worker past its maxRequests is better than none.
    for (const spent of this.select(member.generation, 'spent')) {
      spent.state = 'serving';
      this.#host.send(spent.id, { type: 'renew' });
    }
  }

  /** Has each worker in one of these states accept, and tells it whether there are others to share with. */
  open(generation: Generation, size: Personality, ...states: Member['state'][]): void {
    for (const member of this.select(generation, ...states)) {
      member.state = 'serving';
      this.#host.send(member.id, { type: 'accept', share: !size.exclusive && size.max > 1 });
    }
  }

  maintain(generation: Generation, size: Personality): void {
    const now = this.#host.now();
    const { readyTimeout, drainTimeout } = generation.timeouts;
    const retire = (member: Member): void => this.dismiss(member, 'retire', drainTimeout);
    this.open(generation, size, 'ready');

    // A spent worker stays until someone can take over. One that is busy still counts against the limit.
    const occupying = (member: Member): boolean => size.exclusive && member.busy;
    if (this.select(generation, 'serving').length > 0) {
      for (const member of this.select(generation, 'spent')) if (!occupying(member)) retire(member);
    }
    const active = [
      ...this.select(generation, 'starting', 'serving'),
      ...this.select(generation, 'spent').filter(occupying),
    ];
    const idle = active.filter((member) => !member.busy);
    const wanted = Math.min(Math.max(active.length - idle.length + size.minSpare, size.min), size.max);

    if ((this.#holdUntil ?? now) <= now) this.#holdUntil = undefined;
    for (let count = active.length; count < wanted && this.#holdUntil === undefined; count++) {
      const member = this.hire(generation);
      if (readyTimeout > 0) this.#deadlines.set(member, now + readyTimeout);
    }

    const surplus = Math.min(idle.length - size.maxSpare, active.length - size.min);
    this.#trimAt = surplus > 0 ? (this.#trimAt ?? now + SURPLUS_PATIENCE) : undefined;
    const due = this.#trimAt !== undefined && this.#trimAt <= now;
    if (due) this.#trimAt = undefined;
    const leaving = Math.max(active.length - size.max, due ? surplus : 0);
    for (const member of [...idle.reverse(), ...active.filter((one) => one.busy)].slice(0, leaving))
      retire(member);
  }

  /** Kills whoever is overdue. A starting worker keeps its state, so that its exit counts as a crash. */
  enforceDeadlines(): void {
    for (const [member, deadline] of this.#deadlines) {
      if (deadline > this.#host.now()) continue;
      this.#deadlines.delete(member);
      this.#host.kill(member.id);
    }
  }

  /** When something here next falls due. */
  get alarms(): number[] {
    const times = [...this.#deadlines.values(), this.#holdUntil, this.#trimAt];
    return times.filter((time): time is number => time !== undefined && time > this.#host.now());
  }
}
