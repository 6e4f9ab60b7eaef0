import { clearTimeout, setTimeout } from 'node:timers';
import type { Log } from '../log/log.ts';
import type { Dispatcher } from './dispatcher.ts';

/** Connections are told `closing` this long before the deadline, and handlers get this long after it to return. */
const NOTICE_SECONDS = 1;

/** Waits for a server's last clients. A later call of `limit` can make the deadline earlier, but never later. */
export class Drain {
  readonly #dispatcher: Dispatcher;
  readonly #log: Log;
  readonly #timers: NodeJS.Timeout[] = [];
  #giveUp: () => void = () => {};
  readonly #givenUp = new Promise<void>((resolve) => {
    this.#giveUp = resolve;
  });

  constructor(dispatcher: Dispatcher, log: Log) {
    this.#dispatcher = dispatcher;
    this.#log = log;
  }

  limit(seconds: number, stopping: boolean): void {
    const at = (when: number, act: () => void): unknown => this.#timers.push(setTimeout(act, when * 1000));
    this.#dispatcher.announce('draining');
    if (stopping) this.#dispatcher.announce('closing');
    at(seconds - Math.min(NOTICE_SECONDS, seconds / 2), () => this.#dispatcher.announce('closing'));
    at(seconds, () => {
      const open = this.#dispatcher.sessions.size;
      if (open > 0)
        this.#log.logger.warn({ connections: open }, `Cutting off the connections left after ${seconds} s.`);
      this.#dispatcher.destroyAll();
    });
    at(seconds + NOTICE_SECONDS, this.#giveUp);
  }

  async wait(): Promise<void> {
    await Promise.race([this.#dispatcher.idle(), this.#givenUp]);
  }

  dispose(): void {
    for (const timer of this.#timers) clearTimeout(timer);
  }
}
