import type { AsyncResource } from 'node:async_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { currentContext, inSharedContext } from '../async-context.ts';
import { realTime } from '../clock.ts';
import { PortwrightError } from '../errors.ts';

/** When a hub returns, every worker may report a loss to every other. The program hears of them together. */
const CALLBACK_INTERVAL_MS = 1000;

export const PUBLISHER_LOST_MESSAGES =
  'another worker has reported that some of its messages may not have arrived';

interface GapObserver {
  gap(why: string): void;
  callbackFailed(error: unknown): void;
}

/** The times in which this worker may have missed messages, and the program's callbacks for them. */
export class Gaps {
  /** How often the callbacks have been called. */
  told = 0;
  readonly #observer: GapObserver;
  readonly #listeners = new Set<{ callback: () => unknown; context: AsyncResource }>();
  /** The causes of the gaps that have begun since the callbacks were last called. Each is counted and logged once. */
  readonly #causes = new Set<string>();
  #open = false;
  #timer: NodeJS.Timeout | undefined;
  #toldAt = -Infinity;

  constructor(observer: GapObserver) {
    this.#observer = observer;
  }

  /** Whether there is a gap that the program has yet to hear of. */
  get untold(): boolean {
    return this.#open || this.#timer !== undefined;
  }

  listen(callback: () => unknown): () => void {
    if (typeof callback !== 'function')
      throw new PortwrightError('ERR_INVALID_ARGUMENT', `onGap() takes a function, not ${typeof callback}.`);
    const listener = { callback, context: currentContext() };
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  begin(why: string): void {
    this.#open = true;
    if (!this.#causes.has(why)) this.#observer.gap(why);
    this.#causes.add(why);
  }

  end(): void {
    this.#open = false;
    const delay = Math.max(this.#toldAt + CALLBACK_INTERVAL_MS - realTime(), 0);
    this.#timer ??= inSharedContext(() => setTimeout(() => this.#tell(), delay).unref());
  }

  /** Reports a gap that is over already. */
  report(why: string): void {
    const open = this.#open;
    this.begin(why);
    this.end();
    this.#open = open;
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#open = false;
    this.#causes.clear();
  }

  #tell(): void {
    this.#timer = undefined;
    this.#toldAt = realTime();
    this.#causes.clear();
    this.told++;
    for (const { callback, context } of [...this.#listeners])
      context.runInAsyncScope(async () => callback()).catch(this.#observer.callbackFailed);
  }
}
