import { constants, openSync } from 'node:fs';
import type { Counters } from '../counters.ts';
import { lazy } from '../lazy.ts';
import { requireModule } from '../libraries.ts';
import { type LogRecord, type LogSink, MAX_LOG_BACKLOG, toJsonLine, toTerminalLine } from '../log/record.ts';

type StreamName = 'stdout' | 'stderr';

/**
 * Node writes to a terminal synchronously, so Ctrl-S would freeze the process. A terminal is opened again, which
 * gives a descriptor that can be non-blocking without affecting the shell.
 */
function openStream(name: StreamName): NodeJS.WriteStream {
  const standard = process[name];
  let stream: NodeJS.WriteStream = standard;
  try {
    if (standard.isTTY) {
      const fd = openSync(`/proc/self/fd/${standard.fd}`, constants.O_RDWR | constants.O_NOCTTY);
      stream = new (requireModule<typeof import('node:tty')>('node:tty').WriteStream)(fd);
      Reflect.get(stream, '_handle').setBlocking(false);
    }
  } catch {
    // The terminal belongs to another user, as after `su`. It can only be written synchronously.
  }
  // Errors are ignored here, because each write's callback is told of its own failure.
  for (const one of new Set([standard, stream])) one.on('error', () => {});
  return stream;
}

const streams = { stdout: lazy(() => openStream('stdout')), stderr: lazy(() => openStream('stderr')) };

/** Settles when all that was printed has left the process. */
export function flushStandardStreams(): Promise<unknown> {
  const waiting = [process.stdout, process.stderr, streams.stdout(), streams.stderr()].filter(
    (stream) => stream.writableLength > 0,
  );
  return Promise.all(waiting.map((stream) => new Promise((resolve) => stream.write('', resolve))));
}

/** Writes to stdout or stderr, and never waits for the reader. */
export class StandardStreamSink implements LogSink {
  readonly #name: StreamName;
  readonly #counters: Counters;
  readonly #alwaysJson: boolean;

  /** Unless `alwaysJson`, a terminal gets readable lines. */
  constructor(name: StreamName, counters: Counters, alwaysJson = false) {
    this.#name = name;
    this.#counters = counters;
    this.#alwaysJson = alwaysJson;
  }

  write(record: LogRecord): void {
    this.print(process[this.#name].isTTY && !this.#alwaysJson ? toTerminalLine(record) : toJsonLine(record));
  }

  print(text: string | Uint8Array): void {
    const stream = streams[this.#name]();
    if (stream.writableLength >= MAX_LOG_BACKLOG) this.#counters.logRecordsDropped++;
    else stream.write(text, (error) => error && this.#counters.logRecordsDropped++);
  }
}
