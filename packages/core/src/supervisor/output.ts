import type { Readable } from 'node:stream';
import { explain } from '../errors.ts';
import type { Log } from '../log/log.ts';
import { openSink, type SinkServices } from '../log-sinks/open.ts';
import { StandardStreamSink } from '../log-sinks/standard-stream.ts';
import type { Settings } from '../options/catalogue.ts';
import { type LogSettings, logSettingsOf } from '../options/log-settings.ts';

/** The one writer of the log, for the supervisor and all its workers, and of whatever they print. */
export class Output {
  readonly log: Log;
  readonly stderr: StandardStreamSink;
  readonly #stdout: StandardStreamSink;
  readonly #services: SinkServices;
  #settings: LogSettings;
  readonly #custom: boolean;

  constructor(log: Log, settings: Settings, services: SinkServices) {
    const { logFunction } = settings;
    this.log = log;
    this.stderr = new StandardStreamSink('stderr', services.counters);
    this.#stdout = new StandardStreamSink('stdout', services.counters);
    this.#services = services;
    this.#settings = logSettingsOf(settings);
    this.#custom = logFunction !== undefined || settings.logger !== undefined;
    log.replaceSink(logFunction ? { write: logFunction } : openSink(settings, services));
    log.setLevel(settings.logLevel);
    if (settings.logger) log.adopt(settings.logger);
  }

  get onStderr(): boolean {
    return !this.#custom && !this.#settings.logFile;
  }

  /** Throws if a generation's log cannot be opened, so that the reload fails before it takes effect. */
  check(settings: LogSettings): void {
    if (this.#differs(settings)) openSink(settings, this.#services).close?.();
  }

  adopt(settings: LogSettings): void {
    this.#attempt(() => this.#differs(settings) && this.log.replaceSink(openSink(settings, this.#services)));
    this.#settings = settings;
    this.log.setLevel(settings.logLevel);
  }

  reopen(): void {
    this.#attempt(() => this.log.sink.reopen?.());
  }

  /** With a log file, what a worker prints goes there too, as it does under Net::Server. */
  relay(stream: Readable, name: 'stdout' | 'stderr', pid: () => number | undefined): void {
    stream.on('error', () => {});
    stream.on('data', (chunk: Buffer) => {
      if (this.#settings.logFile) {
        this.log.force(name === 'stderr' ? 'warn' : 'info', chunk.toString().trimEnd(), {
          pid: pid() ?? 0,
          stream: name,
        });
      } else {
        (name === 'stderr' ? this.stderr : this.#stdout).print(chunk);
      }
    });
  }

  #differs(settings: LogSettings): boolean {
    const where = (one: LogSettings): string => JSON.stringify({ ...one, logLevel: undefined });
    return !this.#custom && where(settings) !== where(this.#settings);
  }

  #attempt(step: () => unknown): void {
    try {
      step();
    } catch (error) {
      this.log.note('error', explain(error));
    }
  }
}
