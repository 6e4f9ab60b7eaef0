import type { Awaitable } from '../awaitable.ts';
import type { Connection } from '../connection/connection.ts';
import type { Datagram } from '../connection/datagram.ts';
import type { ServerListener } from '../protocol/protocol.ts';
import type { LIMIT_GOODBYE } from './limit-goodbye.ts';

export type Client = Connection | Datagram;

/** A server's events, and the arguments of each. */
export interface ServerEvents {
  /** A listener has begun to serve. */
  listening: (listener: ServerListener) => void;
  /** A client was let in, and its handler is about to run. */
  connection: (client: Connection) => void;
  datagram: (datagram: Datagram) => void;
  denied: (client: Client, reason: string) => void;
  handlerError: (error: Error, client: Client) => void;
  /** No more clients will be taken. */
  drain: () => void;
  close: () => void;
}

/** The methods of a server that are called for each client. */
export interface Handlers {
  readonly [LIMIT_GOODBYE]?: string;
  postAcceptHook(client: Client): Awaitable<void>;
  allowDenyHook(client: Client): Awaitable<boolean>;
  processRequest(client: Connection): Awaitable<void>;
  resumeRequest?(client: Connection, state: unknown): Awaitable<void>;
  processDatagram(datagram: Datagram): Awaitable<void>;
  requestDeniedHook(client: Client): Awaitable<void>;
  postProcessRequestHook(client: Client, processed: boolean): Awaitable<void>;
  postClientConnectionHook(client: Client): Awaitable<void>;
}
