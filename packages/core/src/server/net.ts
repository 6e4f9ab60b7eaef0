import type { Server as NetServer, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { warnOfUnknownOptions } from '../call-options.ts';
import type { Connection } from '../connection/connection.ts';
import { PortwrightError } from '../errors.ts';
import { AdaptedServer } from './adapted-server.ts';
import { type ConnectionHandler, withNeeds } from './create-server.ts';

/** The connection as a stream that has its real peer's addresses, also behind a PROXY header or after a move. */
export function socketOf(client: Connection): Duplex {
  const { peerAddr, peerPort, sockAddr, sockPort } = client;
  const stream = client.stream();
  if (peerAddr === undefined || (!client.proxy?.source && Reflect.get(stream, 'remotePort') === peerPort))
    return stream;
  const familyOf = (address = ''): string => (address.includes(':') ? 'IPv6' : 'IPv4');
  const members = {
    remoteAddress: peerAddr,
    remotePort: peerPort,
    remoteFamily: familyOf(peerAddr),
    localAddress: sockAddr,
    localPort: sockPort,
    localFamily: familyOf(sockAddr),
    address: () => ({ address: sockAddr, port: sockPort, family: familyOf(sockAddr) }),
  };
  for (const [name, value] of Object.entries(members))
    Object.defineProperty(stream, name, { value, configurable: true });
  // A TLS socket that a library puts on top asks the handle instead.
  Object.assign(Reflect.get(stream, '_handle') ?? {}, {
    getpeername: (out: object) =>
      Number(!Object.assign(out, { address: peerAddr, port: peerPort, family: familyOf(peerAddr) })),
  });
  return stream;
}

/** Passes a connection to a `node:net` server. A TLS server skips its own handshake if our listener has done one. */
export function handTo(server: NetServer, stream: Duplex, client: Connection): void {
  // Node's own TLS server clears this after a handshake, and node:http2 waits until it is.
  if (client.tls) Reflect.set(stream, 'secureConnecting', false);
  server.emit(client.tls && 'setSecureContext' in server ? 'secureConnection' : 'connection', stream);
}

/**
 * A handler that serves a `net.Server` which is not listening, or a function that takes a socket. As in `node:net`, a
 * peer's end of input ends our side too, unless that server or these options have `allowHalfOpen`.
 *
 * @example
 * await createServer({ port: 25 }, netHandler(new SMTPServer(options).server)).run();
 */
export function netHandler(
  app: NetServer | ((socket: Socket) => unknown),
  options: { allowHalfOpen?: boolean } = {},
): ConnectionHandler {
  warnOfUnknownOptions('netHandler', options, ['allowHalfOpen']);
  if (typeof app !== 'function' && typeof app?.getConnections !== 'function')
    throw new PortwrightError(
      'ERR_INVALID_ARGUMENT',
      'netHandler() takes a net.Server, or a function that takes a socket.',
    );
  if (typeof app === 'function') {
    return async (client) => {
      const stream = socketOf(client);
      stream.allowHalfOpen = options.allowHalfOpen ?? false;
      // It is a net.Socket unless a protocol of the user's has put a stream of its own there.
      await app(stream as Socket);
      await client.closed;
    };
  }
  const adapter = new AdaptedServer(app);
  const handler: ConnectionHandler = async (client) => {
    await adapter.openFor(client);
    const stream = socketOf(client);
    if (!adapter.admit(client, stream)) return;
    stream.allowHalfOpen = options.allowHalfOpen ?? stream.allowHalfOpen;
    handTo(app, stream, client);
    await client.closed;
  };
  return withNeeds(handler, { adapter, options: {} });
}
