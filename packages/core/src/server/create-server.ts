import type { Awaitable } from '../awaitable.ts';
import type { Connection } from '../connection/connection.ts';
import type { Datagram } from '../connection/datagram.ts';
import type { Adapter } from '../dispatch/adapters.ts';

export type ConnectionHandler = (client: Connection) => Awaitable<void>;
export type DatagramHandler = (datagram: Datagram) => Awaitable<void>;

export type ServerHandlers =
  | ConnectionHandler
  | {
      processRequest?: ConnectionHandler;
      processDatagram?: DatagramHandler;
      resumeRequest?(client: Connection, state: unknown): Awaitable<void>;
    };

/** What an adapter needs of the server that `createServer` makes for it. */
interface Needs {
  /** Defaults for its options. */
  options: object;
  /** Runs as the server starts, so that a failure fails the start or the reload. */
  prepare?(): Promise<void>;
  adapter: Adapter;
}

const needs = new WeakMap<ConnectionHandler, Needs>();

export function withNeeds(handler: ConnectionHandler, needed: Needs): ConnectionHandler {
  needs.set(handler, needed);
  return handler;
}

/** Returns the adapter behind a handler, if the handler is that of `httpHandler` or `netHandler`. */
export function adapterOf(handler: ConnectionHandler): Adapter | undefined {
  return needs.get(handler)?.adapter;
}

/** Gives a server its handlers without a subclass. A kind of client that has no handler is ignored. */
export function withHandlers<S extends object>(make: (defaults: object) => S, handler: ServerHandlers): S {
  const handlers = typeof handler === 'function' ? { processRequest: handler } : handler;
  const needed = handlers?.processRequest && needs.get(handlers.processRequest);
  return Object.assign(
    make(needed?.options ?? {}),
    { processRequest() {}, processDatagram() {} },
    needed?.prepare && { loadResources: needed.prepare },
    handlers,
  );
}
