import { connect } from '../client/dialer.ts';
import type { Connection } from '../connection/connection.ts';
import type { Counters } from '../counters.ts';
import { type LogRecord, type LogSink, toText } from '../log/record.ts';
import { priority } from '../log/syslog-codes.ts';
import type { LogSettings } from '../options/log-settings.ts';
import { isDatagram } from '../ports/info.ts';
import { parseInfo } from '../ports/parse-info.ts';
import type { Preset } from '../protocol/preset.ts';

const MAX_WAITING = 1000;
const MAX_MESSAGE = 8000;
const SHORTHAND = new Map([
  ['unix', '/dev/log|unixdgram'],
  ['native', '/dev/log|unixdgram'],
  ['stream', '/dev/log|unix'],
  ['udp', 'localhost:514/udp'],
  ['inet', 'localhost:514/udp'],
  ['tcp', 'localhost:514/tcp'],
]);

/** Sends in the format of RFC 3164. Dials on the first record, and again whenever the connection is lost. */
export class SyslogSink implements LogSink {
  readonly #settings: LogSettings;
  readonly #port: string;
  readonly #terminator: string;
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
    const framed = parseInfo(this.#port).some(isDatagram);
    this.#terminator = framed ? '' : '\n';
  }

  write(record: LogRecord): void {
    const { syslogFacility, syslogIdent } = this.#settings;
    const [, month, day = '', , clock] = new Date(record.time).toString().split(' ');
    const head = `<${priority(syslogFacility, record.level)}>${month} ${day.replace(/^0/, ' ')} ${clock}`;
    const text = `${head} ${syslogIdent}[${record.pid}]: ${toText(record).slice(0, MAX_MESSAGE)}${this.#terminator}`;
    if (!this.#connection || (!Array.isArray(this.#connection) && !this.#connection.writable))
      this.#dial([text]);
    else if (!Array.isArray(this.#connection)) this.#connection.write(text);
    else if (this.#connection.length < MAX_WAITING) this.#connection.push(text);
    else this.#counters.logRecordsDropped++;
  }

  async #dial(waiting: string[]): Promise<void> {
    this.#connection = waiting;
    try {
      const connection = await connect(this.#preset, this.#port, { timeout: 5, maxWriteBytes: '1M' });
      for (const text of waiting) connection.write(text);
      if (this.#connection === waiting) this.#connection = connection;
      else connection.close();
    } catch {
      this.#counters.logRecordsDropped += waiting.length;
      if (this.#connection === waiting) this.#connection = undefined;
    }
  }

  close(): void {
    if (!Array.isArray(this.#connection)) this.#connection?.close();
    this.#connection = undefined;
  }

  reopen(): void {
    this.close();
  }
}
