import { CLUSTER_LIMITS } from '@portwright/core';

/** If it returns a promise, the next delivery waits for that. */
type Delivery = () => Promise<void> | undefined | void;

/**
 * What Redis has sent, and subscribers have yet to take. ioredis hands over megabytes in one turn, and Redis disconnects a
 * subscriber that stops reading, so a slow subscriber's messages have to wait here.
 */
export class Inbox {
  #queue: { bytes: number; deliver: Delivery }[] = [];
  #bytes = 0;
  #busy = false;

  get full(): boolean {
    return this.#bytes > CLUSTER_LIMITS.backlogBytes;
  }

  /** Delivers at once, unless earlier deliveries are waiting. */
  add(size: number, deliver: Delivery): void {
    if (this.#busy) {
      const bytes = size + CLUSTER_LIMITS.overheadBytes;
      this.#bytes += bytes;
      this.#queue.push({ bytes, deliver });
      return;
    }
    const pause = deliver();
    if (pause) this.#deliverAfter(pause);
  }

  /** Settles when all that is waiting now has been delivered. */
  delivered(): Promise<void> {
    return new Promise((resolve) => this.add(0, resolve));
  }

  async #deliverAfter(first: Promise<void>): Promise<void> {
    this.#busy = true;
    await first;
    while (this.#queue.length > 0) {
      // Taking from the end lets go of each message as it is delivered.
      const batch = this.#queue.reverse();
      this.#queue = [];
      for (let next = batch.pop(); next; next = batch.pop()) {
        this.#bytes -= next.bytes;
        const pause = next.deliver();
        if (pause) await pause;
      }
    }
    this.#busy = false;
  }
}
