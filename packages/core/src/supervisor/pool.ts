import { MAX_WORKERS } from '../options/parsers.ts';
import type { Timeouts } from '../worker/messages.ts';
import type { Failure, Generation, Member, Phase, PoolEvent, PoolHost } from './pool-state.ts';
import { Roster } from './roster.ts';

/** How long a reload waits to hear that the old workers have stopped accepting. One of them may be frozen. */
const SWITCH_PATIENCE = 2;

/** Generations of workers, as a state machine with no process, socket or clock of its own. */
export class Pool {
  phase: Phase;
  readonly roster: Roster;
  readonly #host: PoolHost;
  readonly #queue: PoolEvent[] = [];
  #generations = 0;
  /** When the present phase runs out of time. */
  #deadline = Infinity;

  constructor(host: PoolHost, timeouts: Timeouts) {
    this.#host = host;
    this.roster = new Roster(host);
    this.phase = { name: 'starting', next: this.#beginGeneration(timeouts), again: false };
    this.#setAlarm();
  }

  get lastGeneration(): number {
    return this.#generations;
  }

  /** Events queue, and one loop acts on them, even where acting on one raises another. */
  dispatch(event: PoolEvent): void {
    if (this.#queue.push(event) > 1) return;
    for (let next = this.#queue[0]; next; next = this.#queue[0]) {
      this.#apply(next);
      this.#reconcile();
      this.#queue.shift();
    }
  }

  #apply(event: PoolEvent): void {
    if (event.type === 'reload') this.#reload();
    else if (event.type === 'stop') this.#stop(0);
    else if (event.type === 'resize') this.#resize(event.by);
    else if ('id' in event) {
      const member = this.roster.members.get(event.id);
      if (member) this.#hear(member, event);
    }
  }

  #hear(member: Member, event: PoolEvent): void {
    const { generation, state } = member;
    if (event.type === 'bound' && !generation.size) {
      generation.size = { ...event.size };
      generation.timeouts = event.timeouts;
    } else if (event.type === 'ready' && state === 'starting') this.roster.markReady(member);
    else if (event.type === 'busy') member.busy = event.busy;
    else if (event.type === 'spent' && state === 'serving') member.state = 'spent';
    else if (event.type === 'closed' && state === 'leaving') member.state = 'draining';
    else if (event.type === 'closed' && (state === 'serving' || state === 'spent')) {
      // Someone sent this worker SIGTERM.
      member.state = 'draining';
      this.roster.dismiss(member, 'stop', generation.timeouts.stopTimeout);
    } else if (event.type === 'exited') {
      this.roster.remove(member);
      if ('next' in this.phase && generation === this.phase.next) this.#discard(event.failure);
      else if (!['leaving', 'draining', 'killed'].includes(state)) this.roster.crashed(member, event.failure);
    }
  }

  #beginGeneration(timeouts: Timeouts): Generation {
    const generation = { number: ++this.#generations, size: undefined, timeouts };
    this.#deadline = this.#host.now() + (timeouts.readyTimeout || Infinity);
    this.roster.hire(generation);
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
    for (const member of this.roster.select(phase.next, 'starting', 'ready')) this.roster.kill(member);
    this.#host.announce({ type: 'discarded', generation: phase.next.number, failure });
    if (phase.name === 'reloading') this.#serve(phase.current, phase.again);
    else this.#stop(failure.status);
  }

  #stop(status: number): void {
    const { phase } = this;
    if (phase.name === 'stopped') return;
    const members = [...this.roster.members.values()];
    if (phase.name === 'stopping') {
      for (const member of members) this.roster.kill(member);
      return;
    }
    const { stopTimeout } = ('current' in phase ? phase.current : phase.next).timeouts;
    this.phase = { name: 'stopping', status };
    this.#deadline = Infinity;
    this.#host.announce({ type: 'stopping', status });
    for (const member of members) this.roster.dismiss(member, 'stop', stopTimeout);
  }

  #resize(by: number): void {
    const generation = 'current' in this.phase ? this.phase.current : undefined;
    const size = generation?.size;
    if (!generation || !size || size.max + by < 1 || size.max + by > MAX_WORKERS) return;
    size.max += by;
    size.min = Math.max(size.min + by, 1);
    this.roster.open(generation, size, 'serving');
  }

  #reconcile(): void {
    this.roster.enforceDeadlines();
    if ('next' in this.phase) this.#raise(this.phase.next, this.phase.again);
    if (this.phase.name === 'switching') {
      const { current, again } = this.phase;
      const lagging = this.roster
        .select(undefined, 'leaving')
        .some((member) => member.generation !== current);
      if (!lagging || this.#overdue) {
        this.#host.announce({ type: 'settled', generation: current.number });
        this.#serve(current, again);
      }
    }
    const { phase } = this;
    if ('current' in phase && phase.current.size) this.roster.maintain(phase.current, phase.current.size);
    if (phase.name === 'stopping' && this.roster.members.size === 0) {
      this.phase = { name: 'stopped' };
      this.#host.announce({ type: 'stopped', status: phase.status });
    }
    this.#setAlarm();
  }

  /** Brings a new generation up to strength, and commits to it once every worker is ready. */
  #raise(next: Generation, again: boolean): void {
    const { size } = next;
    if (size && this.roster.select(next, 'ready').length >= size.min) {
      const old = [...this.roster.members.values()].filter(({ generation }) => generation !== next);
      this.roster.forgetCrashes();
      this.roster.open(next, size, 'ready');
      for (const member of old) {
        if (member.state !== 'leaving' && member.state !== 'draining') {
          this.roster.dismiss(member, 'reload', next.timeouts.drainTimeout);
        }
      }
      this.phase = { name: 'switching', current: next, again };
      this.#deadline = this.#host.now() + SWITCH_PATIENCE;
      this.#host.announce({ type: 'committed', generation: next.number });
    } else if (this.#overdue) {
      this.#discard({ message: 'The workers were not ready in time (readyTimeout).', status: 1 });
    } else if (size) {
      for (let count = this.roster.select(next, 'starting', 'ready').length; count < size.min; count++) {
        this.roster.hire(next);
      }
    }
  }

  get #overdue(): boolean {
    return this.#deadline <= this.#host.now();
  }

  #setAlarm(): void {
    const time = Math.min(this.#deadline, ...this.roster.alarms);
    this.#host.wakeAt(Number.isFinite(time) ? time : undefined);
  }
}
