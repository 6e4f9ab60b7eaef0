/** Bounds the waits of one dial. A step that needs no wait, as on loopback, costs no timer. */
export class Deadline {
  readonly #until: number;
  readonly #signal: AbortSignal | undefined;
  readonly #timedOut: () => Error;

  /** 0 seconds is no limit. */
  constructor(seconds: number, signal: AbortSignal | undefined, timedOut: () => Error) {
    this.#until = seconds > 0 ? performance.now() + seconds * 1000 : Infinity;
    this.#signal = signal;
    this.#timedOut = timedOut;
  }

  /**
   * Settles as `step` does. If the deadline, `share` seconds or the signal comes first, it rejects and calls `cancel`.
   */
  wait<T>(step: Promise<T>, cancel: () => void, share: number = Infinity): Promise<T> {
    const signal = this.#signal;
    const left = Math.max(this.#until - performance.now(), 0);
    const ms = Math.min(left, share * 1000);
    return new Promise((resolve, reject) => {
      const stopWaiting = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', abort);
      };
      const giveUp = (reason: unknown): void => {
        stopWaiting();
        reject(reason);
        cancel();
      };
      const abort = (): void => giveUp(signal?.reason);
      const expire = (): void => giveUp(ms < left ? new Error('no answer') : this.#timedOut());
      const timer = ms < Infinity ? setTimeout(expire, ms) : undefined;
      step.then(
        (value) => {
          stopWaiting();
          resolve(value);
        },
        (error) => {
          stopWaiting();
          reject(error);
        },
      );
      if (signal?.aborted) abort();
      else signal?.addEventListener('abort', abort);
    });
  }
}
