import { Capacity, type PoolLink } from '../dispatch/capacity.ts';
import { personalityOf } from '../dispatch/personality.ts';
import { codeOf, exitStatusOf, explain, messageOf, PortwrightError, toError } from '../errors.ts';
import { FD, HANDOFF_VERSION, type WorkerBootstrap } from '../generation/bootstrap.ts';
import { LoadTable } from '../generation/load-table.ts';
import { HEARTBEAT_SECONDS, type SupervisorMessage, timeoutsOf } from '../generation/messages.ts';
import { StartupCache } from '../generation/startup-cache.ts';
import type { BoundListener } from '../listener/bind.ts';
import type { Settings } from '../options/catalogue.ts';
import { logSettingsOf } from '../options/log-settings.ts';
import { SOCKET_DETAILS } from '../protocol/protocol.ts';
import { hasSys } from '../sys/libc.ts';
import { dieWithParent, initialEnvironment } from '../sys/process.ts';
import { applyFileAccess } from '../sys/socket-file.ts';
import { applySocketSettings } from '../sys/socket-settings.ts';
import { reportClients } from './client-rows.ts';
import { DebugPort } from './debug-port.ts';
import type { DrainRequest, Lifecycle } from './lifecycle.ts';
import { sourceFiles } from './source-files.ts';
import { linkToSupervisorHub, SupervisorLink } from './supervisor-link.ts';
import { WorkerMoves } from './worker-moves.ts';

const MAX_FAILURE_LENGTH = 16_384;
const FATAL_HOOK_MS = 5000;
/** At a stop, relays get this many seconds beyond the deadline to pass on their handlers' last output. */
const RELAY_GRACE = 1;

/** The text of replay-preload.ts, which the build puts here so that it survives an application's bundler. */
declare const REPLAY_PRELOAD: string;

/** Serves as one worker until told to drain. Returns the exit status. */
export function work(
  lifecycle: Lifecycle,
  bootstrap: WorkerBootstrap,
  args: readonly string[],
): Promise<number> {
  return new Promise((resolve) => new Worker(lifecycle, bootstrap, resolve).start(args));
}

class Worker implements PoolLink {
  readonly #lifecycle: Lifecycle;
  readonly #bootstrap: WorkerBootstrap;
  readonly #link: SupervisorLink;
  readonly #moves: WorkerMoves;
  readonly #debugPort: DebugPort | undefined;
  readonly #exit: (status: number) => void;
  #state: 'starting' | 'ready' | 'serving' | 'paused' | 'leaving' | 'failed' = 'starting';
  #capacity: Capacity | undefined;
  /** Set while there are others to share the load with. */
  #loadTable: LoadTable | undefined;
  #named: BoundListener[] = [];
  #busy = false;
  #sawRejection = false;
  readonly #addedEnvironment = addedEnvironment();
  #stopTimeout = 0;

  constructor(lifecycle: Lifecycle, bootstrap: WorkerBootstrap, exit: (status: number) => void) {
    this.#lifecycle = lifecycle;
    this.#bootstrap = bootstrap;
    this.#exit = exit;
    this.#link = new SupervisorLink(bootstrap, lifecycle.services.counters, (message) =>
      this.#onMessage(message),
    );
    this.#moves = new WorkerMoves(lifecycle, this.#link, bootstrap.linksFd);
    this.#debugPort = bootstrap.inspect && new DebugPort(bootstrap.inspect);
    lifecycle.log.replaceSink(this.#link);
    if (bootstrap.secrets) lifecycle.services.secret.follow(bootstrap.secrets);
  }

