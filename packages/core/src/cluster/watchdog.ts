import { clearInterval, setInterval } from 'node:timers';
import { inSharedContext } from '../async-context.ts';

const TICK_MS = 250;

export interface Watched {
  /** Whether an answer is due. */
  waiting(): boolean;
  /** A number that changes whenever the peer has been heard. */
  progress(): number;
  /** Called at each tick for which an answer has been due, with the length of the silence so far. */
  silent(milliseconds: number): void;
}

/**
 * Measures a peer's silence. It counts its own ticks, and does not read the clock: timers run before input is read, so
 * after seconds of synchronous work in this process, a plain timeout would fire while the answer lies in the socket.
 */
export class Watchdog {
  readonly #watched: Watched;
  #timer: NodeJS.Timeout | undefined;
  #progress = 0;
  #silentMs = 0;

  constructor(watched: Watched) {
    this.#watched = watched;
  }

  /** Call it whenever an answer becomes due. The watchdog stops by itself when none is. */
  start(): void {
    if (this.#timer) return;
    this.#progress = this.#watched.progress();
    this.#silentMs = 0;
    this.#timer = inSharedContext(() => setInterval(() => this.#tick(), TICK_MS).unref());
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #tick(): void {
    const progress = this.#watched.progress();
    this.#silentMs = progress === this.#progress ? this.#silentMs + TICK_MS : 0;
    this.#progress = progress;
    if (this.#watched.waiting()) this.#watched.silent(this.#silentMs);
    else this.stop();
  }
}
