import type { Awaitable } from '../awaitable.ts';
import type { Connection } from '../connection/connection.ts';
import type { Datagram } from '../connection/datagram.ts';

export type ConnectionHandler = (client: Connection) => Awaitable<void>;
export type DatagramHandler = (datagram: Datagram) => Awaitable<void>;

export type ServerHandlers =
  | ConnectionHandler
  | {
      processRequest?: ConnectionHandler;
      processDatagram?: DatagramHandler;
      resumeRequest?(client: Connection, state: unknown): Awaitable<void>;
    };

/** Gives a server its handlers without a subclass. A kind of client that has no handler is ignored. */
export function withHandlers<S extends object>(server: S, handler: ServerHandlers): S {
  const handlers = typeof handler === 'function' ? { processRequest: handler } : handler;
  return Object.assign(server, { processRequest() {}, processDatagram() {} }, handlers);
}
