import { hostname } from 'node:os';
import { inSharedContext } from '../async-context.ts';
import { connect } from '../client/dialer.ts';
import type { Connection } from '../connection/connection.ts';
import { sentBytes, unsentBytes } from '../connection/control.ts';
import type { Counters } from '../counters.ts';
import { type LogRecord, type LogSink, MAX_LOG_BACKLOG, toText } from '../log/record.ts';
import { priority } from '../log/syslog-codes.ts';
import type { LogSettings } from '../options/log-settings.ts';
import { isDatagram, namesPath } from '../ports/info.ts';
import { parseInfo } from '../ports/parse-info.ts';
import type { Preset } from '../protocol/preset.ts';

const MAX_WAITING = 1000;
/** rsyslog cuts a record at 8,096 bytes, and over TCP it takes the rest for a record of its own. */
const MAX_RECORD_BYTES = 8000;
const SHORTHAND = new Map([
  ['unix', '/dev/log|unixdgram'],
  ['native', '/dev/log|unixdgram'],
  ['stream', '/dev/log|unix'],
  ['udp', 'localhost:514/udp'],
  ['inet', 'localhost:514/udp'],
  ['tcp', 'localhost:514/tcp'],
]);

function shortenedToFit(text: string): string {
  if (Buffer.byteLength(text) <= MAX_RECORD_BYTES) return text;
  // This encodes only whole characters.
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(MAX_RECORD_BYTES - '...'.length));
  return `${text.slice(0, read)}...`;
}

/** Sends in the format of RFC 3164. Dials on the first record, and again whenever the connection is lost. */
export class SyslogSink implements LogSink {
  readonly #settings: LogSettings;
  readonly #port: string;
  readonly #terminator: string;
  /**
   * RFC 3164's HOSTNAME field with its trailing space. It is empty for a local daemon, which would take it for the
   * ident.
   */
  readonly #host: string;
  /** For each record that may not have been sent yet, the offset in the connection's output at which it ends. */
  #ends: number[] = [];
  readonly #preset: Preset;
  readonly #counters: Counters;
  /** The connection, or while it is being dialled, the messages that wait for it. */
  #connection: Connection | string[] | undefined;

  constructor(settings: LogSettings, preset: Preset, counters: Counters) {
    this.#preset = preset;
    this.#counters = counters;
    this.#settings = settings;
    const port = SHORTHAND.get(settings.syslogLogsock) ?? settings.syslogLogsock;
    this.#port = /^\/[^|]*$/.test(port) ? `${port}|unixdgram` : port;
    const infos = parseInfo(this.#port);
    this.#terminator = infos.some(isDatagram) ? '' : '\n';
    this.#host = infos.some(namesPath) ? '' : `${hostname().split('.')[0]} `;
  }

  write(record: LogRecord): void {
    const { syslogFacility, syslogIdent } = this.#settings;
    const [, month, day = '', , clock] = new Date(record.time).toString().split(' ');
    const head = `<${priority(syslogFacility, record.level)}>${month} ${day.replace(/^0/, ' ')} ${clock}`;
    const text =
      shortenedToFit(`${head} ${this.#host}${syslogIdent}[${record.pid}]: ${toText(record)}`) +
      this.#terminator;
    if (!this.#connection || (!Array.isArray(this.#connection) && !this.#connection.writable))
      inSharedContext(() => this.#dial([text]));
    else if (!Array.isArray(this.#connection)) this.#send(this.#connection, text);
    else if (this.#connection.length < MAX_WAITING) this.#connection.push(text);
    else this.#counters.logRecordsDropped++;
  }

  async #dial(waiting: string[]): Promise<void> {
    this.#connection = waiting;
    try {
      const connection = await connect(this.#preset, this.#port, { timeout: 5 });
      const ends: number[] = [];
      this.#ends = ends;
      connection.closed.then((error) => {
        // An error with nothing unsent still means one lost record, as when a datagram is refused after it has left.
        const unsent = ends.filter((end) => end > sentBytes(connection)).length;
        if (error) this.#counters.logRecordsDropped += Math.max(unsent, 1);
      });
      // Syslog sends nothing back, so this only notices that it has closed.
      connection
        .readWhile(() => true)
        .then(
          () => connection.close(),
          () => {},
        );
      for (const text of waiting) this.#send(connection, text);
      if (this.#connection === waiting) this.#connection = connection;
      else connection.close();
    } catch {
      this.#counters.logRecordsDropped += waiting.length;
      if (this.#connection === waiting) this.#connection = undefined;
    }
  }

  #send(connection: Connection, text: string): void {
    const bytesSent = sentBytes(connection);
    if (unsentBytes(connection) > MAX_LOG_BACKLOG) {
      this.#counters.logRecordsDropped++;
      return;
    }
    const end = (this.#ends.at(-1) ?? 0) + Buffer.byteLength(text);
    if ((this.#ends.at(-1) ?? 0) <= bytesSent || this.#ends.length > MAX_WAITING) {
      const firstUnsent = this.#ends.findIndex((one) => one > bytesSent);
      this.#ends.splice(0, firstUnsent < 0 ? Infinity : firstUnsent);
    }
    this.#ends.push(end);
    connection.write(text);
  }

  close(): void {
    if (!Array.isArray(this.#connection)) this.#connection?.close();
    this.#connection = undefined;
  }

  reopen(): void {
    this.close();
  }
}
