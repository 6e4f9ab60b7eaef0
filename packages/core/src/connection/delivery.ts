/** What the kernel can tell of output that a connection has sent. */

import { hasSys } from '../sys/libc.ts';
import { pendingOutputOf } from '../sys/socket-query.ts';
import type { RelayDetails } from '../transport/parcel.ts';
import type { Transport } from '../transport/transport.ts';

/** Less output than this fits any peer's receive buffer, so the kernel is not asked how much the peer has taken. */
export const SMALL_OUTPUT: number = 16 * 1024;
/** No more output than this is waiting for a peer that has only a layer's control frames to take. */
const CONTROL_BYTES = 256;

/** The parts of a channel that its output passes through. */
interface Sender {
  readonly transport: Transport;
  readonly bytesSent: number;
  readonly writer: { readonly blocked: boolean };
  readonly layer: object | undefined;
  readonly relay: RelayDetails | undefined;
  readonly streamView: { readonly progress: number } | undefined;
}

/** Returns a number that changes whenever the peer takes some output. */
export function progressOf({ transport, bytesSent, writer, layer, relay, streamView }: Sender): number {
  if (bytesSent < SMALL_OUTPUT && !streamView) return 0;
  // A relay's own socket can hold megabytes, and nothing moves on our side while the peer takes those.
  const inRelay = relay?.socket && pendingOutputOf(relay.socket);
  const { progress = 0, pending = 0 } = transport.sendQueue?.() ?? {};
  // A peer that takes nothing but pings is idle.
  if (layer && pending + (inRelay ?? 0) <= CONTROL_BYTES && !writer.blocked) return 0;
  return progress + (inRelay ?? 0) + (streamView?.progress ?? 0);
}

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
