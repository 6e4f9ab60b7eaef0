import { once } from 'node:events';
import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import { counters } from '../counters.ts';
import { PortwrightError } from '../errors.ts';
import type { LogRecord, LogSink } from '../log/record.ts';
import { MAX_LOG_BACKLOG } from '../log/sinks.ts';
import type { Listener } from '../protocol/protocol.ts';
import { needSys } from '../sys/libc.ts';
import { sendDescriptor } from '../sys/rights.ts';
import { type Briefing, FD } from './briefing.ts';
import { MAX_REPORT_BYTES, type Manifest, type Order, type Report } from './messages.ts';

/** A worker's line to its supervisor. Logs go up it too, so they need no rights and survive a chroot. */
export class SupervisorLink implements LogSink {
  readonly #socket = new Socket({ fd: FD.messages, readable: true, writable: true });
  readonly #passing: Briefing['passing'];

  constructor({ passing }: Briefing, obey: (order: Order) => void) {
    this.#passing = passing;
    let partial = '';
    this.#socket.setEncoding('utf8').on('data', (text) => {
      const lines = (partial + text).split('\n');
      partial = lines.pop() ?? '';
      for (const line of lines) obey(JSON.parse(line));
    });
    // The supervisor has died, and no worker outlives it.
    for (const event of ['end', 'error']) this.#socket.on(event, () => process.exit(1));
  }

  send(message: Report | Manifest): void {
    this.#socket.write(`${JSON.stringify(message)}\n`);
  }

  get congested(): boolean {
    return this.#socket.writableLength > MAX_LOG_BACKLOG;
  }

  write(record: LogRecord): void {
    const line = `${JSON.stringify({ type: 'log', record })}\n`;
    if (this.congested || Buffer.byteLength(line) > MAX_REPORT_BYTES) counters.logRecordsDropped++;
    else this.#socket.write(line);
  }

  /** Sends a copy of each descriptor, and then shuts the way that they went. */
  async handOver(listeners: readonly Listener[]): Promise<void> {
    for (const listener of listeners) {
      if (!Number.isInteger(listener.fd) || listener.fd < 0) {
        const message = `${listener.show()} has no descriptor to cross a reload. Give the listener an fd, or use start().`;
        throw new PortwrightError('ERR_INVALID_PROTOCOL', message);
      }
      if (this.#passing === 'handles' && listener.handle) {
        // Node's types know only the sockets around a handle, which would start accepting on arrival.
        process.send?.('listener', listener.handle as Socket);
        await once(process, 'message');
      } else {
        needSys(`Handing ${listener.show()} to the supervisor`);
        sendDescriptor(FD.descriptors, listener.fd);
      }
    }
    if (this.#passing === 'rights') closeSync(FD.descriptors);
    else if (process.connected) process.disconnect();
  }

  flush(): Promise<void> {
    return new Promise((resolve) => this.#socket.write('', () => resolve()));
  }
}
