import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Counters } from '../counters.ts';
import { messageOf, PortwrightError, quote } from '../errors.ts';
import { type LogRecord, type LogSink, toJsonLine } from '../log/record.ts';

export class FileSink implements LogSink {
  readonly #counters: Counters;
  readonly #path: string;
  #fd: number | undefined;
  /** The last line was only partly written, as on a full disk, so the next must start with a line end. */
  #torn = false;

  constructor(path: string, counters: Counters) {
    this.#counters = counters;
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
      this.#counters.logRecordsDropped++;
    }
  }

  close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }
}
