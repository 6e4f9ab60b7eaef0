import type { Server as HttpServer, RequestListener } from 'node:http';
import type { Http2SecureServer, Http2Server } from 'node:http2';
import { inSharedContext } from '../async-context.ts';
import { lazy } from '../lazy.ts';
import { requireModule } from '../libraries.ts';
import { AdaptedServer, type Fastify } from './adapted-server.ts';
import { type ConnectionHandler, withNeeds } from './create-server.ts';
import { HttpDrain, watchForDrains } from './http-drain.ts';
import { handTo, socketOf } from './net.ts';

type AnyHttp2Server = Http2Server | Http2SecureServer;

/** A Fastify instance, or anything else that has a server and must load before it answers. */
export interface HttpApplication {
  server: HttpServer | AnyHttp2Server;
  ready(): PromiseLike<unknown>;
}

const nodeHttp = () => requireModule<typeof import('node:http')>('node:http');
const HTTP1_EVENTS = [
  'request',
  'checkContinue',
  'checkExpectation',
  'upgrade',
  'connect',
  'clientError',
  'timeout',
];
const HTTP1_SETTINGS = ['timeout', 'headersTimeout', 'requestTimeout', 'keepAliveTimeout', 'maxHeadersCount'];

function isHttp2(server: HttpServer | AnyHttp2Server): server is AnyHttp2Server {
  return 'updateSettings' in server;
}

function isFastify(application: object): application is Fastify {
  return 'addHook' in application && 'listen' in application && 'close' in application;
}

/** Node keeps a server's options under a symbol, and has no other way to ask for this one. */
function allowsHttp1(server: AnyHttp2Server): boolean {
  const key = Object.getOwnPropertySymbols(server).find(({ description }) => description === 'options');
  return 'setSecureContext' in server && key !== undefined && Reflect.get(server, key)?.allowHTTP1 === true;
}

/** An HTTP/1.1 server with the listeners and the timeouts of an HTTP/2 server that does not speak HTTP/1.1 itself. */
function http1For(server: AnyHttp2Server): HttpServer {
  const fallback = nodeHttp().createServer();
  for (const event of HTTP1_EVENTS)
    if (server.listenerCount(event) > 0)
      fallback.on(event, (...args: unknown[]) => server.emit(event, ...args));
  for (const name of [...HTTP1_SETTINGS, 'connectionsCheckingInterval'])
    if (Reflect.get(server, name) !== undefined) Reflect.set(fallback, name, Reflect.get(server, name));
  // This is when node:http starts to enforce headersTimeout and requestTimeout.
  fallback.emit('listening');
  return fallback;
}

/**
 * A handler that serves a request listener, a `node:http`, `node:https` or `node:http2` server that is not listening, or
 * a Fastify instance. On a tls port, an HTTP/2 server speaks h2 or HTTP/1.1, as ALPN decides.
 *
 * @example
 * await createServer({ port: 8080 }, httpHandler((request, response) => response.end('hello'))).run();
 */
export function httpHandler(
  app: RequestListener | HttpServer | AnyHttp2Server | HttpApplication,
): ConnectionHandler {
  const application = typeof app !== 'function' && 'ready' in app ? app : undefined;
  const server = typeof app === 'function' ? nodeHttp().createServer(app) : 'ready' in app ? app.server : app;
  const adapter = new AdaptedServer(server, application && isFastify(application) ? application : undefined);
  watchForDrains(server);
  const prepare = lazy(async () => void (await application?.ready()));
  const needsFallback = isHttp2(server) && !allowsHttp1(server);
  // A server that listens for streams alone has nothing that could answer HTTP/1.1.
  const isHttp2Only =
    needsFallback && server.listenerCount('request') === 0 && server.listenerCount('stream') > 0;
  const fallback =
    needsFallback && !isHttp2Only ? lazy(() => inSharedContext(() => http1For(server))) : undefined;

  const handler: ConnectionHandler = async (client) => {
    if (application) await prepare();
    await adapter.openFor(client);
    const stream = socketOf(client);
    if (!adapter.admit(client, stream)) return;
    new HttpDrain(client, stream);
    const other = client.tls && client.tls.alpnProtocol !== 'h2' ? fallback?.() : undefined;
    handTo(other ?? server, stream, client);
    await client.closed;
  };
  const sslAlpn = isHttp2Only ? ['h2'] : ['h2', 'http/1.1'];
  return withNeeds(handler, { prepare, adapter, options: isHttp2(server) ? { sslAlpn } : {} });
}
