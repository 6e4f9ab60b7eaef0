import type { EventEmitter } from 'eventemitter3';
import type { Connection } from '../connection/connection.ts';
import type { Datagram } from '../connection/datagram.ts';
import { counters, type Refusal, reasonOf } from '../counters.ts';
import { codeOf, toError } from '../errors.ts';
import type { Log } from '../log/log.ts';
import type { Awaitable, Listener } from '../protocol/protocol.ts';
import type { Gate } from './gate.ts';

export type Client = Connection | Datagram;

export interface ServerEvents {
  /** A listener has begun to serve. */
  listening: (listener: Listener) => void;
  /** A client was let in, and its handler is about to run. */
  connection: (client: Connection) => void;
  datagram: (datagram: Datagram) => void;
  denied: (client: Client, reason: string) => void;
  handlerError: (error: Error, client: Client) => void;
  /** No more clients will be taken. */
  drain: () => void;
  close: () => void;
}

/** The part of a server that sees each client. */
export interface Handlers {
  postAcceptHook(client: Client): Awaitable<void>;
  allowDenyHook(client: Client): Awaitable<boolean>;
  processRequest(client: Connection): Awaitable<void>;
  processDatagram(datagram: Datagram): Awaitable<void>;
  requestDeniedHook(client: Client): Awaitable<void>;
  postProcessRequestHook(client: Client, processed: boolean): Awaitable<void>;
  postClientConnectionHook(client: Client): Awaitable<void>;
}

/** Errors that are the peer's doing and not the handler's. */
const PEER_FAULTS = new Map<string | undefined, 'debug' | 'info'>([
  ['ERR_CONNECTION_CLOSED', 'debug'],
  ['ERR_IDLE_TIMEOUT', 'debug'],
  ['ERR_TLS_HANDSHAKE', 'debug'],
  ['ERR_SHORT_READ', 'debug'],
  ['ERR_WRITE_LIMIT', 'debug'],
  ['ERR_READ_LIMIT', 'info'],
]);

/** What every request of one running server shares. */
export class Site {
  readonly handlers: Handlers;
  readonly events: EventEmitter<ServerEvents>;
  readonly log: Log;
  readonly gate: Gate;

  constructor(handlers: Handlers, events: EventEmitter<ServerEvents>, log: Log, gate: Gate) {
    this.handlers = handlers;
    this.events = events;
    this.log = log;
    this.gate = gate;
  }

  refused(client: Client, refusal: Refusal, detail = ''): void {
    counters[refusal]++;
    const reason = reasonOf(refusal);
    if (this.log.enabled('debug'))
      this.log.logger.debug({ peer: client.peer, reason }, `Refused a client. ${detail}`.trim());
    this.events.emit('denied', client, reason);
  }

  failed(client: Client, thrown: unknown): void {
    const error = toError(thrown);
    const code = codeOf(error);
    const level = PEER_FAULTS.get(code);
    if (level) {
      if (this.log.enabled(level)) this.log.logger[level]({ peer: client.peer, code }, error.message);
      return;
    }
    counters.handlerErrors++;
    this.log.logger.error({ peer: client.peer, err: error }, 'A handler threw.');
    this.events.emit('handlerError', error, client);
  }
}
