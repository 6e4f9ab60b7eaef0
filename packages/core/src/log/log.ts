import { hostname } from 'node:os';
import type { LogFn, Logger, LoggerOptions } from 'pino';
import { type Counters, type Loss, reasonOf } from '../counters.ts';
import { pino } from '../libraries.ts';
import { type LevelName, levels } from './levels.ts';
import { fromPinoLine, type LogRecord, type LogSink, messageText, shortened } from './record.ts';

const WARNING_INTERVAL_MS = 10_000;

/** pino throws for a field with a throwing getter, and the like. The record is then logged as text. */
function logSafely(this: Logger, args: Parameters<LogFn>, method: LogFn): void {
  try {
    method.apply(this, args);
  } catch {
    method.call(this, args.map(messageText).join(' '));
  }
}

/** A pino logger that is loaded on first use, and whose sink and level can be changed at any time. */
export class Log {
  sink: LogSink;
  readonly #counters: Counters;
  /** When each kind of warning was last logged. A peer cannot add kinds, so the map stays small. */
  readonly #warnedAt = new Map<string, number>();
  #level: LevelName = 'info';
  #logger: Logger | undefined;
  #adopted = false;

  constructor(sink: LogSink, counters: Counters) {
    this.#counters = counters;
    this.sink = sink;
  }

  get logger(): Logger {
    if (!this.#logger) {
      const hooks: LoggerOptions['hooks'] = { logMethod: logSafely };
      this.#logger = pino()(
        { level: this.#level, hooks },
        { write: (line) => this.write(fromPinoLine(line)) },
      );
    }
    return this.#logger;
  }

  /** Sends everything to the application's logger from now on, which keeps its own level. */
  adopt(logger: Logger): void {
    this.#logger = logger;
    this.#adopted = true;
    this.replaceSink({
      write: ({ level, time: _time, pid: _pid, hostname: _host, msg, ...fields }) =>
        Reflect.get(logger, logger.levels.labels[level] ?? 'info').call(logger, fields, msg),
    });
  }

  setLevel(level: LevelName): void {
    this.#level = level;
    if (this.#logger && !this.#adopted) this.#logger.level = level;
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
    this.write({
      level: levels[level],
      time: Date.now(),
      pid: process.pid,
      hostname: hostname(),
      ...fields,
      msg,
    });
  }

  /** Logs at most one warning of each kind in ten seconds, so that peers cannot fill the log. */
  warnRarely(kind: string, message: string): void {
    if (performance.now() - (this.#warnedAt.get(kind) ?? -Infinity) < WARNING_INTERVAL_MS) return;
    this.#warnedAt.set(kind, performance.now());
    this.note('warn', message);
  }

  /** Counts and logs clients that we have ended through no fault of theirs. `why` is a whole sentence. */
  lost(loss: Loss, count: number, why: string, fields?: Partial<LogRecord>): void {
    if (count === 0) return;
    this.#counters[loss] += count;
    const level = loss === 'lostByExit' || loss === 'lostByMove' ? 'error' : 'warn';
    this.note(level, `${count} ${count === 1 ? 'client is' : 'clients are'} lost. ${why}`, {
      ...fields,
      connections: count,
      reason: reasonOf(loss),
    });
  }

  /** Never throws. A record that the sink cannot take whole is shortened. */
  write(record: LogRecord): void {
    try {
      this.sink.write(record);
    } catch {
      try {
        this.sink.write(shortened(record));
      } catch {
        this.#counters.logRecordsDropped++;
      }
    }
  }

  replaceSink(sink: LogSink): void {
    if (sink !== this.sink) this.sink.close?.();
    this.sink = sink;
  }
}
