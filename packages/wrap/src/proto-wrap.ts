import {
  type Awaitable,
  type BuiltInState,
  type Connection,
  type Format,
  idleSeconds,
  type LevelName,
  messageOf,
  NUMBERED_LEVELS,
  type OptionTable,
  OWN_CLUSTER,
  offerToEndEarly,
  PortwrightError,
  parseLevel,
  SERVICES,
  toList,
  version,
} from '@portwright/core';
import { Server, type Settings } from '@portwright/preset';
import { type Backend, dialledBackend } from './backend.ts';
import { BackendList, backendAt } from './backend-list.ts';
import { FilterLog, type MailFacts } from './filter-log.ts';
import { LineFilter, type LineRules, type OnFiltered } from './line-filter.ts';
import { LineSession, type MakeFilter, type SavedLineSession } from './line-session.ts';
import {
  bundledView,
  checked,
  concrete,
  settle,
  type WrapOptions,
  type WrapSettings,
  type WrapTable,
  wrapOptions,
} from './options.ts';
import { startProgram } from './pipe-backend.ts';
import {
  BUSY_GREETING,
  FILTER_LOG,
  MODULE_TESTS,
  RESUME,
  restoredContext,
  type SavedSession,
  SESSION_KIND,
  STATE_FOR,
  sessionFormat,
  sessionState,
  TEST_NAMES,
} from './session.ts';
import { importTests, type ModuleTests, testFrom } from './test-module.ts';
import { type Action, LineContext, type LineTest, type Verdict } from './verdict.ts';
import { WarningFilter } from './warning-filter.ts';

/** A session that cannot move is closed before the drain's deadline only if it has been quiet for this long. */
const QUIET_SECONDS = 1;

/**
 * A line filter in front of a daemon that you cannot change.
 *
 * @example
 * await new ProtoWrap({ listenPort: 1143, destPort: 143, maxLineLength: 100 }).run();
 */
export class ProtoWrap<Own = unknown> extends Server<WrapTable & Own> {
  static override options: OptionTable = wrapOptions;

