/** What `stream()` returns with the direct record layer: a `net.Socket` that libraries can take for a TLS socket. */

import { Socket } from 'node:net';
import { type Duplex, PassThrough } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { type Address, BridgedStream, lazy, type Transport } from '@portwright/core';
import { nodeTls } from '../context.ts';

/**
 * Node's own class for a socket on top of any stream. It is not exported, but a TLS socket shows it. node:http2 would put
 * one on top of any other object, and its requests would then have no addresses and no certificate.
 */
export const socketOverStream: () => new (stream: Duplex) => Socket = lazy(() => {
  const secureContext = nodeTls().createSecureContext({ ca: [] });
  const probe = new (nodeTls().TLSSocket)(new PassThrough(), { isServer: true, secureContext });
  const below = Reflect.get(probe, '_handle')?._parentWrap;
  probe.destroy();
  if (below?.constructor?.prototype instanceof Socket) return below.constructor;
  throw new Error('this Node has no socket class for streams');
});

function addressInfo(address: Address | undefined): { address?: string; port?: number; family?: string } {
  return address && address.family !== 'unix'
    ? { address: address.host, port: address.port, family: `IPv${address.family}` }
    : {};
}

/** `tls` describes the session, and the socket gets its members. */
export function recordSocket(transport: Transport, tls: TLSSocket, hasInputEnded: boolean): Socket {
  const SocketOverStream = socketOverStream();
  // If the stream closed by itself, it would close the socket too, with input still unread.
  const stream = new BridgedStream(transport, { autoDestroy: false });
  if (hasInputEnded) stream.onEnd();
  const socket = new SocketOverStream(stream);
  const [local, peer] = [addressInfo(transport.localAddress()), addressInfo(transport.peerAddress())];
  // A socket asks its handle for its addresses, and so does a TLS socket that a library puts on top.
  const answer =
    (info: object) =>
    (out: object): number =>
      Number(!Object.assign(out, info));
  Object.assign(Reflect.get(socket, '_handle'), { getsockname: answer(local), getpeername: answer(peer) });
  // Node can reset only its own TCP handles.
  return Object.assign(socket, tls, { resetAndDestroy: () => socket.destroy() });
}
