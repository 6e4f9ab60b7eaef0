import { inSharedContext, realTime } from '@portwright/core';

/** Input that the kernel holds needs a turn to arrive. */
const CATCH_UP_MS = 50;

export interface SavedHeartbeat {
  /** In seconds. With 0 there are no pings. */
  interval: number;
  /** The seconds that have passed since the last ping. */
  elapsed: number;
  awaitsAnswer: boolean;
}

export interface HeartbeatOwner {
  ping(): void;
  /** Whether the peer's answer, or our ping, may be held up by other data. */
  readonly inputPaused: boolean;
  progressIfBehind(): number | undefined;
  onSilence(seconds: number): void;
}

/** Pings a peer, and finds out when it has gone. Any input counts as an answer, as a pong cannot pass a long frame. */
export class Heartbeat {
  awaitsAnswer: boolean;
  readonly #owner: HeartbeatOwner;
  readonly #interval: number;
  #timer: NodeJS.Timeout | undefined;
  /** In whole milliseconds. */
  #beatAt: number;
  #progress: number | undefined;

  constructor(owner: HeartbeatOwner, { interval, elapsed, awaitsAnswer }: SavedHeartbeat) {
    this.#owner = owner;
    this.#interval = interval;
    this.awaitsAnswer = awaitsAnswer;
    this.#beatAt = Math.round(realTime() - elapsed * 1000);
    // After a move, an answer may be waiting in the kernel, and needs a moment to be read.
    if (interval > 0) this.#wait(Math.max(interval - elapsed, interval / 4));
  }

  get saved(): SavedHeartbeat {
    return {
      interval: this.#interval,
      elapsed: (realTime() - this.#beatAt) / 1000,
      awaitsAnswer: this.awaitsAnswer,
    };
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #wait(seconds: number): void {
    this.#timer = inSharedContext(() => setTimeout(Heartbeat.#due, Math.round(seconds * 1000), this).unref());
  }

  /** If this process has been busy, the answer has come and has not been read. */
  static #due(heartbeat: Heartbeat): void {
    if (heartbeat.awaitsAnswer) setTimeout(() => heartbeat.#timer && heartbeat.#beat(), CATCH_UP_MS).unref();
    else heartbeat.#beat();
  }

  #beat(): void {
    const owner = this.#owner;
    const [before, progress] = [this.#progress, owner.progressIfBehind()];
    const isHeldUp = owner.inputPaused || ((before ?? progress) !== undefined && progress !== before);
    if (this.awaitsAnswer && !isHeldUp) {
      owner.onSilence(this.#interval);
      return;
    }
    [this.#progress, this.#beatAt, this.awaitsAnswer] = [progress, Math.round(realTime()), true];
    owner.ping();
    this.#wait(this.#interval);
  }
}