  async start(args: readonly string[]): Promise<void> {
    const { version, generation, leader, listeners, fallbackPorts } = this.#bootstrap;
    if (process.listenerCount('uncaughtException') === 0)
      process.on('uncaughtException', (error, origin) =>
        origin === 'unhandledRejection' && this.#state !== 'starting'
          ? this.#retire(error)
          : this.#fail(error),
      );
    try {
      if (version !== HANDOFF_VERSION) {
        const message = `The supervisor speaks handoff version ${version}, and this Portwright ${HANDOFF_VERSION}. Restart the server.`;
        throw new PortwrightError('ERR_HANDOFF', message);
      }
      if (hasSys()) dieWithParent();
      await this.#lifecycle.prepare({
        args,
        cache: new StartupCache(this.#bootstrap.memo),
        fallbackPorts,
        inherited: listeners,
        quiet: !leader,
        reloaded: generation > 1,
        sink: () => this.#link,
        hub: () => linkToSupervisorHub(this.#bootstrap),
        bound: (bound, settings) => this.#handOver(bound, settings),
        capacity: (settings) => {
          this.#capacity = new Capacity(settings, { personality: personalityOf(settings), link: this });
          return this.#capacity;
        },
      });
      if (hasSys()) dieWithParent();
      await this.#lifecycle.hooks.childInitHook();
    } catch (error) {
      return this.#fail(error);
    }
    process.on('SIGTERM', () => this.#drain({ reason: 'stop', seconds: this.#stopTimeout }));
    setInterval(() => this.#sendHeartbeat(), HEARTBEAT_SECONDS * 1000);
    this.#state = 'ready';
    this.#link.send({ type: 'ready' });
  }

  async #handOver(bound: readonly BoundListener[], settings: Settings): Promise<void> {
    const { leader, listeners, memo, features } = this.#bootstrap;
    const personality = personalityOf(settings);
    const fresh = bound.filter(({ from }) => !from);
    this.#stopTimeout = settings.stopTimeout;
    this.#named = bound.filter(({ listener }) => typeof listener.name === 'string');
    if (!leader && fresh.length > 0) {
      const message = `${fresh[0]?.listener.show()} is not among its generation's listeners. Reload to change the ports.`;
      throw new PortwrightError('ERR_HANDOFF', message);
    }
    await this.#link.handOver(fresh.map(({ listener }) => listener));
    if (!leader) return;
    // An older supervisor does not apply these settings when the reload takes effect. So we apply them now, while we
    // have the privileges.
    for (const { listener, from } of bound) {
      const { socketFile } = listener;
      const { fileAccess, settings: socketSettings = [] } = listener[SOCKET_DETAILS] ?? {};
      if (socketFile && fileAccess && !features?.includes('file-access'))
        applyFileAccess(socketFile, fileAccess);
      const warnings =
        from && !features?.includes('socket-settings')
          ? applySocketSettings(listener.fd, socketSettings)
          : [];
      for (const warning of warnings) this.#lifecycle.log.note('warn', warning);
    }
    this.#link.send({
      type: 'bound',
      personality,
      timeouts: timeoutsOf(settings),
      log: logSettingsOf(settings),
      maxStoreBytes: settings.maxStoreBytes,
      listeners: bound.map(({ key, listener, from }) => ({
        key,
        show: listener.show(),
        port: listener.port,
        socketFile: listener.socketFile,
        name: typeof listener.name === 'string' ? listener.name : undefined,
        fileAccess: listener[SOCKET_DETAILS]?.fileAccess,
        socketSettings: listener[SOCKET_DETAILS]?.settings,
        inherited: from && listeners.indexOf(from),
      })),
      memo,
      cwd: process.cwd(),
      environment: this.#addedEnvironment,
      sourceFiles: sourceFiles(),
      replayUrl: `data:text/javascript;base64,${Buffer.from(REPLAY_PRELOAD).toString('base64')}`,
    });
    // The files are now the supervisor's to remove.
    for (const one of fresh) one.removeFile = () => {};
  }

  #onMessage(message: SupervisorMessage): void {
    if (message.type === 'accept') {
      if (message.share) this.#shareLoad();
      const was = this.#state;
      if (was === 'ready' || was === 'paused') {
        this.#state = 'serving';
        this.#debugPort?.open();
      }
      if (was === 'ready') this.#lifecycle.serve().catch((error) => this.#fail(error));
      else if (was === 'paused') this.#lifecycle.setAccepting(true);
      if (was === 'ready' && this.#sawRejection)
        this.#link.send({ type: 'spent', fault: 'A promise was rejected.' });
      this.#publishLoad();
    } else if (message.type === 'pause' && this.#state === 'serving') {
      this.#state = 'paused';
      this.#debugPort?.close();
      this.#lifecycle.setAccepting(false);
      this.#publishLoad();
    } else if (message.type === 'renew') this.#capacity?.renew();
    else if (message.type === 'drain') this.#drain(message);
    else if (message.type === 'secrets') this.#lifecycle.services.secret.follow(message.secrets);
    else if (message.type === 'report') this.#sendHeartbeat();
    else if (message.type === 'links') this.#moves.takeLinks(message);
    else if (message.type === 'clients')
      reportClients(this.#lifecycle.running()?.dispatcher.sessions.list() ?? [], message, this.#link);
  }

  async #drain(request: DrainRequest): Promise<void> {
    const first = ['ready', 'serving', 'paused'].includes(this.#state);
    if (first) this.#state = 'leaving';
    // An attached debugger would also keep the process from exiting.
    this.#debugPort?.close();
    this.#publishLoad();
    const stopping = request.reason === 'stop';
    if (stopping)
      setTimeout(
        () => this.#moves.relays.size > 0 && this.#finish(0),
        (request.seconds + RELAY_GRACE) * 1000,
      );
    const closed = (): void => {
      this.#sendHeartbeat();
      this.#link.send({ type: 'closed' });
    };
    await this.#lifecycle.close({ ...request, closed, ...(!stopping && { moveHost: this.#moves }) });
    if (!first) return;
    try {
      await this.#lifecycle.hooks.childFinishHook();
    } catch (error) {
      return this.#fail(error);
    }
    await this.#lifecycle.cluster.close();
    if (this.#moves.relays.size > 0) this.#link.send({ type: 'relaying' });
    await this.#moves.relays.ended();
    await this.#finish(0);
  }

  /**
   * Has this worker replaced after a rejection that nobody awaited. Such a rejection interrupted no code, so the other
   * clients are served to their end.
   */
  async #retire(error: Error): Promise<void> {
    // This error comes from a task that was still writing to a connection when that moved. It is harmless.
    if (codeOf(error) === 'ERR_CONNECTION_MOVED') return;
    this.#lifecycle.log.logger.error(
      { err: error },
      'A promise was rejected and nothing awaited it. This worker will be replaced.',
    );
    this.#lifecycle.services.counters.handlerErrors++;
    this.#link.send({
      type: 'spent',
      fault: `A promise was rejected: ${messageOf(error)}`.slice(0, MAX_FAILURE_LENGTH),
    });
    if (this.#sawRejection) return;
    this.#sawRejection = true;
    await this.#runFatalHook(error);
  }

  async #fail(error: unknown): Promise<void> {
    if (this.#state === 'failed') return;
    this.#state = 'failed';
    const status = exitStatusOf(error);
    this.#link.send({ type: 'failed', message: explain(error).slice(0, MAX_FAILURE_LENGTH), status });
    // The worker's state is in doubt, so it takes no more clients while the hook runs.
    this.#capacity?.retire();
    setTimeout(this.#exit, FATAL_HOOK_MS, status);
    await this.#runFatalHook(error);
    await this.#finish(status);
  }

  async #runFatalHook(error: unknown): Promise<void> {
    try {
      await this.#lifecycle.hooks.fatalHook(toError(error));
    } catch (thrown) {
      this.#lifecycle.log.force('error', `fatalHook failed: ${explain(thrown)}`);
    }
  }

  async #finish(status: number): Promise<void> {
    this.#sendHeartbeat();
    await this.#link.flush();
    this.#exit(status);
  }

  #sendHeartbeat(): void {
    if (this.#link.congested) return;
    const clientsByListener: Record<string, number> = Object.create(null);
    for (const {
      listener: { name = '' },
      clients,
    } of this.#named)
      clientsByListener[name] = (clientsByListener[name] ?? 0) + clients;
    const { counters } = this.#lifecycle.services;
    this.#link.send({
      type: 'beat',
      connections: this.#capacity?.connections ?? 0,
      counters,
      clientsByListener,
      subscriptions: this.#lifecycle.cluster.remoteSubscriptions,
      moves: this.#lifecycle.running()?.mover?.report,
    });
  }

  #publishLoad(): void {
    const taking = this.#state === 'serving' && this.#capacity?.available;
    this.#loadTable?.publish(taking ? this.#capacity?.connections : undefined);
  }

  #shareLoad(): void {
    const { slot } = this.#bootstrap;
    if (slot === undefined || this.#loadTable || !hasSys()) return;
    this.#loadTable = new LoadTable(FD.loadTable, slot);
    this.#capacity?.shareWith(this.#loadTable);
  }

  loadChanged(busy: boolean): void {
    this.#publishLoad();
    if (busy !== this.#busy) this.#link.send({ type: 'busy', busy });
    this.#busy = busy;
  }

  reachedMaxRequests(): void {
    this.#link.send({ type: 'spent' });
  }
}

function addedEnvironment(): Record<string, string> | undefined {
  const initial = initialEnvironment();
  const added = Object.entries(process.env).filter(([name]) => initial && !Object.hasOwn(initial, name));
  return initial && Object.fromEntries(added.map(([name, value = '']) => [name, value]));
}