  /** Lines that did not pass as they were, in this process. */
  readonly filtered: Record<Action, number> = {
    truncated: 0,
    dropped: 0,
    replaced: 0,
    answered: 0,
    closed: 0,
  };
  /** @internal */
  readonly [FILTER_LOG]: FilterLog = new FilterLog(this, () => this.showsLines);
  /** @internal */
  [MODULE_TESTS]: ModuleTests = {};
  /** What the setters have changed. It is kept across a stop and a start. */
  readonly #changed: { maxLineLength?: number; logLevel?: LevelName } = {};
  #rules: { -readonly [K in keyof LineRules]: LineRules[K] } = {
    maxLineLength: 0,
    onLongLine: 'close',
    hardLimit: 0,
  };
  #tests: { testLine?: LineTest | undefined; testReply: boolean | LineTest } = { testReply: false };
  #backends: BackendList | undefined;
  /** The format of the sessions' states. It is undefined if they cannot move. */
  #format: Format | undefined;

  constructor(options?: WrapOptions<Own>) {
    super(options);
    try {
      this.settleOptions(this.options);
    } catch (error) {
      // What is missing may yet come from flags, the conf file or a hook, and the start will check again.
      const flags = process.argv.slice(2).some((argument) => argument.startsWith('-'));
      const more = flags || this.#own.confFile || this.configureHook !== Server.prototype.configureHook;
      if (!(more && error instanceof PortwrightError && error.code === 'ERR_MISSING_OPTION')) throw error;
    }
  }

  /** Judges one of the client's lines. Override it, or give the option of the same name. */
  testLine(line: string, context: LineContext): Awaitable<Verdict> {
    const test = this.#tests.testLine;
    return test ? test(line, context) : true;
  }

  /** The same as `start`. */
  startServer(): Promise<this> {
    return this.start();
  }

  /** The same as `stop`. */
  stopServer(options?: { timeout?: number }): Promise<void> {
    return this.stop(options);
  }

  /** Every option's present value, as it would be given: one `listenPort` alone, and `logLevel` as its number. */
  getProp(): Record<string, unknown> {
    const now = { ...this.#own, ...this.#changed };
    const level = NUMBERED_LEVELS.indexOf(now.logLevel);
    return {
      ...now,
      destType: now.destType ?? (now.pipeCmd ? 'pipe' : 'ip'),
      listenPort: now.listenPort.length > 1 ? now.listenPort : now.listenPort[0],
      logLevel: level < 0 ? now.logLevel : level,
    };
  }

  /** Changes the limit in this process, also for open connections. */
  setMaxLineLength(bytes: number): void {
    this.#changed.maxLineLength = checked('maxLineLength', bytes, wrapOptions.maxLineLength.parse);
    this.#rules.maxLineLength = this.#changed.maxLineLength;
  }

  /** Changes the log level in this process. */
  setLogLevel(level: number | LevelName): void {
    this.#changed.logLevel = checked('logLevel', level, parseLevel);
    this.log.level = this.#changed.logLevel;
  }

  /** Returns Portwright's version. */
  version(): string {
    return version;
  }

  override processRequest(client: Connection): Promise<void> {
    client.fullDuplex = true;
    const context = new LineContext(client, this[OWN_CLUSTER]);
    return this.#serve(context, () => this.relay(context));
  }

  override processDatagram(): void {}

  /** Carries one client's conversation with the backend. */
  protected async relay(context: LineContext): Promise<void> {
    const backend = await this.openBackend(context.client);
    if (backend) await this.#pipe(context, backend, undefined);
  }

  /** Returns undefined, and logs a warning, if no backend can be reached. */
  protected async openBackend(client: Connection): Promise<Backend | undefined> {
    try {
      if (!this.#backends) return await startProgram(this.#own.pipeCmd ?? [], this.log);
      return dialledBackend(await this.#backends.dial(client));
    } catch (error) {
      this.log.warn({ peer: client.peer }, `The backend is unavailable. ${messageOf(error)}`);
      return undefined;
    }
  }

  /** @internal A subclass's own `relay` would not run in the new worker, so its sessions stay. */
  get [SESSION_KIND](): string | undefined {
    return this.relay === ProtoWrap.prototype.relay ? 'lines' : undefined;
  }

  /** @internal */
  get [TEST_NAMES](): readonly string[] {
    return ['testLine', 'testReply'];
  }

  /** @internal */
  get [BUSY_GREETING](): RegExp | undefined {
    return undefined;
  }

  /** @internal */
  [RESUME](context: LineContext, own: unknown): Promise<void> {
    // The session's format says what this is.
    const saved = own as SavedLineSession;
    return this.#pipe(context, dialledBackend(saved.backend), saved);
  }

  /** @internal */
  [STATE_FOR](context: LineContext, save: () => unknown): BuiltInState | undefined {
    return this.#format && sessionState(this.#format, context, save);
  }

  /** Counts and logs a line that did not pass. Its bytes, if given, show only at level 4. */
  protected noteFiltered(
    context: LineContext,
    action: Action,
    reason: string,
    line?: Buffer,
    mail?: MailFacts,
  ): void {
    this.filtered[action]++;
    this[SERVICES].counters.filteredLines++;
    this[FILTER_LOG].filtered(context, action, reason, { line, mail });
  }

  /** The client's test, if there is one. */
  protected testFor(context: LineContext): ((line: string) => Awaitable<Verdict>) | undefined {
    const present = this.#tests.testLine || this.testLine !== ProtoWrap.prototype.testLine;
    return present ? (line) => this.testLine(line, context) : undefined;
  }

  protected get maxLineLength(): number {
    return this.#rules.maxLineLength;
  }

  protected override settleOptions(options: Settings<WrapTable & Own>): Settings<WrapTable & Own> {
    return { ...options, ...settle(concrete(options)) };
  }

  protected override async loadResources(): Promise<void> {
    const options = this.#own;
    const services = this[SERVICES];
    const { maxLineLength, onLongLine, maxLineBytes: hardLimit, destPort, tests } = options;
    this.#rules = { maxLineLength: this.#changed.maxLineLength ?? maxLineLength, onLongLine, hardLimit };
    if (this.#changed.logLevel) this.log.level = this.#changed.logLevel;
    this[FILTER_LOG].warnsOnly = bundledView(this, wrapOptions)(options).warnOnly;
    const module = tests ? await importTests(tests, this[TEST_NAMES], services) : {};
    this[MODULE_TESTS] = module;
    if (options.testReply && module.testReply)
      services.warn('The tests module exports testReply, so the option of that name is not used.');
    this.#tests = {
      testLine: testFrom(module, 'testLine', wrapOptions.testLine) ?? options.testLine,
      testReply: testFrom(module, 'testReply', wrapOptions.testReply) ?? options.testReply,
    };
    const entries = await Promise.all(toList(destPort).map((port) => backendAt(port, options, services)));
    if (options.destCaFile && entries.every(({ dialer }) => /[/|](tcp|unix|ws)$/.test(dialer.name)))
      services.warn('destCaFile is not used, as no backend has TLS. Add /tls to destPort.');
    const { sendProxy, connectTimeout } = options;
    const warn = (client: Connection, message: string): void => this.log.warn({ peer: client.peer }, message);
    const rules = { sendProxy, connectTimeout, busyGreeting: this[BUSY_GREETING], warn };
    this.#backends = entries.length > 0 ? new BackendList(entries, rules) : undefined;
    services.backends.push(...entries.map(({ report }) => report));
    this.#letSessionsMove();
  }

  /** A subclass's own code around a session would not run in the new worker, so such sessions stay. */
  #letSessionsMove(): void {
    const { processRequest, openBackend } = ProtoWrap.prototype;
    const isStandard =
      this.#backends && this.processRequest === processRequest && this.openBackend === openBackend;
    const kind = isStandard && this[SESSION_KIND];
    this.#format = kind ? sessionFormat(kind) : undefined;
    if (!this.#format) return;
    const resume = (client: Connection, saved: SavedSession<unknown>): Promise<void> => {
      const context = restoredContext(client, this[OWN_CLUSTER], saved);
      return this.#serve(context, () => this[RESUME](context, saved.own));
    };
    this[SERVICES].resumers.push({ ...this.#format, resume });
  }

  get #own(): WrapSettings {
    return concrete(this.options);
  }

  async #serve(context: LineContext, relay: () => Promise<void>): Promise<void> {
    try {
      await relay();
    } catch (error) {
      this.noteFiltered(context, 'closed', 'the test failed');
      this[FILTER_LOG].testFailed(context, error);
    }
    if (!context.client.moved) this[FILTER_LOG].sessionEnded(context);
  }

  async #pipe(context: LineContext, backend: Backend, saved: SavedLineSession | undefined): Promise<void> {
    const { client } = context;
    const { halfCloseTimeout = this.#own.pipeCmd ? 3 : 300 } = this.#own;
    const session = new LineSession(client, backend, this.#filters(context), halfCloseTimeout, saved);
    const state = this[STATE_FOR](context, () => session.save());
    if (state) client.resumeState = state;
    offerToEndEarly(client, () => closeIfQuiet(client));
    try {
      const outcome = await session.pipe.run();
      if (client.moved) return;
      if (outcome?.side === 'backend')
        this.log.warn({ peer: client.peer }, `The backend failed. ${messageOf(outcome.error)}`);
      else if (session.pipe.endedMidLine)
        this.log.info({ peer: client.peer }, 'The backend closed in mid-line.');
    } finally {
      client.close();
      await backend.close();
    }
  }

  #filters(context: LineContext): MakeFilter {
    return (side, output, needed) => {
      const own = side === 'client' || this.#tests.testReply;
      if (!own && !needed) return undefined;
      const test =
        own === true ? this.testFor(context) : own ? (line: string) => own(line, context) : undefined;
      const rules = own === true ? this.#rules : { ...this.#rules, maxLineLength: 0 };
      const log = this[FILTER_LOG];
      const describe = (reason: string): string => (side === 'client' ? reason : `${reason}, in a reply`);
      const filtered: OnFiltered = (action, reason, line) =>
        this.noteFiltered(context, action, describe(reason), line);
      if (!log.warnsOnly) return new LineFilter(rules, test, output, filtered);
      return new WarningFilter(rules, test, output, {
        filtered,
        wouldFilter: (action, reason, line) => log.wouldFilter(context, action, describe(reason), { line }),
        failed: (error) => log.testFailed(context, error),
      });
    };
  }

  /** Whether a line's contents may reach the log. */
  protected get showsLines(): boolean {
    return this.log.isLevelEnabled('trace');
  }
}

function closeIfQuiet(client: Connection): boolean {
  const isQuiet = idleSeconds(client) >= QUIET_SECONDS;
  if (isQuiet) client.close();
  return isQuiet;
}
