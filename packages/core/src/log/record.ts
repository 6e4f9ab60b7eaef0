import { inspect } from 'node:util';
import { textOf } from '../errors.ts';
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

/** Escapes control characters, so that no text can start a line of its own or send commands to a terminal. */
function escapeControls(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029]/gu,
    (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The fields that a record always has, and that a caller's fields of the same name must not replace. */
const RESERVED = ['level', 'time', 'pid'];
const HEAD = /^\{"level":(\d+),"time":(\d+),"pid":(\d+),/;
const SHORTENED_TEXT = 8192;

/** Reads a line from pino. A field with a reserved name gets an underscore before it. */
export function fromPinoLine(line: string): LogRecord {
  const [head = '{', level, time, pid] = HEAD.exec(line) ?? [];
  const fields = JSON.parse(`{${line.slice(head.length)}`);
  for (const name of RESERVED) {
    if (!Object.hasOwn(fields, name)) continue;
    fields[`_${name}`] = fields[name];
    delete fields[name];
  }
  if (fields.msg !== undefined) fields.msg = messageText(fields.msg);
  return { level: Number(level), time: Number(time), pid: Number(pid), ...fields };
}

export function messageText(value: unknown): string {
  return typeof value === 'object' ? inspect(value, { breakLength: Infinity }) : textOf(value);
}

/** Returns a short form of a record that is too large or too deep to be written. */
export function shortened({ level, time, pid, hostname, msg = '', ...fields }: LogRecord): LogRecord {
  const truncated = messageText(fields).slice(0, SHORTENED_TEXT);
  return { level, time, pid, truncated, msg: msg.slice(0, SHORTENED_TEXT) };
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
    typeof err === 'object' && err !== null && 'stack' in err ? textOf(err.stack).split('\n') : [];
  const [first = '', ...more] = (record.msg ?? '').split('\n');
  // Further lines are set off by a bar, so that none can pass for a record.
  const below = [...more, ...stack].map((line) => `    | ${escapeControls(line)}\n`).join('');
  const clock = new Date(record.time).toTimeString().slice(0, 8);
  return `${clock} ${level.padEnd(5)} [${record.pid}] ${toText({ ...record, msg: first })}\n${below}`;
}

/** How many bytes may wait for a stalled reader before records are dropped. */
export const MAX_LOG_BACKLOG: number = 1024 * 1024;
