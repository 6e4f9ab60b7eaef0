import type { Readable } from 'node:stream';
import { counters } from '../counters.ts';
import { explain } from '../errors.ts';
import { lazy } from '../lazy.ts';
import type { Log } from '../log/log.ts';
import type { LogRecord } from '../log/record.ts';
import {
  type LogSettings,
  logSettingsOf,
  MAX_LOG_BACKLOG,
  openSink,
  stderrSink,
  writeToStderr,
} from '../log/sinks.ts';

const stdout = lazy(() => process.stdout.on('error', () => counters.logRecordsDropped++));

/** The one writer of the log, for the supervisor and all its workers, and of whatever they print. */
export class Output {
  readonly log: Log;
  #settings: LogSettings;
  readonly #custom: boolean;

  constructor(log: Log, settings: LogSettings, logFunction: ((record: LogRecord) => void) | undefined) {
    this.log = log;
    this.#settings = logSettingsOf(settings);
    this.#custom = logFunction !== undefined;
    log.replaceSink(logFunction ? { write: logFunction } : openSink(settings));
    log.setLevel(settings.logLevel);
  }

  get onStderr(): boolean {
    return this.log.sink === stderrSink;
  }

  /** Throws if a generation's log could not be opened, so that it fails before it is committed to. */
  check(settings: LogSettings): void {
    if (this.#differs(settings)) openSink(settings).close?.();
  }

  adopt(settings: LogSettings): void {
    this.#attempt(() => this.#differs(settings) && this.log.replaceSink(openSink(settings)));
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
      } else if (name === 'stderr') writeToStderr(chunk);
      else if (stdout().writableLength < MAX_LOG_BACKLOG) stdout().write(chunk);
      else counters.logRecordsDropped++;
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
