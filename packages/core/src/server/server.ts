import type { EventEmitter } from 'eventemitter3';
import type { Logger } from 'pino';
import type { Transport } from '../connection/transport.ts';
import { explain, PortwrightError, toError } from '../errors.ts';
import { emitter } from '../events.ts';
import { loadLibraries } from '../lazy.ts';
import { Log } from '../log/log.ts';
import { openSink, stderrSink } from '../log/sinks.ts';
import type { ServerOptions, Settings } from '../options/catalogue.ts';
import type { OptionTable } from '../options/option.ts';
import { mergeSettings, tableOf } from '../options/settings.ts';
import { type Bound, bindAll, unbind } from '../protocol/bind.ts';
import { type Planned, planListeners } from '../protocol/plan.ts';
import type { Awaitable, Listener } from '../protocol/protocol.ts';
import { advise } from './advice.ts';
import { Capacity } from './capacity.ts';
import { Dispatcher } from './dispatcher.ts';
import { Drain } from './drain.ts';
import { Gate } from './gate.ts';
import { Hooks } from './hooks.ts';
import type { Departure, Lifecycle, Runner } from './lifecycle.ts';
import { assume, identityOf } from './privileges.ts';
import { type RunOptions, run } from './run.ts';
import { doorFor } from './session.ts';
import { type ServerEvents, Site } from './site.ts';
import { openStdio } from './stdio.ts';

type State =
  | { name: 'idle' }
  | { name: 'starting'; bound: Bound[]; done: Promise<void> }
  | { name: 'running'; bound: Bound[]; dispatcher: Dispatcher; stdio: Transport | undefined }
  | { name: 'closing'; bound: Bound[]; drain: Drain; done: Promise<void> };

/**
 * Subclass it, and override the handler and whichever hooks you need.
 *
 * @example
 * class Shout extends Server {
 *   override async processRequest(client: Connection) {
 *     for await (const line of client.lines()) client.write(`${line.toUpperCase()}\r\n`);
 *   }
 * }
 * await new Shout({ port: 'localhost:7000' }).run();
 */
export class Server<Own = unknown> extends Hooks<Own> implements AsyncDisposable {
  /** A subclass declares options of its own here, with `option`. */
  static options: OptionTable = {};

  readonly #given: ServerOptions<Own> | undefined;
  readonly #table = tableOf(this.constructor);
  readonly #events = emitter<ServerEvents>();
  readonly #log = new Log(stderrSink);
  #settings: Settings<Own> | undefined;
  #state: State = { name: 'idle' };

  constructor(options?: ServerOptions<Own>) {
    super();
    this.#given = options;
  }

  /** The checked options. Until the start, those of the code alone. */
  get options(): Settings<Own> {
    this.#settings ??= mergeSettings<Own>(this.#table, { code: { ...this.#given } });
    return this.#settings;
  }

  get log(): Logger {
    return this.#log.logger;
  }

  /** The bound listeners, with their real ports. */
  get listeners(): readonly Listener[] {
    return this.#state.name === 'idle' ? [] : this.#state.bound.map(({ listener }) => listener);
  }

  /** Be the daemon: read flags and the conf file, supervise workers, handle signals. It ends by exiting. */
  run(options: RunOptions = {}): Promise<never> {
    return run(this.#lifecycle(), options);
  }

  /** Serve in this process: no flags, signals, children or `process.exit`. */
  async start(): Promise<this> {
    const prepared = this.#prepare({});
    try {
      await prepared;
    } catch (error) {
      await this.#guarded(() => this.fatalHook(toError(error)));
      throw error;
    }
    this.#serve();
    return this;
  }

  /** Stops accepting, and waits for open connections for `timeout` seconds, or else `stopTimeout`. */
  async stop({ timeout }: { timeout?: number } = {}): Promise<void> {
    if (this.#state.name === 'starting') await this.#state.done.catch(() => {});
    if (this.#state.name !== 'idle')
      await this.#close({ reason: 'stop', seconds: timeout ?? this.options.stopTimeout });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  on<E extends keyof ServerEvents>(event: E, listener: EventEmitter.EventListener<ServerEvents, E>): this {
    this.#events.on(event, listener);
    return this;
  }

  once<E extends keyof ServerEvents>(event: E, listener: EventEmitter.EventListener<ServerEvents, E>): this {
    this.#events.once(event, listener);
    return this;
  }

  off<E extends keyof ServerEvents>(event: E, listener: EventEmitter.EventListener<ServerEvents, E>): this {
    this.#events.off(event, listener);
    return this;
  }

  /** Checks options against each other, or derives some from others. It runs in the supervisor too, so keep it pure. */
  protected settleOptions(options: Settings<Own>): Settings<Own> {
    return options;
  }

  /** Loads what the class itself needs, once the options are final. It leaves the hooks free for its subclasses. */
  protected loadResources(): Awaitable<void> {}

  #merge(args: readonly string[] | undefined, code: object, warn: (message: string) => void): Settings<Own> {
    return this.settleOptions(
      mergeSettings<Own>(this.#table, { code: { ...this.#given, ...code }, args, warn }),
    );
  }

  /** Gives warnings, which must wait until it is known that the log does not lead to a client. */
  async #configure(runner: Runner): Promise<string[]> {
    const warnings: string[] = [];
    const settings = this.#merge(runner.args, { ...(await this.configureHook()) }, (text) =>
      warnings.push(text),
    );
    this.#settings = settings;
    const { logFunction: write, logLevel } = settings;
    this.#log.replaceSink(write ? { write } : (runner.sink ?? openSink)(settings));
    this.#log.setLevel(logLevel);
    return runner.quiet ? [] : [...warnings, ...advise(settings)];
  }

  async #plan(runner: Runner, warnings: readonly string[]): Promise<Planned[]> {
    for (const warning of warnings) this.log.warn(warning);
    await this.loadResources();
    await this.postConfigureHook();
    return this.options.serverType === 'INET' ? [] : planListeners(this, runner.fallbackPorts);
  }

