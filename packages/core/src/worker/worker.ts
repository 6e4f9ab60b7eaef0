import { Capacity, type PoolLink } from '../dispatch/capacity.ts';
import { personalityOf } from '../dispatch/personality.ts';
import { ProbationSample } from '../dispatch/probation-sample.ts';
import { codeOf, messageOf } from '../errors.ts';
import { FD, SUPERVISOR_FEATURES, type WorkerBootstrap } from '../generation/bootstrap.ts';
import { LoadTable, SharedClientCounts } from '../generation/load-table.ts';
import { LoopDelay } from '../generation/loop-delay.ts';
import { HEARTBEAT_SECONDS, type SupervisorMessage } from '../generation/messages.ts';
import { StartupCache } from '../generation/startup-cache.ts';
import type { BoundListener } from '../listener/bind.ts';
import type { MetricsRegistry } from '../options/metrics-registry.ts';
import { hasSys } from '../sys/libc.ts';
import { dieWithParent, releaseFreedMemory, residentSize } from '../sys/process.ts';
import { version as ownVersion } from '../version.ts';
import { reportClients } from './client-rows.ts';
import { DebugPort } from './debug-port.ts';
import { Departure, MAX_FAILURE_LENGTH } from './departure.ts';
import type { Lifecycle } from './lifecycle.ts';
import { ManifestWriter } from './manifest.ts';
import { MemoryLimit } from './memory-limit.ts';
import { RegistryReader } from './registry-reader.ts';
import { linkToSupervisorHub, SupervisorLink } from './supervisor-link.ts';
import { WorkerMoves } from './worker-moves.ts';

