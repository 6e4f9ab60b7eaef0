import type { EventEmitter } from 'eventemitter3';
import type { Logger } from 'pino';
import type { Awaitable } from '../awaitable.ts';
import { warnOfUnknownOptions } from '../call-options.ts';
import type { Cluster } from '../cluster/cluster.ts';
import type { ClusterNode } from '../cluster/cluster-node.ts';
import { OWN_CLUSTER, publicCluster } from '../cluster/public-cluster.ts';
import { createCounters } from '../counters.ts';
import { AccessControl } from '../dispatch/access-control.ts';
import { loadRules } from '../dispatch/access-rules.ts';
import { Capacity } from '../dispatch/capacity.ts';
import { Dispatcher } from '../dispatch/dispatcher.ts';
import { Drain } from '../dispatch/drain.ts';
import type { ServerEvents } from '../dispatch/handlers.ts';
import { ListenerSet } from '../dispatch/listener-set.ts';
import { Reporter } from '../dispatch/reporter.ts';
import type { ClientConfig } from '../dispatch/session.ts';
import { explain, PortwrightError, toError } from '../errors.ts';
import { certificateWarnings } from '../generation/certificates.ts';
import { RotatingSecret } from '../generation/rotating-secret.ts';
import { StartupCache } from '../generation/startup-cache.ts';
import { emitter, loadLibraries } from '../libraries.ts';
import { type BoundListener, bindAll, unbind } from '../listener/bind.ts';
import { type ListenerConfig, planListeners } from '../listener/plan.ts';
import { Log } from '../log/log.ts';
import { StandardStreamSink } from '../log-sinks/standard-stream.ts';
import type { MoveContext } from '../move/context.ts';
import { Mover } from '../move/mover.ts';
import type { ServerOptions, Settings } from '../options/catalogue.ts';
import type { OptionTable } from '../options/option.ts';
import { builtInView, tableOf } from '../options/settings.ts';
import { type Preset, SERVICES, type ServerServices } from '../protocol/preset.ts';
import type { ServerListener } from '../protocol/protocol.ts';
import type { Transport } from '../transport/transport.ts';
import { type DrainRequest, LIFECYCLE, type Lifecycle, type Runner } from '../worker/lifecycle.ts';
import { renewCertificatesInPlace } from './certificate-renewal.ts';
import { createClusterNode, embeddedHub, openCluster } from './cluster-setup.ts';
import { Configuration } from './configuration.ts';
import { adapterOf } from './create-server.ts';
import { Hooks } from './hooks.ts';
import { adviseOnMoves } from './move-advice.ts';
import { dropPrivileges, identityOf } from './privileges.ts';
import { isDryRun, type RunOptions, run } from './run.ts';
import { openStdio } from './stdio.ts';

interface Running extends MoveContext {
  bound: BoundListener[];
  listeners: ListenerSet;
  /** Under INET, the one client. */
  stdio: { config: ClientConfig; transport: Transport } | undefined;
}

type State =
  | { name: 'idle' }
  | { name: 'starting'; bound: BoundListener[]; done: Promise<void> }
  | ({ name: 'running' } & Running)
  | ({ name: 'closing'; drain: Drain; mover: Mover | undefined; done: Promise<void> } & Running);

/** A server's lifecycle: configure, bind, serve, drain. Its protocols and their options come from a preset. */
export class Server<Own = unknown, Bundled = unknown> extends Hooks<Own, Bundled> implements AsyncDisposable {
  /** A subclass declares options of its own here, with `option`. */
  static options: OptionTable = {};

  readonly #configuration: Configuration<Own, Bundled>;
  readonly #services: { -readonly [K in keyof ServerServices]: ServerServices[K] };
  readonly #events = emitter<ServerEvents>();
  readonly #log: Log;
  readonly #cluster: ClusterNode;
  readonly #publicCluster: Cluster;
  readonly #ownHub = embeddedHub();
  #state: State = { name: 'idle' };

