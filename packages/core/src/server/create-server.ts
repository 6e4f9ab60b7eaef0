import type { Connection } from '../connection/connection.ts';
import type { Datagram } from '../connection/datagram.ts';
import type { ServerOptions } from '../options/catalogue.ts';
import type { Awaitable } from '../protocol/protocol.ts';
import { Server } from './server.ts';

export type ConnectionHandler = (client: Connection) => Awaitable<void>;
export type DatagramHandler = (datagram: Datagram) => Awaitable<void>;

/**
 * A server without a subclass. A kind of client that has no handler is ignored.
 *
 * @example
 * await createServer({ port: 7000 }, (client) => client.write('hello\r\n')).run();
 */
export function createServer(
  options: ServerOptions,
  handler: ConnectionHandler | { processRequest?: ConnectionHandler; processDatagram?: DatagramHandler },
): Server {
  const handlers = typeof handler === 'function' ? { processRequest: handler } : handler;
  return Object.assign(new Server(options), { processRequest() {}, processDatagram() {} }, handlers);
}
