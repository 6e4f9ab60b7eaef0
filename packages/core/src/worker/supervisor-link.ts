import { once } from 'node:events';
import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Connection } from '../connection/connection.ts';
import { internalLink } from '../connection/control.ts';
import type { Counters } from '../counters.ts';
import { PortwrightError } from '../errors.ts';
import { FD, type WorkerBootstrap } from '../generation/bootstrap.ts';
import {
  MAX_MESSAGE_BYTES,
  type Manifest,
  type SupervisorMessage,
  type WorkerMessage,
} from '../generation/messages.ts';
import { type LogRecord, type LogSink, MAX_LOG_BACKLOG, shortened } from '../log/record.ts';
import { type Listener, SOCKET_DETAILS } from '../protocol/protocol.ts';
import { hasSys, needSys } from '../sys/libc.ts';
import { sendDescriptors } from '../sys/rights.ts';
import { makeOwn } from '../sys/socket.ts';
import { DirectTransport } from '../transport/direct-transport.ts';
import { StreamTransport } from '../transport/stream-transport.ts';
import { RunningSupervisor } from './running-supervisor.ts';

/** A worker's connection to its supervisor. Log records go through it, so logging needs no privileges or files. */
export class SupervisorLink implements LogSink {
  readonly supervisor: RunningSupervisor;
  readonly #socket = new Socket({ fd: FD.messages, readable: true, writable: true });
  readonly #counters: Counters;
  readonly #passing: WorkerBootstrap['passing'];

  constructor(
    bootstrap: WorkerBootstrap,
    counters: Counters,
    onMessage: (message: SupervisorMessage) => void,
  ) {
    this.#counters = counters;
    this.#passing = bootstrap.passing;
    this.supervisor = new RunningSupervisor(bootstrap);
    let partial = '';
    this.#socket.setEncoding('utf8').on('data', (text) => {
      const lines = (partial + text).split('\n');
      partial = lines.pop() ?? '';
      for (const line of lines) onMessage(JSON.parse(line));
    });
    // The supervisor has died, and no worker outlives it. A worker with relays replaces `process.exit` later.
    const exit = process.exit.bind(process);
    for (const event of ['end', 'error']) this.#socket.on(event, () => exit(1));
  }

  send(message: WorkerMessage | Manifest): void {
    this.#socket.write(`${JSON.stringify(message)}\n`);
  }

  get congested(): boolean {
    return this.#socket.writableLength > MAX_LOG_BACKLOG;
  }

  write(record: LogRecord): void {
    const line = `${JSON.stringify({ type: 'log', record })}\n`;
    if (this.congested) this.#counters.logRecordsDropped++;
    else if (Buffer.byteLength(line) > MAX_MESSAGE_BYTES) this.write(shortened(record));
    else this.#socket.write(line);
  }

  /** Sends a copy of each descriptor to the supervisor, and then closes the channel for them, unless links need it. */
  async handOver(listeners: readonly Listener[], keepsChannel: boolean): Promise<void> {
    const fds: number[] = [];
    for (const listener of listeners) {
      if (!Number.isInteger(listener.fd) || listener.fd < 0) {
        const message = `${listener.show()} has no descriptor to cross a reload. Give the listener an fd, or use start().`;
        throw new PortwrightError('ERR_INVALID_PROTOCOL', message);
      }
      const handle = listener[SOCKET_DETAILS]?.handle;
      if (this.#passing === 'handles' && handle) {
        // A bare handle, which Node's types do not know. A `net.Server` would start accepting in the supervisor.
        process.send?.('listener', handle as Socket);
        await once(process, 'message');
      } else {
        needSys(`Handing ${listener.show()} to the supervisor`);
        fds.push(listener.fd);
      }
    }
    // The supervisor reads the descriptors only after the manifest, and the socket holds fewer than 300 messages. So
    // we send as many in each as the supervisor can take.
    while (fds.length > 0)
      sendDescriptors(FD.descriptors, fds.splice(0, this.supervisor.descriptorsPerMessage));
    if (this.#passing === 'rights') closeSync(FD.descriptors);
    else if (process.connected && !keepsChannel) process.disconnect();
  }

  flush(): Promise<void> {
    return new Promise((resolve) => this.#socket.write('', () => resolve()));
  }
}

export function linkToSupervisorHub({ hubFd }: RunningSupervisor): Connection {
  if (!hasSys())
    return internalLink(new StreamTransport(new Socket({ fd: hubFd, readable: true, writable: true }), {}));
  makeOwn(hubFd);
  return internalLink(new DirectTransport(hubFd));
}
