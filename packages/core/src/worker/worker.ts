import { counters } from '../counters.ts';
import { exitStatusOf, explain, PortwrightError, toError } from '../errors.ts';
import { logSettingsOf } from '../log/sinks.ts';
import type { Settings } from '../options/catalogue.ts';
import type { Bound } from '../protocol/bind.ts';
import { Capacity, type Crew } from '../server/capacity.ts';
import type { Departure, Lifecycle } from '../server/lifecycle.ts';
import { personalityOf } from '../server/personality.ts';
import { hasSys } from '../sys/libc.ts';
import { dieWithParent } from '../sys/process.ts';
import { type Briefing, FD, HANDOFF_VERSION } from './briefing.ts';
import { LoadBoard } from './load-board.ts';
import { BEAT_SECONDS, type Order, timeoutsOf } from './messages.ts';
import { sourceFiles } from './source-files.ts';
import { SupervisorLink } from './supervisor-link.ts';

const MAX_FAILURE_LENGTH = 16_384;
const FATAL_HOOK_MS = 5000;

/** Serves as one worker until told to leave. Gives the exit status. */
export function work(lifecycle: Lifecycle, briefing: Briefing, args: readonly string[]): Promise<number> {
  return new Promise((resolve) => new Worker(lifecycle, briefing, resolve).start(args));
}

class Worker implements Crew {
  readonly #lifecycle: Lifecycle;
  readonly #briefing: Briefing;
  readonly #link: SupervisorLink;
  readonly #exit: (status: number) => void;
  #state: 'starting' | 'ready' | 'serving' | 'leaving' | 'failed' = 'starting';
  #capacity: Capacity | undefined;
  /** Set while there are others to share the load with. */
  #board: LoadBoard | undefined;
  #busy = false;
  #stopTimeout = 0;

  constructor(lifecycle: Lifecycle, briefing: Briefing, exit: (status: number) => void) {
    this.#lifecycle = lifecycle;
    this.#briefing = briefing;
    this.#exit = exit;
    this.#link = new SupervisorLink(briefing, (order) => this.#obey(order));
    lifecycle.log.replaceSink(this.#link);
  }

  async start(args: readonly string[]): Promise<void> {
    const { version, generation, leader, listeners, fallbackPorts } = this.#briefing;
    if (process.listenerCount('uncaughtException') === 0)
      process.on('uncaughtException', (error) => this.#fail(error));
    try {
      if (version !== HANDOFF_VERSION) {
        const message = `The supervisor speaks handoff version ${version}, and this Portwright ${HANDOFF_VERSION}. Restart the server.`;
        throw new PortwrightError('ERR_HANDOFF', message);
      }
      if (hasSys()) dieWithParent();
      await this.#lifecycle.prepare({
        args,
        fallbackPorts,
        inherited: listeners,
        quiet: !leader,
        reloaded: generation > 1,
        sink: () => this.#link,
        bound: (bound, settings) => this.#handOver(bound, settings),
        capacity: (settings) => {
          this.#capacity = new Capacity(settings, { personality: personalityOf(settings), crew: this });
          return this.#capacity;
        },
      });
      if (hasSys()) dieWithParent();
      await this.#lifecycle.hooks.childInitHook();
    } catch (error) {
      return this.#fail(error);
    }
    process.on('SIGTERM', () => this.#leave({ reason: 'stop', seconds: this.#stopTimeout }));
    setInterval(() => this.#beat(), BEAT_SECONDS * 1000);
    this.#state = 'ready';
    this.#link.send({ type: 'ready' });
  }

  async #handOver(bound: readonly Bound[], settings: Settings): Promise<void> {
    const { leader, listeners, memo } = this.#briefing;
    const personality = personalityOf(settings);
    const fresh = bound.filter(({ from }) => !from);
    this.#stopTimeout = settings.stopTimeout;
    if (!leader && fresh.length > 0) {
      const message = `${fresh[0]?.listener.show()} is not among its generation's listeners. Reload to change the ports.`;
      throw new PortwrightError('ERR_HANDOFF', message);
    }
    await this.#link.handOver(fresh.map(({ listener }) => listener));
    if (!leader) return;
    this.#link.send({
      type: 'bound',
      personality,
      timeouts: timeoutsOf(settings),
      log: logSettingsOf(settings),
      listeners: bound.map(({ key, listener, from }) => ({
        key,
        show: listener.show(),
        port: listener.port,
        socketFile: listener.socketFile,
        inherited: from && listeners.indexOf(from),
      })),
      memo,
      sourceFiles: sourceFiles(),
      replayUrl: new URL('replay.js', import.meta.url).href,
    });
    // The files are now the supervisor's to remove.
    for (const one of fresh) one.removeFile = () => {};
  }

  #obey(order: Order): void {
    if (order.type === 'accept') {
      if (order.share && this.#briefing.slot !== undefined) this.#board ??= new LoadBoard(FD.board);
      if (this.#state === 'ready') {
        this.#state = 'serving';
        this.#lifecycle.serve();
      }
      this.#post();
    } else if (order.type === 'renew') this.#capacity?.renew();
    else if (order.type === 'drain') this.#leave(order);
    else if (order.type === 'report') this.#beat();
  }

  async #leave(departure: Departure): Promise<void> {
    const first = this.#state === 'ready' || this.#state === 'serving';
    if (first) this.#state = 'leaving';
    this.#post();
    await this.#lifecycle.close({ ...departure, closed: () => this.#link.send({ type: 'closed' }) });
    if (!first) return;
    await this.#lifecycle.hooks.childFinishHook();
    await this.#finish(0);
  }

  async #fail(error: unknown): Promise<void> {
    if (this.#state === 'failed') return;
    this.#state = 'failed';
    const status = exitStatusOf(error);
    this.#link.send({ type: 'failed', message: explain(error).slice(0, MAX_FAILURE_LENGTH), status });
    // Its state is in doubt, so it takes no more clients while the hook runs.
    this.#capacity?.retire();
    setTimeout(this.#exit, FATAL_HOOK_MS, status);
    try {
      await this.#lifecycle.hooks.fatalHook(toError(error));
    } catch (thrown) {
      this.#lifecycle.log.force('error', `fatalHook failed: ${explain(thrown)}`);
    }
    await this.#finish(status);
  }

  async #finish(status: number): Promise<void> {
    this.#beat();
    await this.#link.flush();
    this.#exit(status);
  }

  #beat(): void {
    if (!this.#link.congested)
      this.#link.send({ type: 'beat', connections: this.#capacity?.connections ?? 0, counters });
  }

  #post(): void {
    const taking = this.#state === 'serving' && this.#capacity?.available;
    this.#board?.post(this.#briefing.slot ?? 0, taking ? this.#capacity?.connections : undefined);
  }

  leastLoad(): number {
    return this.#board?.leastBesides(this.#briefing.slot ?? 0) ?? Infinity;
  }

  loadChanged(busy: boolean): void {
    this.#post();
    if (busy !== this.#busy) this.#link.send({ type: 'busy', busy });
    this.#busy = busy;
  }

  spent(): void {
    this.#link.send({ type: 'spent' });
  }
}
