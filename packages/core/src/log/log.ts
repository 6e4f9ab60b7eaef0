import { hostname } from 'node:os';
import type { Logger } from 'pino';
import { pino } from '../libraries.ts';
import { type LevelName, levels } from './levels.ts';
import type { LogRecord, LogSink } from './record.ts';

/** A pino logger that is loaded on first use, and whose sink and level can be changed at any time. */
export class Log {
  sink: LogSink;
  #level: LevelName = 'info';
  #logger: Logger | undefined;

  constructor(sink: LogSink) {
    this.sink = sink;
  }

  get logger(): Logger {
    if (!this.#logger) {
      const write = (line: string): void => this.sink.write(JSON.parse(line));
      this.#logger = pino()({ level: this.#level }, { write });
    }
    return this.#logger;
  }

  setLevel(level: LevelName): void {
    this.#level = level;
    if (this.#logger) this.#logger.level = level;
  }

  enabled(level: LevelName): boolean {
    return this.#logger ? this.#logger.isLevelEnabled(level) : levels[level] >= levels[this.#level];
  }

  /** Logs without pino. The supervisor uses this, and so saves the 30 ms that pino takes to load. */
  note(level: LevelName, msg: string, fields?: Partial<LogRecord>): void {
    if (this.enabled(level)) this.force(level, msg, fields);
  }

  /** As `note`, whatever the log's level is. */
  force(level: LevelName, msg: string, fields?: Partial<LogRecord>): void {
    this.sink.write({
      level: levels[level],
      time: Date.now(),
      pid: process.pid,
      hostname: hostname(),
      ...fields,
      msg,
    });
  }

  replaceSink(sink: LogSink): void {
    if (sink !== this.sink) this.sink.close?.();
    this.sink = sink;
  }
}
