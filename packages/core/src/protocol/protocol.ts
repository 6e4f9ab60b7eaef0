import type { Duplex } from 'node:stream';
import type { Logger } from 'pino';
import type { SocketType } from '../address.ts';
import type { DatagramSource } from '../connection/datagram.ts';
import type { Transport } from '../connection/transport.ts';
import type { Settings } from '../options/catalogue.ts';
import type { IpVersion, PortInfo } from '../ports/info.ts';

export type Awaitable<T> = T | Promise<T>;

/** What a protocol may ask of the server. */
export interface ProtocolHost {
  readonly options: Settings;
  readonly log: Logger;
}

/**
 * A kind of listener.
 *
 * @example
 * const mine: Protocol = { object: (info, server) => new MyListener(info, server) };
 */
export interface Protocol {
  /** A listener for one resolved address, not bound yet. */
  object(info: PortInfo, server: ProtocolHost): Awaitable<Listener>;
}

/** Where a listener delivers. */
export interface Intake {
  /** How many more the server wants now. A connection delivered beyond that is queued. */
  room(kind: 'stream' | 'datagram'): number;
  connection(source: Duplex | Transport): void;
  datagram(source: DatagramSource): void;
  /** A fault that the listener will get over. */
  error(error: Error): void;
}

export interface Listener {
  readonly host: string;
  /** The real port once bound, or a path. Set before `connect` when a name's addresses share a port 0. */
  port: number | string;
  readonly proto: string;
  readonly ipv: IpVersion;
  /** The descriptor that crosses a reload. */
  readonly fd: number;

  /** Binds. */
  connect(): Awaitable<void>;
  /** Adopts an inherited descriptor instead, after checking that it is the right kind of socket. */
  reconnect(fd: number): Awaitable<void>;
  /** The same whenever the configuration is: the key under which the descriptor crosses a reload. */
  hupString(): string;
  show(): string;
  logConnect(): void;
  /** Starts delivering, or goes on after `pause`. */
  accept(intake: Intake): void;
  /** Closes this process's descriptor. Never shut it down: other processes share the socket. */
  close(): Awaitable<void>;

  pause?(): void;
  /** `dgram` keeps it open during a drain, so that the last replies can leave. */
  readonly type?: SocketType;
  /** A file to remove when the last holder of the socket closes it. */
  readonly socketFile?: string | undefined;
  /** Whether a descriptor that came without our key, as from systemd, is this listener's address. */
  owns?(fd: number): boolean;
  /** Puts a layer such as TLS on each connection, once the access rules have let it in. */
  wrap?(stream: Duplex): Awaitable<Duplex>;
  /** @internal */
  readonly handle?: unknown;
}