  /** @internal */
  constructor(options: ServerOptions<Own, Bundled> | undefined, preset: Preset) {
    super();
    const table = tableOf(this.constructor, preset.options);
    this.#services = {
      preset,
      counters: createCounters(),
      cache: new StartupCache(),
      secret: new RotatingSecret(),
      certificates: [],
      resumers: [],
      backends: [],
      warn: (message) => this.log.warn(message),
      builtIn: builtInView(table, preset.options),
    };
    this.#configuration = new Configuration(table, options, this.#services, {
      settle: (all) => this.settleOptions(all),
    });
    this.#log = new Log(new StandardStreamSink('stderr', this.#services.counters), this.#services.counters);
    this.#cluster = createClusterNode(this.#log, this.#services.counters);
    this.#publicCluster = publicCluster(this.#cluster);
  }

  /** @internal */
  get [SERVICES](): ServerServices {
    return this.#services;
  }

  /** The checked options. Before the start, these are only the options that were given in code. */
  get options(): Settings<Own, Bundled> {
    return this.#configuration.settings;
  }

  /** The server's pino logger. */
  get log(): Logger {
    return this.#log.logger;
  }

  /** Topics, a store, claims and jobs, shared by every worker. */
  get cluster(): Cluster {
    return this.#publicCluster;
  }

  /** @internal It stays the cluster, whatever a subclass keeps under the plain name. */
  get [OWN_CLUSTER](): Cluster {
    return this.#publicCluster;
  }

  /** A subclass may keep a value of its own under this name. */
  set cluster(value: Cluster) {
    Object.defineProperty(this, 'cluster', { value, writable: true, enumerable: true, configurable: true });
  }

  /** The bound listeners, with their real ports. */
  get listeners(): readonly ServerListener[] {
    return this.#state.name === 'idle' ? [] : this.#state.bound.map(({ listener }) => listener);
  }

  /** The first listener whose port was given this `name`. */
  listener(name: string): ServerListener | undefined {
    return this.listeners.find((listener) => listener.name === name);
  }

  /**
   * Runs as a daemon: reads flags and the conf file, supervises workers and handles signals. It ends by exiting the
   * process.
   */
  run(options: RunOptions = {}): Promise<never> {
    warnOfUnknownOptions('run', options, ['argv', 'dryRun', 'usage']);
    return run(this[LIFECYCLE](), options);
  }

  /** Serves in this process, with no flags, signals, child processes or `process.exit`. */
  async start(): Promise<this> {
    if (isDryRun()) return this.run({ argv: [] });
    const prepared = this.#prepare({});
    try {
      await prepared;
    } catch (error) {
      await this.#guarded(() => this.fatalHook(toError(error)));
      throw error;
    }
    this.#events.once('drain', renewCertificatesInPlace(this.#services, this.#log));
    this.#serve();
    return this;
  }

  /** Stops accepting, and waits for open connections for `timeout` seconds, or else `stopTimeout`. */
  async stop(options: { timeout?: number } = {}): Promise<void> {
    warnOfUnknownOptions('stop', options, ['timeout']);
    if (this.#state.name === 'starting') await this.#state.done.catch(() => {});
    if (this.#state.name !== 'idle')
      await this.#close({ reason: 'stop', seconds: options.timeout ?? this.options.stopTimeout });
    if (this.#state.name === 'idle') await this.#cluster.close();
  }

  /** Calls `stop`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  /** Adds a listener for one of the `ServerEvents`. */
  on<E extends keyof ServerEvents>(event: E, listener: EventEmitter.EventListener<ServerEvents, E>): this {
    this.#events.on(event, listener);
    return this;
  }

  /** Adds a listener that is called only once. */
  once<E extends keyof ServerEvents>(event: E, listener: EventEmitter.EventListener<ServerEvents, E>): this {
    this.#events.once(event, listener);
    return this;
  }

  /** Removes a listener. */
  off<E extends keyof ServerEvents>(event: E, listener: EventEmitter.EventListener<ServerEvents, E>): this {
    this.#events.off(event, listener);
    return this;
  }

  /** Checks options against each other, or derives some from others. It runs in the supervisor too, so keep it pure. */
  protected settleOptions(options: Settings<Own, Bundled>): Settings<Own, Bundled> {
    return options;
  }

  /**
   * Loads what the class itself needs, once the options are final. Using this leaves the hooks free for the class's
   * subclasses.
   */
  protected loadResources(): Awaitable<void> {}

  async #configure(runner: Runner): Promise<string[]> {
    this.#services.cache = runner.cache ?? this.#services.cache;
    const warn = (message: string): unknown => runner.quiet || this.log.warn(message);
    Object.assign(this.#services, { certificates: [], resumers: [], backends: [], warn });
    return this.#configuration.apply(runner, { ...(await this.configureHook()) }, this.#log);
  }

  async #plan(runner: Runner, warnings: readonly string[]): Promise<ListenerConfig[]> {
    for (const warning of warnings) this.log.warn(warning);
    await this.loadResources();
    await this.postConfigureHook();
    if (runner.plan) return runner.plan(this.#services.builtIn(this.options));
    if (this.options.serverType === 'INET') return [];
    const plan = await planListeners(this, this.#services, runner.fallbackPorts);
    const sets = runner.quiet ? [] : this.#services.certificates.map(({ certificates }) => certificates);
    for (const warning of certificateWarnings(sets)) this.log.warn(warning);
    return plan;
  }

  #prepare(runner: Runner): Promise<void> {
    if (this.#state.name !== 'idle')
      throw new PortwrightError('ERR_STATE', 'The server is running. Stop it first.');
    const bound: BoundListener[] = [];
    const done = Promise.resolve()
      .then(() => this.#bind(runner, bound))
      .catch(async (error) => {
        await unbind(bound);
        await this.#cluster.close();
        this.#state = { name: 'idle' };
        throw error;
      });
    this.#state = { name: 'starting', bound, done };
    return done;
  }

  async #bind(runner: Runner, bound: BoundListener[]): Promise<void> {
    loadLibraries();
    const warnings = await this.#configure(runner);
    const settings = this.#services.builtIn(this.options);
    const { preset, counters } = this.#services;
    const transport = settings.serverType === 'INET' && !runner.plan ? openStdio() : undefined;
    await openCluster(this.#cluster, settings, this.#services, this.#log, { hub: this.#ownHub, ...runner });
    const plan = await this.#plan(runner, warnings);
    const rules = loadRules(settings, this.#services);
    const identity = identityOf(settings);
    const stdio = transport && {
      transport,
      config: {
        listener: undefined,
        clients: 0,
        settings,
        startTls: preset.tls.server(settings, this.#services),
      },
    };
    if (runner.reloaded) await this.restartOpenHook();
    bound.push(...(await bindAll(plan, runner.inherited ?? [], this, runner.quiet !== true)));
    await runner.bound?.(bound, settings);
    if (!runner.quiet) for (const { listener } of bound) listener.logConnect();
    await this.postBindHook();
    // Nothing can be imported after a chroot, and a handler may yet dial a protocol that no port has.
    if (settings.chroot) await Promise.all(preset.importers.map((importer) => importer.load?.()));
    if (identity) dropPrivileges(identity);
    await this.preLoopHook();
    const capacity = runner.capacity?.(settings) ?? new Capacity(settings);
    for (const warning of runner.quiet ? [] : adviseOnMoves(runner, settings, capacity.exclusive, bound))
      if (typeof this.resumeRequest === 'function') this.log.warn(warning);
    const reporter = new Reporter(this.#events, this.#log, counters);
    const access = new AccessControl(settings, rules, this.#cluster);
    const dispatcher = new Dispatcher(this, reporter, access, capacity);
    const adapter = adapterOf(this.processRequest);
    if (adapter)
      await dispatcher.adapters.open(
        adapter,
        this.listeners.find(({ type }) => type !== 'dgram'),
      );
    const listeners = new ListenerSet(bound, capacity, (config) => dispatcher.intakeFor(config));
    this.#state = {
      name: 'running',
      bound,
      listeners,
      dispatcher,
      stdio,
      access,
      capacity,
      cluster: this.#cluster,
      handlers: this,
      services: this.#services,
      configs: bound,
    };
  }

  async #serve(): Promise<void> {
    if (this.#state.name !== 'running') return;
    const { listeners, dispatcher, stdio } = this.#state;
    listeners.start();
    this.#cluster.jobs.setServing(true);
    for (const listener of this.listeners) this.#events.emit('listening', listener);
    if (!stdio) return;
    dispatcher.takeConnection(stdio.config, stdio.transport);
    await dispatcher.idle();
    await this.stop();
  }

  #setAccepting(accepting: boolean): void {
    if (this.#state.name !== 'running') return;
    this.#state.listeners[accepting ? 'start' : 'pause']();
    this.#cluster.jobs.setServing(accepting);
  }

  #close(request: DrainRequest): Promise<void> {
    if (this.#state.name === 'running') {
      const running = this.#state;
      this.#cluster.jobs.setServing(false);
      const mover = request.moveHost && new Mover(running, request.moveHost);
      const drain = new Drain(running.dispatcher, mover);
      // A handler may have called `stop`, and the server's own hooks must not run in that client's async context.
      const done = running.dispatcher
        .newContext()
        .runInAsyncScope(this.#drain, this, request, running, drain);
      this.#state = {
        ...running,
        name: 'closing',
        drain,
        mover,
        done: done.finally(() => mover?.stop()),
      };
    }
    if (this.#state.name !== 'closing') return Promise.resolve();
    if (request.reason === 'stop' || request.reason === 'failure') this.#state.mover?.stop();
    this.#state.drain.limit(request.seconds, request.reason);
    return this.#state.done;
  }

  async #drain(
    request: DrainRequest,
    { bound, listeners, dispatcher }: Running,
    drain: Drain,
  ): Promise<void> {
    await this.#guarded(() => listeners.stop());
    request.closed?.();
    await this.#guarded(() => void this.#events.emit('drain'));
    await this.#guarded(() => this.preServerCloseHook());
    if (request.reason === 'reload') await this.#guarded(() => this.restartCloseHook());
    await drain.wait(this.#cluster.jobs);
    await dispatcher.adapters.closeAll();
    for (const { listener, removeFile } of bound) {
      if (listener.type === 'dgram') await this.#guarded(() => listener.close());
      removeFile();
    }
    drain.dispose();
    dispatcher.reporter.refusals.flush();
    this.#state = { name: 'idle' };
    await this.#guarded(() => void this.#events.emit('close'));
    if (this.#log.sink.close)
      this.#log.replaceSink(new StandardStreamSink('stderr', this.#services.counters));
  }

  /** A hook that throws on the way out must not keep the rest from happening. */
  async #guarded(step: () => Awaitable<void>): Promise<void> {
    try {
      await step();
    } catch (error) {
      this.log.error(`A hook failed: ${explain(error)}`);
    }
  }

  /** @internal */
  [LIFECYCLE](): Lifecycle {
    return {
      table: this.#configuration.table,
      log: this.#log,
      services: this.#services,
      hooks: this,
      peek: (args) => this.#configuration.peek(args),
      plan: async (runner) => {
        const warnings = await this.#configure(runner);
        loadRules(this.#services.builtIn(this.options), this.#services);
        // A hook may use the cluster, and a check must not touch the real one.
        await this.#cluster.open({ local: () => this.#ownHub(this.options), remote: undefined });
        return this.#plan(runner, warnings);
      },
      prepare: (runner) => this.#prepare(runner),
      serve: () => this.#serve(),
      setAccepting: (accepting) => this.#setAccepting(accepting),
      close: (request) => this.#close(request),
      running: () => ('dispatcher' in this.#state ? this.#state : undefined),
      cluster: this.#cluster,
    };
  }
}
