import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Channel } from './channel.ts';
import { undeliveredBytes } from './linger.ts';

/** What `stream()` gives, and its idle timeout. Only the socket sees what passes through it, so its own timer is used. */
export class StreamView {
  readonly stream: Duplex;
  readonly #channel: Channel;
  #progress = 0;

  constructor(stream: Duplex, channel: Channel) {
    this.stream = stream;
    this.#channel = channel;
    stream.on('timeout', () => channel.idleSeconds > 0 && this.#onTimeout());
  }

  startTimer(): void {
    if (this.stream instanceof Socket) this.stream.setTimeout(this.#channel.idleSeconds * 1000);
  }

  /** That timer cannot see the kernel's queue. While the peer takes from that, it is started again. */
  #onTimeout(): void {
    const progress = this.#channel.outputProgress();
    const taking = undeliveredBytes(this.#channel) > 0 && progress !== this.#progress;
    this.#progress = progress;
    if (taking && this.stream instanceof Socket) this.startTimer();
    else this.#channel.onStalled();
  }
}
