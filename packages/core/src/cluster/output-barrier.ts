import { clearTimeout, setTimeout } from 'node:timers';
import { type Deferred, deferred } from '../deferred.ts';
import { CLUSTER_LIMITS } from './limits.ts';

const MAX_WAIT_MS = 30_000;

type Waiting = { gate: Deferred<boolean>; open: boolean } | { bytes: number; send(): void };

/**
 * Keeps a process's calls to the hub waiting, in order, behind gates. Each call waits only for the gates that were closed
 * before it was made. A gate is given up after 30 seconds, and all are once the calls fill the backlog's limit.
 */
export class OutputBarrier {
  #queue: Waiting[] = [];
  /** The index of the first entry that has not passed. */
  #next = 0;
  #bytes = 0;
  #sending = false;

  get closed(): boolean {
    return this.#queue.length > 0;
  }

  /** Resolves to false if the gate was given up before the promise had settled. */
  closeUntil(promise: Promise<unknown>): Promise<boolean> {
    const entry = { gate: deferred<boolean>(), open: false };
    const open = (inTime: boolean): void => {
      clearTimeout(timer);
      entry.open = true;
      entry.gate.resolve(inTime);
      this.#sendReady();
    };
    const timer = setTimeout(open, MAX_WAIT_MS, false).unref();
    this.#queue.push(entry);
    promise.then(
      () => open(true),
      () => open(false),
    );
    return entry.gate.promise;
  }

  pass<T>(bytes: number, call: () => Promise<T>): Promise<T> {
    return this.closed ? this.#enqueue(bytes + CLUSTER_LIMITS.overheadBytes, call) : call();
  }

  #enqueue<T>(bytes: number, call: () => Promise<T>): Promise<T> {
    const { promise, resolve, reject } = deferred<T>();
    const callSafely = async (): Promise<T> => call();
    this.#queue.push({ bytes, send: () => callSafely().then(resolve, reject) });
    this.#bytes += bytes;
    this.#sendReady();
    return promise;
  }

  #sendReady(): void {
    // A subscriber's callback may publish during a send. That call joins the queue, and this loop reaches it.
    if (this.#sending) return;
    this.#sending = true;
    for (let entry = this.#queue[this.#next]; entry; entry = this.#queue[++this.#next]) {
      if ('send' in entry) {
        this.#bytes -= entry.bytes;
        entry.send();
      } else if (entry.open || this.#bytes > CLUSTER_LIMITS.backlogBytes) entry.gate.resolve(false);
      else break;
    }
    if (this.#next > 0) this.#queue = this.#queue.slice(this.#next);
    this.#next = 0;
    this.#sending = false;
  }
}
