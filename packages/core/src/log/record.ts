import { levels } from './levels.ts';

/** One entry, as pino writes it. */
export interface LogRecord {
  level: number;
  time: number;
  pid: number;
  msg?: string;
  [field: string]: unknown;
}

/** Where records go. It never blocks for long and never throws: a record that cannot go is dropped. */
export interface LogSink {
  write(record: LogRecord): void;
  reopen?(): void;
  close?(): void;
}

/** Whoever wrote the text, it cannot start a line of its own or steer a terminal. */
function escapeControls(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029]/gu,
    (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function toJsonLine(record: LogRecord): string {
  return `${escapeControls(JSON.stringify(record))}\n`;
}

/** The message and its fields on one line. */
export function toText({ level, time, pid, hostname, msg = '', ...fields }: LogRecord): string {
  const pairs = Object.entries(fields).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  return escapeControls(msg + pairs.join(''));
}

export function toTerminalLine({ err, ...record }: LogRecord): string {
  const level = Object.entries(levels).find(([, number]) => number >= record.level)?.[0] ?? '';
  const stack =
    typeof err === 'object' && err !== null && 'stack' in err ? String(err.stack).split('\n') : [];
  const [first = '', ...more] = (record.msg ?? '').split('\n');
  // Further lines are set off by a bar, so that none can pass for a record.
  const below = [...more, ...stack].map((line) => `    | ${escapeControls(line)}\n`).join('');
  const clock = new Date(record.time).toTimeString().slice(0, 8);
  return `${clock} ${level.padEnd(5)} [${record.pid}] ${toText({ ...record, msg: first })}\n${below}`;
}

/** How many bytes may wait for a stalled reader before records are dropped. */
export const MAX_LOG_BACKLOG: number = 1024 * 1024;