  #prepare(runner: Runner): Promise<void> {
    if (this.#state.name !== 'idle')
      throw new PortwrightError('ERR_STATE', 'The server is running. Stop it first.');
    const bound: Bound[] = [];
    const done = Promise.resolve()
      .then(() => this.#bind(runner, bound))
      .catch(async (error) => {
        await unbind(bound);
        this.#state = { name: 'idle' };
        throw error;
      });
    this.#state = { name: 'starting', bound, done };
    return done;
  }

  async #bind(runner: Runner, bound: Bound[]): Promise<void> {
    loadLibraries();
    const warnings = await this.#configure(runner);
    const settings = this.options;
    const stdio = settings.serverType === 'INET' ? openStdio() : undefined;
    const plan = await this.#plan(runner, warnings);
    const identity = identityOf(settings);
    const doors = plan.length > 0 ? plan.map(doorFor) : [doorFor({ settings })];
    if (runner.reloaded) await this.restartOpenHook();
    bound.push(...(await bindAll(plan, runner.inherited ?? [], this)));
    await runner.bound?.(bound, settings);
    if (!runner.quiet) for (const { listener } of bound) listener.logConnect();
    await this.postBindHook();
    if (identity) assume(identity);
    await this.preLoopHook();
    const site = new Site(this, this.#events, this.#log, new Gate(settings));
    const open = doors.filter((door) => !door.listener || this.listeners.includes(door.listener));
    const dispatcher = new Dispatcher(site, open, runner.capacity?.(settings) ?? new Capacity(settings));
    this.#state = { name: 'running', bound, dispatcher, stdio };
  }

  async #serve(): Promise<void> {
    if (this.#state.name !== 'running') return;
    const { dispatcher, stdio } = this.#state;
    dispatcher.start();
    for (const listener of this.listeners) this.#events.emit('listening', listener);
    if (stdio) await dispatcher.serveOne(stdio).then(() => this.stop());
  }

  #close(departure: Departure): Promise<void> {
    if (this.#state.name === 'running') {
      const { bound, dispatcher } = this.#state;
      const drain = new Drain(dispatcher, this.#log);
      this.#state = { name: 'closing', bound, drain, done: this.#drain(departure, bound, dispatcher, drain) };
    }
    if (this.#state.name !== 'closing') return Promise.resolve();
    this.#state.drain.limit(departure.seconds, departure.reason === 'stop');
    return this.#state.done;
  }

  async #drain(departure: Departure, bound: Bound[], dispatcher: Dispatcher, drain: Drain): Promise<void> {
    await this.#guarded(() => dispatcher.stopTaking());
    departure.closed?.();
    await this.#guarded(() => void this.#events.emit('drain'));
    await this.#guarded(() => this.preServerCloseHook());
    if (departure.reason === 'reload') await this.#guarded(() => this.restartCloseHook());
    await drain.wait();
    for (const { listener, removeFile } of bound) {
      if (listener.type === 'dgram') await this.#guarded(() => listener.close());
      removeFile();
    }
    drain.dispose();
    this.#state = { name: 'idle' };
    await this.#guarded(() => void this.#events.emit('close'));
    this.#log.replaceSink(this.#log.sink.close ? stderrSink : this.#log.sink);
  }

  /** A hook that throws on the way out must not keep the rest from happening. */
  async #guarded(step: () => Awaitable<void>): Promise<void> {
    try {
      await step();
    } catch (error) {
      this.log.error(`A hook failed: ${explain(error)}`);
    }
  }

  #lifecycle(): Lifecycle {
    return {
      table: this.#table,
      log: this.#log,
      hooks: this,
      peek: (args) => this.#merge(args, {}, () => {}),
      plan: async (runner) => this.#plan(runner, await this.#configure(runner)),
      prepare: (runner) => this.#prepare(runner),
      serve: () => this.#serve(),
      close: (departure) => this.#close(departure),
    };
  }
}
