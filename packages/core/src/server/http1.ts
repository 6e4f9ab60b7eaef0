import type { Server as HttpServer, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Connection } from '../connection/connection.ts';
import type { ConnectionHandler } from './create-server.ts';
import { handTo, socketOf } from './net.ts';

/** At a stop, a keep-alive connection with no request under way gets this long to send one. */
const IDLE_GRACE_MS = 500;

interface HttpClient {
  client: Connection;
  responses: Set<ServerResponse>;
  idleTimer?: NodeJS.Timeout;
  /** It has become a WebSocket or a tunnel, which ends when its application says so. */
  upgraded?: boolean;
}

/** In a drain, each connection's next response says `Connection: close`, so no client meets a closed socket. */
export function http1Handler(server: HttpServer): ConnectionHandler {
  const clients = new WeakMap<Duplex, HttpClient>();
  server.prependListener('request', (request, response) => {
    const state = clients.get(request.socket);
    if (!state) return;
    clearTimeout(state.idleTimer);
    if (state.client.draining) response.shouldKeepAlive = false;
    state.responses.add(response);
    response.once('close', () => state.responses.delete(response));
  });
  // This is when node:http starts to enforce headersTimeout and requestTimeout.
  server.emit('listening');
  for (const event of ['upgrade', 'connect']) {
    // If ours were the only listener, Node would treat such requests as handled.
    if (server.listenerCount(event) === 0) continue;
    server.prependListener(event, (_request, socket: Duplex) => {
      const state = clients.get(socket);
      if (state) state.upgraded = true;
    });
  }

  return async (client) => {
    const stream = socketOf(client);
    const state: HttpClient = { client, responses: new Set() };
    clients.set(stream, state);
    client.onDrain((phase) => {
      for (const response of state.responses) if (!response.headersSent) response.shouldKeepAlive = false;
      if (phase !== 'closing' || state.responses.size > 0) return;
      state.idleTimer = setTimeout(() => state.upgraded || stream.end(), IDLE_GRACE_MS);
    });
    handTo(server, stream, client);
    await client.closed;
    clearTimeout(state.idleTimer);
  };
}
