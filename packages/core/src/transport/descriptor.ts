import { closeSync } from 'node:fs';

/** The object in which Node keeps a stream socket's descriptor. Without koffi, a socket can be sent only as one. */
export interface SocketHandle {
  readonly fd: number;
  close(): void;
}

/** A socket on its way to another worker. It is a number where there is koffi, and Node's handle elsewhere. */
export type Descriptor = number | SocketHandle;

/** Takes the place of a socket that closed while it was on offer. No commit follows for its connection. */
export const CLOSED_SOCKET: SocketHandle = { fd: -1, close() {} };

export function isSocketHandle(value: unknown): value is SocketHandle {
  return typeof value === 'object' && value !== null && 'fd' in value && 'close' in value;
}

export function closeDescriptor(descriptor: Descriptor): void {
  if (typeof descriptor === 'number') closeSync(descriptor);
  else descriptor.close();
}

export function numberOf(descriptor: Descriptor): number {
  return typeof descriptor === 'number' ? descriptor : descriptor.fd;
}
