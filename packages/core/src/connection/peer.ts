import { type Address, hostOf, pathOf, portOf, showAddress } from '../address.ts';
import type { ServerListener } from '../protocol/protocol.ts';
import { AF, LEVEL, SOCK } from '../sys/platform.ts';

/** Who is at each end of a connection or a datagram, under IO::Socket's names. Nothing is looked up until asked for. */
export abstract class Peer {
  /** What it arrived on. A dialled connection has none. */
  listener: ServerListener | undefined;
  /** @internal */
  declare peerName: string | undefined;

  /** @internal */
  abstract get localEndpoint(): Address | undefined;
  /** @internal */
  abstract get remoteEndpoint(): Address | undefined;

  /** The SOCK_* number. */
  abstract get sockType(): number;

  /** The peer's IP address. An IPv4 peer never shows as `::ffff:a.b.c.d`. */
  get peerAddr(): string | undefined {
    return hostOf(this.remoteEndpoint);
  }

  /** The peer's name if `reverseLookups` found one, else its address. */
  get peerHost(): string | undefined {
    return this.peerName ?? this.peerAddr;
  }

  get peerPort(): number | undefined {
    return portOf(this.remoteEndpoint);
  }

  /** A unix peer's path; empty if it has none. */
  get peerPath(): string | undefined {
    return pathOf(this.remoteEndpoint);
  }

  get sockAddr(): string | undefined {
    return hostOf(this.localEndpoint);
  }

  get sockHost(): string | undefined {
    return this.sockAddr;
  }

  get sockPort(): number | undefined {
    return portOf(this.localEndpoint);
  }

  get hostPath(): string | undefined {
    return pathOf(this.localEndpoint);
  }

  /** The AF_* number, as on Linux; 0 where this is not a socket. */
  get sockDomain(): number {
    const family = (this.localEndpoint ?? this.remoteEndpoint)?.family;
    return family === undefined ? 0 : { 4: AF.INET, 6: AF.INET6, unix: AF.UNIX }[family];
  }

  /** The IP protocol's number; 0 for a unix socket. */
  get protocol(): number {
    if (this.sockDomain === 0 || this.sockDomain === AF.UNIX) return 0;
    return this.sockType === SOCK.STREAM ? LEVEL.TCP : LEVEL.UDP;
  }

  /** The peer in a few words, for a log. */
  get peer(): string {
    return (this.remoteEndpoint && showAddress(this.remoteEndpoint)) || 'local';
  }
}
