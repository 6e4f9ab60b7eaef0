import { isOpen } from '../connection/handover.ts';
import { exitStatusOf, explain, toError } from '../errors.ts';
import { RELAY_ADVICE } from '../generation/move-report.ts';
import { Log } from '../log/log.ts';
import type { Settings } from '../options/catalogue.ts';
import type { DrainRequest, Lifecycle } from './lifecycle.ts';
import { RelayGuard } from './relay-guard.ts';
import type { SupervisorLink } from './supervisor-link.ts';
import type { WorkerMoves } from './worker-moves.ts';

export const MAX_FAILURE_LENGTH = 16_384;
const FATAL_HOOK_MS = 5000;
/** At a stop, relays get this many seconds beyond the deadline to pass on their handlers' last output. */
const RELAY_GRACE = 1;
/** This many seconds after a drain's deadline, a hook that has not returned is no longer waited for by the relays. */
const HOOK_GRACE = 3;
/** How long a stop is put off that may only be an old supervisor's answer to our own SIGTERM. */
const ECHO_DELAY_MS = 5000;

export interface Departing {
  readonly lifecycle: Lifecycle;
  readonly link: SupervisorLink;
  readonly moves: WorkerMoves;
  settings(): Pick<Settings, 'stopTimeout' | 'relayTimeout'>;
  /** The worker takes no more clients. */
  leaving(how: 'drain' | 'failure'): void;
  sendHeartbeat(): void;
  /** The application has finished, and has counted all that it will. */
  sendLastMetrics(): Promise<void> | undefined;
  exit(status: number): void;
}

/** Every way in which a worker ends: a drain or a failure, and then the relays that outlive its application. */
export class Departure {
  readonly #worker: Departing;
  #stage: 'none' | 'draining' | 'failed' | 'relaying' | 'exiting' = 'none';
  #guard: RelayGuard | undefined;
  /** Where our own records go. It differs from the server's log once the application has been silenced. */
  #log: Log;
  #awaitsEcho = false;
  /** The drain has ended, so every client that is left has been cut off and counted. */
  drained = false;

  constructor(worker: Departing) {
    this.#worker = worker;
    this.#log = worker.lifecycle.log;
  }

