import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { resolve } from 'node:path';
import { counters } from '../counters.ts';
import { messageOf, PortwrightError, quote } from '../errors.ts';
import { lazy } from '../lazy.ts';
import type { Settings } from '../options/catalogue.ts';
import { type LogRecord, type LogSink, toJsonLine, toTerminalLine } from './record.ts';
import { SyslogSink } from './syslog.ts';

export type LogSettings = Pick<
  Settings,
  'logLevel' | 'logFile' | 'syslogIdent' | 'syslogFacility' | 'syslogLogsock'
>;

/** How much may wait for a stalled reader before records are dropped. */
export const MAX_LOG_BACKLOG: number = 1024 * 1024;

export function logSettingsOf({
  logLevel,
  logFile,
  syslogIdent,
  syslogFacility,
  syslogLogsock,
}: LogSettings): LogSettings {
  return { logLevel, logFile, syslogIdent, syslogFacility, syslogLogsock };
}

export function openSink(settings: LogSettings): LogSink {
  if (!settings.logFile) return stderrSink;
  return /^(sys::)?syslog$/i.test(settings.logFile)
    ? new SyslogSink(settings)
    : new FileSink(settings.logFile);
}

const stderr = lazy(() => process.stderr.on('error', () => counters.logRecordsDropped++));

export function writeToStderr(text: string | Uint8Array): void {
  if (stderr().writableLength < MAX_LOG_BACKLOG) stderr().write(text);
  else counters.logRecordsDropped++;
}

export const stderrSink: LogSink = {
  write: (record) => writeToStderr(stderr().isTTY ? toTerminalLine(record) : toJsonLine(record)),
};

class FileSink implements LogSink {
  readonly #path: string;
  #fd: number | undefined;
  /** A full disk can take half a line; the next record must not run on from it. */
  #torn = false;

  constructor(path: string) {
    this.#path = resolve(path);
    this.reopen();
  }

  /** If this throws, the old file stays in use. */
  reopen(): void {
    const { O_WRONLY, O_APPEND, O_CREAT, O_NONBLOCK } = constants;
    try {
      const fd = openSync(this.#path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK, 0o640);
      this.close();
      this.#fd = fd;
    } catch (cause) {
      const message = `Cannot open the log file ${quote(this.#path)}: ${messageOf(cause)}. Check its directory and rights.`;
      throw new PortwrightError('ERR_LOG_FILE', message, { cause });
    }
  }

  write(record: LogRecord): void {
    if (this.#fd === undefined) return;
    const line = Buffer.from((this.#torn ? '\n' : '') + toJsonLine(record));
    try {
      this.#torn = writeSync(this.#fd, line) < line.length;
    } catch {
      counters.logRecordsDropped++;
    }
  }

  close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }
}
