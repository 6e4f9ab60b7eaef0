import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Stallable } from './stall-timer.ts';

/** The channel, as its stream view sees it. */
interface Viewed extends Stallable {
  readonly idleTimeout: number;
  readonly undeliveredBytes: number;
}

/**
 * What `stream()` returns, with its idle timeout. Only the socket sees what passes through it, so its own timer is
 * used.
 */
export class StreamView {
  readonly stream: Duplex;
  readonly #channel: Viewed;
  #progress = 0;

  constructor(stream: Duplex, channel: Viewed) {
    this.stream = stream;
    this.#channel = channel;
    stream.on('timeout', () => channel.idleTimeout > 0 && this.#onTimeout());
  }

  startTimer(): void {
    if (this.stream instanceof Socket) this.stream.setTimeout(this.#channel.idleTimeout * 1000);
  }

  /** The socket's timer cannot see the kernel's queue. So it is started again while the peer takes from that queue. */
  #onTimeout(): void {
    const progress = this.#channel.outputProgress();
    const taking = this.#channel.undeliveredBytes > 0 && progress !== this.#progress;
    this.#progress = progress;
    if (taking && this.stream instanceof Socket) this.startTimer();
    else this.#channel.onStalled();
  }
}
