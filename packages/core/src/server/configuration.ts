import type { Log } from '../log/log.ts';
import { openSink } from '../log-sinks/open.ts';
import type { ServerOptions, Settings } from '../options/catalogue.ts';
import type { OptionTable } from '../options/option.ts';
import { mergeSettings } from '../options/settings.ts';
import type { ServerServices } from '../protocol/preset.ts';
import type { Runner } from '../worker/lifecycle.ts';
import { advise } from './advice.ts';

interface Settler<Own, Bundled> {
  /** The server's `settleOptions`. */
  settle(settings: Settings<Own, Bundled>): Settings<Own, Bundled>;
}

/** A server's options, from those in its code to the final ones, and the log that they describe. */
export class Configuration<Own, Bundled> {
  readonly table: OptionTable;
  readonly #given: ServerOptions<Own, Bundled> | undefined;
  readonly #services: ServerServices;
  readonly #settler: Settler<Own, Bundled>;
  #settings: Settings<Own, Bundled> | undefined;

  constructor(
    table: OptionTable,
    given: ServerOptions<Own, Bundled> | undefined,
    services: ServerServices,
    settler: Settler<Own, Bundled>,
  ) {
    this.table = table;
    this.#given = given;
    this.#services = services;
    this.#settler = settler;
  }

  /** Before `apply`, these are only the options that were given in code. */
  get settings(): Settings<Own, Bundled> {
    this.#settings ??= mergeSettings<Own, Bundled>(this.table, { code: { ...this.#given } });
    return this.#settings;
  }

  /** The options as they would be with no hook. It changes nothing. */
  peek(args: readonly string[]): Settings {
    return this.#services.builtIn(this.#merge(args, {}, () => {}));
  }

  /** Returns its warnings instead of logging them, as under inetd stderr may still lead to the client. */
  apply(runner: Runner, fromHook: object, log: Log): string[] {
    const warnings: string[] = [];
    const settings = this.#merge(runner.args, fromHook, (text) => warnings.push(text));
    this.#settings = settings;
    const { logFunction: write, logLevel, logger } = this.#services.builtIn(settings);
    log.replaceSink(write ? { write } : (runner.sink?.(settings) ?? openSink(settings, this.#services)));
    log.setLevel(logLevel);
    if (logger) log.adopt(logger);
    return runner.quiet
      ? []
      : [...warnings, ...advise(this.#services.builtIn(settings)), ...this.#services.preset.advise(settings)];
  }

  #merge(
    args: readonly string[] | undefined,
    code: object,
    warn: (message: string) => void,
  ): Settings<Own, Bundled> {
    const { readFile } = this.#services.cache;
    const sources = { code: { ...this.#given, ...code }, args, warn, readFile };
    return this.#settler.settle(mergeSettings<Own, Bundled>(this.table, sources));
  }
}
