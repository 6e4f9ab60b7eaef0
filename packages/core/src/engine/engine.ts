import type { Address, SocketType } from '../address.ts';
import type { Transport } from '../connection/transport.ts';
import type { Settings } from '../options/catalogue.ts';
import type { Awaitable, Intake } from '../protocol/protocol.ts';

export interface SocketPlan {
  address: Address;
  type: SocketType;
  settings: Settings;
  /** Called with a new socket file's path, before the socket serves under its real name. */
  prepareFile?: ((path: string) => void) | undefined;
}

/** A listening socket. It delivers nothing until `accept`. */
export interface BoundSocket {
  readonly fd: number;
  /** With the real port, once bound. */
  readonly address: Address;
  /** Node's handle for it, which is how it crosses to the supervisor without `sys`. */
  readonly handle?: unknown;
  accept(intake: Intake): void;
  pause(): void;
  close(): void;
}

export interface Dialing {
  /** No promise, if the kernel answered at once. */
  transport: Awaitable<Transport>;
  cancel(): void;
}

/** Makes sockets: with our own system calls, or with Node's modules. */
export interface Engine {
  bind(plan: SocketPlan): Promise<BoundSocket>;
  /** Takes over an inherited descriptor, and changes nothing about the socket until `accept`. */
  adopt(fd: number, plan: SocketPlan): BoundSocket;
  dial(address: Address, type: SocketType, local: Address | undefined): Dialing;
}
