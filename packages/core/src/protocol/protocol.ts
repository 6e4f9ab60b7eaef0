import type { Duplex } from 'node:stream';
import type { Logger } from 'pino';
import type { Address, SocketType } from '../address.ts';
import type { Awaitable } from '../awaitable.ts';
import type { Settings } from '../options/catalogue.ts';
import type { IpVersion, PortInfo } from '../ports/info.ts';
import type { FileAccess } from '../sys/socket-file.ts';
import type { SocketSetting } from '../sys/socket-settings.ts';
import type { DatagramSource } from '../transport/datagram-source.ts';
import type { Transport } from '../transport/transport.ts';

/** What a protocol may ask of the server. */
export interface ProtocolHost<Bundled = unknown> {
  readonly options: Settings<unknown, Bundled>;
  readonly log: Logger;
}

/**
 * A kind of listener, and optionally the way to dial it.
 *
 * @example
 * const mine: Protocol = { object: (info, server) => new MyListener(info, server) };
 */
export interface Protocol<Bundled = unknown> {
  /** A listener for one resolved address, not bound yet. */
  object(info: PortInfo, server: ProtocolHost<Bundled>): Awaitable<Listener>;
  /** Connects to one resolved address, for `connect()` and a wrapper's destination. */
  dial?(info: PortInfo, options: DialOptions): Awaitable<Duplex | Transport>;
}

/** What a protocol's `dial` is given. The other options of `connect()` are on it too. */
export interface DialOptions {
  readonly engine: Settings['engine'];
  /** In seconds, for all of the addresses together. It is enforced for you. */
  readonly timeout: number;
  /** `info` as an address. */
  readonly address: Address;
  /** Where to dial from, if the caller chose. */
  readonly localAddress: Address | undefined;
  /** Aborted when the time is up or the caller gives up. */
  readonly signal: AbortSignal;
  /** Opens a plain stream socket to the address, and sends any PROXY header on it. */
  open(): Promise<Duplex>;
  /** Runs the client's side of a TLS handshake on a stream, with the caller's TLS options. */
  startTls(stream: Duplex): Promise<Duplex>;
}

/** Where a listener delivers. */
export interface Intake {
  /** How many more the server wants now. A connection delivered beyond that is queued. */
  room(kind: 'stream' | 'datagram'): number;
  /** A stream that is not a socket needs `peer`, or `remoteAddress` and `remotePort` members, for the access rules. */
  connection(source: Duplex | Transport, addresses?: { peer?: Address; local?: Address }): void;
  datagram(source: DatagramSource): void;
  /** A temporary fault, for the log. */
  error(error: Error): void;
  /** A datagram could not be sent. */
  dropped?(error: Error): void;
}

/** One listening socket, or whatever else a protocol takes its clients from. */
export interface Listener {
  readonly host: string;
  /** The real port once bound, or a path. Set before `connect` when a name's addresses share a port 0. */
  port: number | string;
  readonly proto: string;
  readonly ipv: IpVersion;
  /** The `name` in the object form of its port. */
  readonly name?: string | undefined;
  /** The descriptor that crosses a reload. */
  readonly fd: number;

  /** Binds the socket. */
  connect(): Awaitable<void>;
  /** Adopts an inherited descriptor instead, after checking that it is the right kind of socket. */
  reconnect(fd: number): Awaitable<void>;
  /**
   * Returns the key under which the descriptor crosses a reload. The same configuration must always give the same key.
   */
  hupString(): string;
  /** Describes the listener to a person. */
  show(): string;
  /** Logs that it is listening. */
  logConnect(): void;
  /** Starts delivering, or goes on after `pause`. */
  accept(intake: Intake): void;
  /** Closes this process's descriptor. Never shut it down: other processes share the socket. */
  close(): Awaitable<void>;

  /** Stops delivering clients until the next `accept`. */
  pause?(): void;
  /** `dgram` keeps it open during a drain, so that the last replies can leave. */
  readonly type?: SocketType;
  /** A file to remove when the last holder of the socket closes it. */
  readonly socketFile?: string | undefined;
  /** Whether a descriptor that came without our key, as from systemd, is this listener's address. */
  owns?(fd: number): boolean;
  /** Puts a layer such as TLS on each connection, once the access rules have let it in. */
  wrap?(stream: Duplex): Awaitable<Duplex>;
  /** Sends a datagram to any peer, from this listener's socket. The bytes are yours again when it returns. */
  send?(data: string | Uint8Array, target: SendTarget): void;
  /** @internal */
  readonly [SOCKET_DETAILS]?: SocketDetails;
}

/** A symbol, so that it cannot collide with a member of a user's listener. */
export const SOCKET_DETAILS: unique symbol = Symbol.for('portwright.socketDetails');

/** What a worker needs to know of a `SocketListener`'s socket for a reload. */
export interface SocketDetails {
  readonly settings: SocketSetting[];
  readonly fileAccess: FileAccess | undefined;
  /** Node's handle for the socket, on the node engine. */
  readonly handle: unknown;
  /** Sets the socket's options again, after another generation has changed them. */
  reconfigure(): void;
}

/**
 * Where to send a datagram. `interface` is for a broadcast or a multicast that must leave through a certain interface.
 */
export type SendTarget = { host: string; port: number; interface?: string | undefined } | { path: string };

/** A listener as a server shows it. On a listener that has no datagrams, `send` throws. */
export interface ServerListener extends Listener {
  send(data: string | Uint8Array, target: SendTarget): void;
}
