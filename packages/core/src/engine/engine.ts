import type { Socket as DgramSocket } from 'node:dgram';
import type { ServerOpts } from 'node:net';
import type { Address, SocketType } from '../address.ts';
import type { Awaitable } from '../awaitable.ts';
import type { DialOptions, Intake } from '../protocol/protocol.ts';
import type { FileAccess } from '../sys/socket-file.ts';
import type { SocketSetting } from '../sys/socket-settings.ts';
import type { Transport } from '../transport/transport.ts';

/** How a protocol wants its listening socket set up. The engines apply it, and know no protocol themselves. */
export interface SocketSetup {
  /** The accept backlog of a stream socket. */
  backlog?: number;
  /** A longer datagram is truncated. */
  maxDatagramBytes?: number;
  /**
   * Socket options that are set only where the user asked for them. They are applied before the bind. If a reload
   * changes them, the supervisor applies the change.
   */
  settings?: SocketSetting[];
  /** The mode and owner that the socket's file is to have. When they change, the supervisor applies them. */
  fileAccess?: FileAccess;
  /** Binds in place of `engine.bind(plan)`, where there is more to do before or after. */
  bind?(engine: Engine, plan: SocketPlan): Promise<BoundSocket>;
  direct?: {
    beforeBind?(fd: number): void;
    /** Called after the bind and before any client can connect. */
    afterBind?(fd: number): void;
    /** Called after the bind, and whenever a generation begins to accept, as a reload may change options. */
    configure?(fd: number): void;
    controlMessages?: ControlMessages;
  };
  node?: {
    serverOptions?: ServerOpts;
    /** Called when a generation begins to receive. */
    configure?(socket: DgramSocket): void;
  };
}

/** Reads the control messages that come with a datagram. Without it, the kernel discards them. */
export interface ControlMessages {
  /**
   * Rewrites a copy of a datagram's control messages, in place, into those for its reply. Returns their length, which
   * may be 0.
   */
  prepareReply(control: Buffer): number;
  /** The address that the datagram was sent to. */
  localAddress(control: Buffer, bound: Address): Address;
  /** Returns the index of the interface that the datagram came in on, if the control messages name it. */
  interfaceIndex(control: Buffer): number | undefined;
  /** Returns the control messages that send a datagram through an interface. */
  throughInterface(index: number, family: Address['family']): Buffer;
}

export interface SocketPlan {
  address: Address;
  type: SocketType;
  setup: SocketSetup;
  /** The listener's hook for a new socket file. It must run before any client can connect. */
  prepareFile(path: string): void;
  warn(message: string): void;
}

/** A listening socket. It delivers nothing until `accept`. */
export interface BoundSocket {
  readonly fd: number;
  /** The socket's address, with the real port once it is bound. */
  address: Address;
  /** Node's handle for it, which is how it is passed to a supervisor that has no koffi. */
  readonly handle?: unknown;
  accept(intake: Intake): void;
  pause(): void;
  close(): void;
  /** Sets the socket's options again, as the first `accept` did. */
  reconfigure?(): void;
  send?(data: Uint8Array, to: Address, throughInterface: string | undefined): void;
  /** Reports a datagram that could not be sent. */
  dropped?(error: Error): void;
}

/** How a protocol wants an outgoing socket set up. */
export interface DialSetup {
  type: SocketType;
  /** For the direct engine: called before the socket is bound or connected. */
  beforeConnect?(fd: number, options: DialOptions): void;
  /** For the node engine: more options for `net.connect`. */
  connectOptions?: { noDelay?: boolean; keepAlive?: boolean; keepAliveInitialDelay?: number };
  /** Socket options that are set only where the user asked for them. */
  settings?: SocketSetting[];
}

/** Makes sockets: with our own system calls, or with Node's modules. */
export interface Engine {
  readonly name: 'direct' | 'node';
  bind(plan: SocketPlan): Promise<BoundSocket>;
  /** Takes over an inherited descriptor, and changes nothing about the socket until `accept`. */
  adopt(fd: number, plan: SocketPlan): BoundSocket;
  /** Returns the transport without a promise if the kernel answers at once. */
  dial(options: DialOptions, setup: DialSetup): Awaitable<Transport>;
}

/** Node's own default, for a protocol that names no backlog. */
export const DEFAULT_BACKLOG = 511;
