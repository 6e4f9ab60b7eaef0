/** The wait between a connection's last output and its close. */

import { clearTimeout, setTimeout } from 'node:timers';
import { PortwrightError } from '../errors.ts';

/** Input to a closed socket causes a reset, which discards our unsent output. So the peer gets time to close first. */
const LINGER_SECONDS = 2;

/** The channel, as its linger sees it. */
export interface Lingering {
  /** Whether some output may not have reached the peer yet. */
  readonly mayHaveUndelivered: boolean;
  /** False if too many closing connections are waiting for their peers already. */
  readonly mayLinger: boolean;
  /** Starts or stops the timer that ends the connection if the peer takes none of the remaining output. */
  watchDelivery(watching: boolean): void;
  destroy(error?: Error): void;
}

/** Closes a channel once its peer has had all the output for a full period. */
export class Linger {
  readonly #channel: Lingering;
  readonly #timer: NodeJS.Timeout = setTimeout(() => this.#check(), LINGER_SECONDS * 1000);
  #wasPending = false;

  constructor(channel: Lingering) {
    this.#channel = channel;
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #check(): void {
    const channel = this.#channel;
    const pending = channel.mayHaveUndelivered;
    if (pending !== this.#wasPending) channel.watchDelivery(pending);
    if (pending && !channel.mayLinger) {
      const message = 'Too many closing connections are waiting for their peers.';
      channel.destroy(new PortwrightError('ERR_CONNECTION_CLOSED', message));
    } else if (pending || this.#wasPending) this.#timer.refresh();
    else channel.destroy();
    this.#wasPending = pending;
  }
}