/** A failure on probation is reported within this time, along with those that follow it. */
const FAILURE_REPORT_MS = 20;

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
  readonly #departure: Departure;
  readonly #debugPort: DebugPort | undefined;
  #state: 'starting' | 'ready' | 'serving' | 'paused' | 'leaving' = 'starting';
  #capacity: Capacity | undefined;
  /** Set while there are others to share the load with. */
  #loadTable: LoadTable | undefined;
  #clientCounts: SharedClientCounts | undefined;
  #memoryLimit: MemoryLimit | undefined;
  /** These two are set only if the supervisor serves /metrics. */
  #registry: RegistryReader | undefined;
  #loopDelay: LoopDelay | undefined;
  #named: BoundListener[] = [];
  #busy = false;
  #sawRejection = false;
  #settings = { stopTimeout: 0, relayTimeout: Infinity, maxMemory: 0 };

  constructor(lifecycle: Lifecycle, bootstrap: WorkerBootstrap, exit: (status: number) => void) {
    this.#lifecycle = lifecycle;
    this.#bootstrap = bootstrap;
    const link = new SupervisorLink(bootstrap, lifecycle.services.counters, (message) =>
      this.#onMessage(message),
    );
    this.#link = link;
    const sendHeartbeat = (): void => this.#sendHeartbeat();
    this.#moves = new WorkerMoves(lifecycle, link, bootstrap, {
      sendHeartbeat,
      relaysChanged: () => {
        this.#departure.relaysChanged();
        this.#publishLoad();
      },
    });
    this.#departure = new Departure({
      lifecycle,
      link,
      moves: this.#moves,
      sendLastMetrics: () => this.#registry?.finish(),
      settings: () => this.#settings,
      leaving: (how) => this.#leave(how),
      sendHeartbeat,
      exit,
    });
    this.#debugPort = bootstrap.inspect && new DebugPort(bootstrap.inspect);
    lifecycle.log.replaceSink(link);
    if (bootstrap.secrets) lifecycle.services.secret.follow(bootstrap.secrets);
  }

  async start(args: readonly string[]): Promise<void> {
    const { generation, leader, listeners, fallbackPorts, slot, metrics } = this.#bootstrap;
    const { supervisor } = this.#link;
    const manifest = new ManifestWriter(this.#bootstrap, this.#link, this.#lifecycle.log);
    if (process.listenerCount('uncaughtException') === 0)
      process.on('uncaughtException', (error, origin) =>
        origin === 'unhandledRejection' && this.#state !== 'starting'
          ? this.#retire(error)
          : this.#departure.fail(error),
      );
    try {
      supervisor.checkVersion();
      if (hasSys()) dieWithParent();
      if (hasSys() && slot !== undefined && supervisor.reportsLosses)
        this.#clientCounts = new SharedClientCounts(FD.loadTable, slot);
      await this.#lifecycle.prepare({
        args,
        cache: new StartupCache(this.#bootstrap.memo),
        fallbackPorts,
        inherited: listeners,
        quiet: !leader,
        moveObstacle: (settings) => supervisor.obstacleToMoves(settings),
        reloaded: generation > 1,
        sink: () => this.#link,
        hub: () => linkToSupervisorHub(supervisor),
        bound: (bound, settings) => {
          this.#settings = settings;
          this.#moves.configure(settings);
          if (metrics && settings.metricsRegistry) this.#readMetricsFrom(settings.metricsRegistry);
          this.#named = bound.filter(({ listener }) => typeof listener.name === 'string');
          return manifest.handOver(bound, settings, this.#lifecycle.services);
        },
        capacity: (settings) => {
          this.#capacity = new Capacity(settings, { personality: personalityOf(settings), link: this });
          return this.#capacity;
        },
      });
      if (hasSys()) dieWithParent();
      await this.#lifecycle.hooks.childInitHook();
    } catch (error) {
      return this.#departure.fail(error);
    }
    process.on('SIGTERM', () => this.#departure.terminate());
    setInterval(() => this.#sendHeartbeat(), HEARTBEAT_SECONDS * 1000);
    this.#memoryLimit = MemoryLimit.of(this.#settings.maxMemory, this.#lifecycle.log);
    if (metrics) this.#loopDelay = new LoopDelay();
    releaseFreedMemory();
    this.#state = 'ready';
    this.#link.send({
      type: 'ready',
      build: { version: ownVersion, node: process.versions.node, features: [...SUPERVISOR_FEATURES] },
    });
  }

  #readMetricsFrom(registry: MetricsRegistry): void {
    const { log, services } = this.#lifecycle;
    this.#registry = new RegistryReader(registry, {
      log,
      counters: services.counters,
      send: (message) => this.#link.send(message),
    });
  }

  #onMessage(message: SupervisorMessage): void {
    if (message.type === 'accept') this.#accept(message);
    else if (message.type === 'pause' && this.#state === 'serving') {
      this.#state = 'paused';
      this.#debugPort?.close();
      this.#lifecycle.setAccepting(false);
      this.#publishLoad();
    } else if (message.type === 'renew') this.#capacity?.renew();
    else if (message.type === 'drain')
      this.#departure.obey({ reason: message.reason, seconds: message.endless ? Infinity : message.seconds });
    else if (message.type === 'secrets') this.#lifecycle.services.secret.follow(message.secrets);
    else if (message.type === 'report') this.#sendHeartbeat();
    else if (message.type === 'metrics' && !this.#link.congested) this.#registry?.report();
    else if (message.type === 'links') this.#moves.takeLinks(message);
    else if (message.type === 'clients')
      reportClients(this.#lifecycle.running()?.dispatcher.sessions.list() ?? [], message, this.#link);
  }

  #accept({ share, probation }: Extract<SupervisorMessage, { type: 'accept' }>): void {
    if (share) this.#shareLoad();
    const was = this.#state;
    if (was === 'ready' || was === 'paused') {
      this.#state = 'serving';
      this.#debugPort?.open();
    }
    if (was === 'ready' && probation) this.#sampleClientsFor(probation);
    if (was === 'ready') this.#lifecycle.serve().catch((error) => this.#departure.fail(error));
    else if (was === 'paused') this.#lifecycle.setAccepting(true);
    if (was === 'ready' && this.#sawRejection)
      this.#link.send({ type: 'spent', fault: 'A promise was rejected.' });
    this.#publishLoad();
  }

  #sampleClientsFor(seconds: number): void {
    const reporter = this.#lifecycle.running()?.dispatcher.reporter;
    if (!reporter) return;
    let reportIsDue = false;
    const report = (): void => {
      reportIsDue = false;
      this.#sendHeartbeat();
    };
    reporter.sample = new ProbationSample(() => {
      if (!reportIsDue) setTimeout(report, FAILURE_REPORT_MS);
      reportIsDue = true;
    });
    setTimeout(() => {
      reporter.sample = undefined;
    }, seconds * 1000);
  }

  #leave(how: 'drain' | 'failure'): void {
    this.#state = 'leaving';
    if (how === 'failure') {
      this.#capacity?.retire();
      // A failing worker may exit without the drain that would stop its jobs.
      this.#lifecycle.cluster.jobs.setServing(false);
    } else {
      // An attached debugger would also keep the process from exiting.
      this.#debugPort?.close();
    }
    this.#publishLoad();
  }

  /**
   * Has this worker replaced after a rejection that nobody awaited. Such a rejection interrupted no code, so the other
   * clients move, or are served to their end.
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
    await this.#departure.runFatalHook(error);
  }

  #sendHeartbeat(): void {
    this.#publishLoad();
    const memory = residentSize();
    if (this.#state === 'serving' && this.#memoryLimit?.isExceeded(memory))
      this.#link.send({ type: 'spent' });
    if (this.#link.congested) return;
    const clientsByListener: Record<string, number> = Object.create(null);
    for (const {
      listener: { name = '' },
      clients,
    } of this.#named)
      clientsByListener[name] = (clientsByListener[name] ?? 0) + clients;
    const running = this.#lifecycle.running();
    this.#link.send({
      type: 'beat',
      connections: this.#capacity?.connections ?? 0,
      dependents: { own: this.#ownClients, relayed: this.#moves.relays.size },
      memory,
      loopDelay: this.#loopDelay?.seconds,
      counters: this.#lifecycle.services.counters,
      clientsByListener,
      backends: this.#lifecycle.services.backends,
      subscriptions: this.#lifecycle.cluster.remoteSizes,
      moves: running?.mover?.report,
      probation: running?.dispatcher.reporter.sample?.report,
    });
  }

  get #ownClients(): number {
    return this.#departure.drained ? 0 : (this.#capacity?.dependents ?? 0);
  }

  #publishLoad(): void {
    const taking = this.#state === 'serving' && this.#capacity?.available;
    this.#loadTable?.publish(taking ? this.#capacity?.connections : undefined);
    this.#clientCounts?.publish(this.#ownClients, this.#moves.relays.size);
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
