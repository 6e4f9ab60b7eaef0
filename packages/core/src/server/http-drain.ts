/**
 * Ends HTTP connections in a drain without failing a request. The next HTTP/1.1 response says `Connection: close`, so no
 * client meets a closed socket. An HTTP/2 session gets a GOAWAY, and closes when its streams have finished.
 */

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ServerHttp2Session } from 'node:http2';
import type { Server as NetServer } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Connection } from '../connection/connection.ts';
import { lazy } from '../lazy.ts';
import { requireModule } from '../libraries.ts';

/** At a stop, a keep-alive connection with no request under way gets this long to send one. */
const IDLE_GRACE_MS = 500;
const DRAIN = Symbol('drain');

/** The server may have put TLS on our stream, and HTTP/2 shows only a proxy for the socket. A member shows through both. */
function drainOf(socket: object): HttpDrain | undefined {
  const below = Reflect.get(socket, '_parent');
  return Reflect.get(socket, DRAIN) ?? below?.[DRAIN] ?? below?.stream?.[DRAIN];
}

/** This channel hears of every HTTP/1 request, whichever event the server then emits for it, if any. */
const watchRequests = lazy(() =>
  requireModule<typeof import('node:diagnostics_channel')>('node:diagnostics_channel').subscribe(
    'http.server.request.start',
    (message) => {
      // Node's documentation gives the message these members.
      const { request, response } = message as { request: IncomingMessage; response: ServerResponse };
      drainOf(request.socket)?.onRequest(request, response);
    },
  ),
);

export function watchForDrains(server: NetServer): void {
  watchRequests();
  server.prependListener('secureConnection', (socket: Duplex) => drainOf(socket)?.useSocket(socket));
  server.prependListener('session', (session: ServerHttp2Session) =>
    drainOf(session.socket)?.useSession(session),
  );
}

/** The drain of one connection. */
export class HttpDrain {
  readonly #client: Connection;
  readonly #responses = new Set<ServerResponse>();
  /** The socket that carries HTTP. */
  #socket: Duplex;
  #session: ServerHttp2Session | undefined;
  /** The socket's count of input when it was last between requests. More input begins a request, or is a handshake. */
  #readWhenIdle: unknown;
  #closing = false;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(client: Connection, stream: Duplex) {
    this.#client = client;
    this.#socket = Object.assign(stream, { [DRAIN]: this });
    this.useSocket(stream);
    client.onDrain((phase) => {
      this.#closing = phase === 'closing';
      this.#session?.close();
      for (const response of this.#responses) if (!response.headersSent) response.shouldKeepAlive = false;
      this.#closeIfIdle();
    });
    client.closed.then(() => clearTimeout(this.#idleTimer));
  }

  useSocket(socket: Duplex): void {
    this.#socket = socket;
    this.#readWhenIdle = socket.readableLength > 0 ? -1 : Reflect.get(socket, 'bytesRead');
    this.#closeIfIdle();
  }

  useSession(session: ServerHttp2Session): void {
    this.#session = session;
    // The application's own listeners get the session first.
    if (this.#client.draining) process.nextTick(() => session.close());
  }

  onRequest(request: IncomingMessage, response: ServerResponse): void {
    if (this.#client.draining) response.shouldKeepAlive = false;
    this.#responses.add(response);
    const finish = (): void => {
      this.#responses.delete(response);
      this.#readWhenIdle = Reflect.get(this.#socket, 'bytesRead');
      this.#closeIfIdle();
    };
    response.once('close', () => (request.complete ? finish() : request.once('close', finish)));
  }

  #closeIfIdle(): void {
    if (!this.#closing) return;
    clearTimeout(this.#idleTimer);
    this.#idleTimer = setTimeout(() => {
      const socket = this.#socket;
      // A WebSocket or a tunnel has no parser any more. It ends when its application says so.
      const inUse = this.#session || this.#responses.size > 0 || Reflect.get(socket, 'parser') === null;
      if (!inUse && Reflect.get(socket, 'bytesRead') === this.#readWhenIdle)
        socket.end(() => socket.destroy());
    }, IDLE_GRACE_MS).unref();
  }
}
