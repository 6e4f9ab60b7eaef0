import { type Address, hostOf, pathOf, portOf, showAddress } from '../address.ts';
import type { ServerListener } from '../protocol/protocol.ts';
import { AF, LEVEL, SOCK } from '../sys/platform.ts';

// These members have symbols for keys, because a program may keep values of its own on a client under any plain
// name.
export const LOCAL_ADDRESS: unique symbol = Symbol('localAddress');
export const REMOTE_ADDRESS: unique symbol = Symbol('remoteAddress');
/** The name that a reverse lookup has found. */
export const PEER_NAME: unique symbol = Symbol('peerName');

/**
 * The addresses of both ends of a connection or a datagram, under IO::Socket's names. Each is looked up on first use.
 */
export abstract class Peer {
  /** The listener that it arrived on. A dialled connection has none. */
  listener: ServerListener | undefined;
  /** @internal */
  declare [PEER_NAME]: string | undefined;

  /** @internal */
  abstract get [LOCAL_ADDRESS](): Address | undefined;
  /** @internal */
  abstract get [REMOTE_ADDRESS](): Address | undefined;

  /** The SOCK_* number. */
  abstract get sockType(): number;

  /** The peer's IP address. An IPv4 peer never shows as `::ffff:a.b.c.d`. */
  get peerAddr(): string | undefined {
    return hostOf(this[REMOTE_ADDRESS]);
  }

  /** The peer's name if `reverseLookups` found one, else its address. */
  get peerHost(): string | undefined {
    return this[PEER_NAME] ?? this.peerAddr;
  }

  /** The peer's port number. */
  get peerPort(): number | undefined {
    return portOf(this[REMOTE_ADDRESS]);
  }

  /** A unix peer's path; empty if it has none. */
  get peerPath(): string | undefined {
    return pathOf(this[REMOTE_ADDRESS]);
  }

  /** The IP address of our end. */
  get sockAddr(): string | undefined {
    return hostOf(this[LOCAL_ADDRESS]);
  }

  /** The same as `sockAddr`. */
  get sockHost(): string | undefined {
    return this.sockAddr;
  }

  /** The port number of our end. */
  get sockPort(): number | undefined {
    return portOf(this[LOCAL_ADDRESS]);
  }

  /** The path of our end, on a unix socket. */
  get hostPath(): string | undefined {
    return pathOf(this[LOCAL_ADDRESS]);
  }

  /** The AF_* number, as on Linux; 0 where this is not a socket. */
  get sockDomain(): number {
    const family = (this[LOCAL_ADDRESS] ?? this[REMOTE_ADDRESS])?.family;
    return family === undefined ? 0 : { 4: AF.INET, 6: AF.INET6, unix: AF.UNIX }[family];
  }

  /** The IP protocol's number; 0 for a unix socket. */
  get protocol(): number {
    if (this.sockDomain === 0 || this.sockDomain === AF.UNIX) return 0;
    return this.sockType === SOCK.STREAM ? LEVEL.TCP : LEVEL.UDP;
  }

  /** The peer in a few words, for a log. */
  get peer(): string {
    const remote = this[REMOTE_ADDRESS];
    return (remote && showAddress(remote)) || 'local';
  }
}
