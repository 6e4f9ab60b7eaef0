import type { Counters } from '../counters.ts';
import { type LogRecord, type LogSink, MAX_LOG_BACKLOG, toJsonLine, toTerminalLine } from '../log/record.ts';

function ignoreError(): void {}

/** Writes to stdout or stderr: readable lines on a terminal, JSON otherwise. */
export class StandardStreamSink implements LogSink {
  readonly #name: 'stdout' | 'stderr';
  readonly #counters: Counters;

  constructor(name: 'stdout' | 'stderr', counters: Counters) {
    this.#name = name;
    this.#counters = counters;
  }

  write(record: LogRecord): void {
    this.print(process[this.#name].isTTY ? toTerminalLine(record) : toJsonLine(record));
  }

  print(text: string | Uint8Array): void {
    const stream = process[this.#name];
    if (!stream.listeners('error').includes(ignoreError)) stream.on('error', ignoreError);
    if (stream.writableLength >= MAX_LOG_BACKLOG) this.#counters.logRecordsDropped++;
    else stream.write(text, (error) => error && this.#counters.logRecordsDropped++);
  }
}
