import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';

export type Role = 'server' | 'client';

/** Lets the direct record layer follow a handshake. With these hooks, the stream yields nothing by itself. */
export interface HandshakeHooks {
  /** It is called as soon as the socket has been made. */
  onSocket(socket: TLSSocket): void;
  /** Calls back with the name that the client asks for. */
  peekServerName(done: (name: string | undefined) => void): void;
}

/** Runs one side of a handshake with node:tls, and checks the peer. Both record layers begin with the same one. */
export type Handshake = (stream: Duplex, hooks?: HandshakeHooks) => Promise<TLSSocket>;
