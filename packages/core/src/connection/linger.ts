/** The wait between a connection's last output and its close, and what the kernel can tell of that output. */

import { clearTimeout, setTimeout } from 'node:timers';
import { PortwrightError } from '../errors.ts';
import { hasSys } from '../sys/libc.ts';
import type { Channel } from './channel.ts';

/** Input to a closed socket causes a reset, which discards our unsent output. So the peer gets time to close first. */
const LINGER_SECONDS = 2;
/** Less output than this fits any peer's receive buffer, so the kernel is not asked how much the peer has taken. */
export const SMALL_OUTPUT: number = 16 * 1024;

/** The output that has not reached the peer's side. */
export function undeliveredBytes({ transport, writer, bytesSent, output }: Channel): number {
  if (transport.framed) return writer.unsent;
  // A unix socket's output is on the peer's side at once, though the kernel counts it until it is read.
  if (bytesSent < SMALL_OUTPUT && transport.peerAddress()?.family === 'unix') return writer.unsent;
  const pending = transport.sendQueue?.()?.pending ?? 0;
  // TCP counts its FIN as a byte.
  return writer.unsent + (output === 'ended' ? Math.max(pending - 1, 0) : pending);
}

/** Closes a channel once its peer has had all the output for a full period. The stall timer bounds the wait. */
export class Linger {
  readonly #channel: Channel;
  readonly #timer: NodeJS.Timeout = setTimeout(() => this.#check(), LINGER_SECONDS * 1000);
  #wasPending = false;

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #check(): void {
    const channel = this.#channel;
    const unknown = channel.bytesSent >= SMALL_OUTPUT && channel.transport.fd >= 0 && !hasSys();
    const pending = unknown || undeliveredBytes(channel) > 0;
    if (pending !== this.#wasPending) channel.watchForStall(pending ? channel.flushSeconds : 0);
    if (pending && !channel.mayLinger) {
      const message = 'Too many closing connections are waiting for their peers.';
      channel.destroy(new PortwrightError('ERR_CONNECTION_CLOSED', message));
    } else if (pending || this.#wasPending) this.#timer.refresh();
    else channel.destroy();
    this.#wasPending = pending;
  }
}
