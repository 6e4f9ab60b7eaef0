/** What the kernel can tell of output that a connection has sent. */

import { hasSys } from '../sys/libc.ts';
import type { Transport } from '../transport/transport.ts';

/** Less output than this fits any peer's receive buffer, so the kernel is not asked how much the peer has taken. */
export const SMALL_OUTPUT: number = 16 * 1024;

/** Returns how many of the bytes that the transport has taken have not reached the peer's side. */
export function bytesInTransit(transport: Transport, bytesSent: number, outputEnded: boolean): number {
  if (transport.framed) return 0;
  // A unix socket's output is on the peer's side at once, though the kernel counts it until it is read.
  if (bytesSent < SMALL_OUTPUT && transport.peerAddress()?.family === 'unix') return 0;
  const pending = transport.sendQueue?.()?.pending ?? 0;
  // TCP counts its FIN as a byte.
  return outputEnded ? Math.max(pending - 1, 0) : pending;
}

/** Without koffi the kernel cannot be asked, so large output has to be taken for undelivered. */
export function isDeliveryUnknown(transport: Transport, bytesSent: number): boolean {
  return bytesSent >= SMALL_OUTPUT && transport.fd >= 0 && !hasSys();
}
