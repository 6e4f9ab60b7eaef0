import { connect } from '../connection/connect.ts';
import type { Connection } from '../connection/connection.ts';
import { counters } from '../counters.ts';
import { isDatagram } from '../ports/info.ts';
import { parseInfo } from '../ports/parse-info.ts';
import { type LogRecord, type LogSink, toText } from './record.ts';
import type { LogSettings } from './sinks.ts';
import { priority } from './syslog-codes.ts';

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

/** Sends in the format of RFC 3164. Dials on the first record, and again whenever the line has dropped. */
export class SyslogSink implements LogSink {
  readonly #settings: LogSettings;
  readonly #port: string;
  readonly #terminator: string;
  #line: Connection | string[] | undefined;

  constructor(settings: LogSettings) {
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
    if (!this.#line || (!Array.isArray(this.#line) && !this.#line.writable)) this.#dial([text]);
    else if (!Array.isArray(this.#line)) this.#line.write(text);
    else if (this.#line.length < MAX_WAITING) this.#line.push(text);
    else counters.logRecordsDropped++;
  }

  async #dial(waiting: string[]): Promise<void> {
    this.#line = waiting;
    try {
      const connection = await connect(this.#port, { timeout: 5, maxWriteBytes: '1M' });
      for (const text of waiting) connection.write(text);
      if (this.#line === waiting) this.#line = connection;
      else connection.close();
    } catch {
      counters.logRecordsDropped += waiting.length;
      if (this.#line === waiting) this.#line = undefined;
    }
  }

  close(): void {
    if (!Array.isArray(this.#line)) this.#line?.close();
    this.#line = undefined;
  }

  reopen(): void {
    this.close();
  }
}
