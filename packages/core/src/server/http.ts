import type { Server as HttpServer, RequestListener } from 'node:http';
import { inSharedContext } from '../async-context.ts';
import { lazy } from '../lazy.ts';
import { requireModule } from '../libraries.ts';
import { type ConnectionHandler, withNeeds } from './create-server.ts';
import { http1Handler } from './http1.ts';
import { type AnyHttp2Server, http2Handler } from './http2.ts';

/** A Fastify instance, or anything else that has a server and must load before it answers. */
export interface HttpApplication {
  server: HttpServer | AnyHttp2Server;
  ready(): PromiseLike<unknown>;
}

function isHttp2(server: HttpServer | AnyHttp2Server): server is AnyHttp2Server {
  return 'updateSettings' in server;
}

/** An HTTP/1.1 server that passes its requests to the listeners of an HTTP/2 one. */
function http1For(server: AnyHttp2Server): HttpServer {
  const fallback = requireModule<typeof import('node:http')>('node:http').createServer();
  for (const event of ['request', 'upgrade'])
    if (server.listenerCount(event) > 0)
      fallback.on(event, (...args: unknown[]) => server.emit(event, ...args));
  return fallback;
}

/**
 * A handler that serves a request listener, a `node:http` or `node:http2` server that is not listening, or a Fastify
 * instance. On a tls port, an HTTP/2 server speaks h2 or HTTP/1.1, as ALPN decides.
 *
 * @example
 * await createServer({ port: 8080 }, httpHandler((request, response) => response.end('hello'))).run();
 */
export function httpHandler(
  app: RequestListener | HttpServer | AnyHttp2Server | HttpApplication,
): ConnectionHandler {
  const http = requireModule<typeof import('node:http')>('node:http');
  const application = typeof app !== 'function' && 'ready' in app ? app : undefined;
  const server = typeof app === 'function' ? http.createServer(app) : 'ready' in app ? app.server : app;
  // The first client sets these up, and their timers then serve all clients.
  const once = <T>(make: () => T): (() => T) => lazy(() => inSharedContext(make));
  const http1 = once(() => http1Handler(isHttp2(server) ? http1For(server) : server));
  const http2 = isHttp2(server) ? once(() => http2Handler(server)) : undefined;
  const prepare = lazy(async () => void (await application?.ready()));
  const handler: ConnectionHandler = async (client) => {
    if (application) await prepare();
    await (http2 && (!client.tls || client.tls.alpnProtocol === 'h2') ? http2() : http1())(client);
  };
  return withNeeds(handler, { prepare, options: http2 ? { sslAlpn: ['h2', 'http/1.1'] } : {} });
}
