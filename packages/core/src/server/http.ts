import type { Server as HttpServer, RequestListener, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Connection } from '../connection/connection.ts';
import { requireModule } from '../libraries.ts';
import type { ConnectionHandler } from './create-server.ts';

/** At a stop, a keep-alive connection with no request under way gets this long to send one. */
const IDLE_GRACE_MS = 500;

interface HttpClient {
  client: Connection;
  responses: Set<ServerResponse>;
  idleTimer?: NodeJS.Timeout;
  /** It has become a WebSocket or a tunnel, which ends when its application says so. */
  upgraded?: boolean;
}

/**
 * A handler that serves a `node:http` request listener, or a whole `http.Server` with its upgrade handlers.
 * In a drain, each connection's next response says `Connection: close`, so no client meets a closed socket.
 *
 * @example
 * await createServer({ port: 8080 }, httpHandler((request, response) => response.end('hello'))).run();
 */
export function httpHandler(app: RequestListener | HttpServer): ConnectionHandler {
  const http = requireModule<typeof import('node:http')>('node:http');
  const server = typeof app === 'function' ? http.createServer(app) : app;
  const clients = new WeakMap<Duplex, HttpClient>();
  let started = false;

  server.prependListener('request', (request, response) => {
    const state = clients.get(request.socket);
    if (!state) return;
    clearTimeout(state.idleTimer);
    if (state.client.draining) response.shouldKeepAlive = false;
    state.responses.add(response);
    response.once('close', () => state.responses.delete(response));
  });

  const start = (): void => {
    started = true;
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
  };

  return async (client) => {
    if (!started) start();
    const { proxy } = client;
    const stream = client.stream();
    if (proxy?.source) {
      Object.defineProperties(stream, {
        remoteAddress: { value: client.peerAddr },
        remotePort: { value: client.peerPort },
      });
    }
    const state: HttpClient = { client, responses: new Set() };
    clients.set(stream, state);
    client.onDrain((phase) => {
      for (const response of state.responses) if (!response.headersSent) response.shouldKeepAlive = false;
      if (phase !== 'closing' || state.responses.size > 0) return;
      state.idleTimer = setTimeout(() => state.upgraded || stream.end(), IDLE_GRACE_MS);
    });
    server.emit('connection', stream);
    await client.closed;
    clearTimeout(state.idleTimer);
  };
}