  /** Call it whenever a relay has begun or ended. */
  relaysChanged(): void {
    this.#guard ??= new RelayGuard(
      () => this.#hasRelays && this.#stage !== 'exiting',
      (error) => this.fail(error),
    );
  }

  /** Someone has sent this worker SIGTERM. The first such signal retires it, and a later one also ends its relays. */
  terminate(): void {
    const seconds = this.#worker.settings().stopTimeout;
    if (this.#stage === 'none') this.#awaitsEcho = this.#worker.link.supervisor.answersSigtermWithStop;
    else this.#endRelaysAfter(seconds + RELAY_GRACE, 'The worker that relayed them was sent SIGTERM.');
    this.#drain({ reason: 'signal', seconds });
  }

  /** The supervisor has told this worker to drain. */
  obey(request: DrainRequest): void {
    if (request.reason === 'stop' && this.#awaitsEcho) {
      this.#awaitsEcho = false;
      setTimeout(() => this.#drain(request), ECHO_DELAY_MS);
      return;
    }
    // At a stop, the workers that serve the relayed connections count them.
    if (request.reason === 'stop') this.#endRelaysAfter(request.seconds + RELAY_GRACE, undefined);
    this.#drain(request);
  }

  async fail(error: unknown): Promise<void> {
    if (this.#stage !== 'none' && this.#stage !== 'draining') return;
    const { lifecycle, link } = this.#worker;
    const [status, wasDraining, stays] = [exitStatusOf(error), this.#stage === 'draining', this.#hasRelays];
    this.#stage = 'failed';
    const message = explain(error).slice(0, MAX_FAILURE_LENGTH);
    if (!stays) link.send({ type: 'failed', message, status });
    if (stays || (wasDraining && !link.supervisor.reportsLosses))
      lifecycle.log.note(
        'error',
        `A draining worker has failed${stays ? ', and only its relays go on' : ''}. ${message}`,
      );
    // The worker's state is in doubt, so it takes no more clients while the hook runs.
    this.#worker.leaving('failure');
    if (stays) lifecycle.close({ reason: 'failure', seconds: 0 });
    const next = (): unknown => (stays ? this.#relay() : this.#finish(status));
    setTimeout(stays ? next : () => this.#exit(status), FATAL_HOOK_MS);
    await this.runFatalHook(error);
    await this.#worker.sendLastMetrics();
    // The clients are cut off by a timer, and their loss is logged before the log is silenced.
    if (stays) setTimeout(next, RELAY_GRACE * 1000);
    else next();
  }

  async runFatalHook(error: unknown): Promise<void> {
    const { hooks, log } = this.#worker.lifecycle;
    try {
      await hooks.fatalHook(toError(error));
    } catch (thrown) {
      log.force('error', `fatalHook failed: ${explain(thrown)}`);
    }
  }

  get #hasRelays(): boolean {
    return this.#worker.moves.relays.size > 0;
  }

  async #drain(request: DrainRequest): Promise<void> {
    const { lifecycle, link, moves } = this.#worker;
    const first = this.#stage === 'none';
    if (first) this.#stage = 'draining';
    this.#worker.leaving('drain');
    const closed = (): void => {
      this.#worker.sendHeartbeat();
      link.send({ type: 'closed' });
    };
    if (request.seconds < Infinity) this.#relayIfHookHangs(request.seconds + HOOK_GRACE);
    await lifecycle.close({ ...request, closed, ...(request.reason !== 'stop' && { moveHost: moves }) });
    if (!first) return;
    this.drained = true;
    this.#worker.sendHeartbeat();
    try {
      await lifecycle.hooks.childFinishHook();
    } catch (error) {
      return this.fail(error);
    }
    await this.#worker.sendLastMetrics();
    await lifecycle.cluster.close();
    if (this.#stage === 'draining') await this.#relay();
  }

  /** The supervisor would soon kill a worker that has not finished, and its relays with it. */
  #relayIfHookHangs(seconds: number): void {
    const check = (): void => {
      const sessions = this.#worker.lifecycle.running()?.dispatcher.sessions.list() ?? [];
      if (sessions.some(({ client }) => isOpen(client))) this.#relayIfHookHangs(RELAY_GRACE);
      else if (this.#hasRelays && this.#stage === 'draining') {
        this.#log.note(
          'warn',
          "A hook has not returned by the drain's deadline. Only this worker's relays go on.",
        );
        this.#relay();
      }
    };
    setTimeout(check, seconds * 1000);
  }

  /** The application has finished. The process ends now, or with its last relay. */
  async #relay(): Promise<void> {
    if (this.#stage === 'relaying' || this.#stage === 'exiting') return;
    const { link, moves } = this.#worker;
    this.#stage = 'relaying';
    this.drained = true;
    if (this.#hasRelays) {
      if (!link.supervisor.advisesOnRelays) this.#log.note('info', RELAY_ADVICE);
      this.#silenceApplication();
      link.send({ type: 'relaying' });
      const { relayTimeout } = this.#worker.settings();
      if (relayTimeout < Infinity && !link.supervisor.enforcesRelayTimeout)
        this.#endRelaysAfter(relayTimeout, 'The worker that relayed them has reached relayTimeout.');
      await moves.relays.ended();
    }
    await this.#finish(0);
  }

  #silenceApplication(): void {
    const { lifecycle, link } = this.#worker;
    this.#log = new Log(link, lifecycle.services.counters);
    this.#log.setLevel(lifecycle.log.enabled('warn') ? 'warn' : 'error');
    let warned = false;
    this.#guard?.silence(lifecycle.log, (error) => {
      const advice = 'It is ignored, and later ones are not logged. Stop timers in childFinishHook.';
      if (!warned)
        this.#log.note(
          'warn',
          `The old code has thrown in a worker that only relays. ${advice} ${explain(error)}`,
        );
      warned = true;
    });
  }

  /** With no `why`, the connections are not counted as lost here. */
  #endRelaysAfter(seconds: number, why: string | undefined): void {
    setTimeout(() => {
      if (!this.#hasRelays || this.#stage === 'exiting') return;
      const { relays } = this.#worker.moves;
      if (why) this.#log.lost('lostByRelay', relays.size, why);
      else
        this.#log.note(
          'warn',
          `The stop ends ${relays.size} TLS relays, whose peers may not have taken all their output.`,
        );
      relays.abandon();
      this.#finish(0);
    }, seconds * 1000);
  }

  async #finish(status: number): Promise<void> {
    this.#stage = 'exiting';
    this.#worker.sendHeartbeat();
    await this.#worker.link.flush();
    this.#exit(status);
  }

  #exit(status: number): void {
    this.#stage = 'exiting';
    this.#worker.exit(status);
  }
}
