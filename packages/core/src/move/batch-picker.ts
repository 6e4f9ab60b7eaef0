import { isOpen, pauseReads, unpauseReads, watchReads } from '../connection/handover.ts';
import type { Session } from '../dispatch/session.ts';

export interface PickerOwner {
  /** Whether the handler is in a read, and nothing keeps the connection here. */
  isReady(session: Session): boolean;
  /** Whether it has subscriptions or claims. */
  needsHub(session: Session): boolean;
  /** A handler that was busy has begun a read, and is paused there. */
  caught(): void;
}

/** Decides which connections make up each batch, and pauses their reads. */
export class BatchPicker {
  readonly #owner: PickerOwner;
  /** The sessions that have yet to be tried, the next one last. */
  #queue: Session[] = [];
  /** The sessions that were not in a read when they were tried, and have since been paused at the start of one. */
  readonly #caught = new Set<Session>();

  constructor(owner: PickerOwner) {
    this.#owner = owner;
  }

  get hasQueue(): boolean {
    return this.#queue.length > 0;
  }

  /**
   * The order is random, so that the first batches are a fair sample for judging the new code. But connections with no
   * topics or claims go first, because they need not wait for the hub.
   */
  refill(sessions: readonly Session[]): void {
    const [subscribers, others]: [Session[], Session[]] = [[], []];
    for (const session of sessions)
      insertAtRandom(this.#owner.needsHub(session) ? subscribers : others, session);
    this.#queue = subscribers.concat(others);
  }

  /** Returns up to `size` sessions that suit the receiver. Either all of them need the hub, or none does. */
  take(size: number, suits: (session: Session) => boolean): Session[] {
    const owner = this.#owner;
    const batch = new Set<Session>();
    const fits = (session: Session): boolean => {
      const [first = session] = batch;
      return batch.size < size && owner.needsHub(first) === owner.needsHub(session);
    };
    for (const session of this.#caught) {
      if (!fits(session)) continue;
      this.#caught.delete(session);
      if (owner.isReady(session) && suits(session)) batch.add(session);
      else unpauseReads(session.client);
    }
    for (let session = this.#queue.at(-1); session; session = this.#queue.at(-1)) {
      const wanted = isOpen(session.client) && !batch.has(session) && !this.#caught.has(session);
      if (wanted && !fits(session)) break;
      this.#queue.pop();
      if (!wanted || !suits(session)) continue;
      if (owner.isReady(session)) batch.add(session);
      else this.#catchAtNextRead(session);
    }
    for (const { client } of batch) pauseReads(client);
    return [...batch];
  }

  releaseCaught(): void {
    const caught = [...this.#caught];
    this.#caught.clear();
    for (const { client } of caught) unpauseReads(client);
  }

  /** A handler that always finds input waiting would otherwise never be seen in a read. */
  #catchAtNextRead(session: Session): void {
    watchReads(session.client, () => {
      if (session.client.resumeState === undefined) return false;
      pauseReads(session.client);
      this.#caught.add(session);
      this.#owner.caught();
      return true;
    });
  }
}

function insertAtRandom<T>(list: T[], item: T): void {
  const index = Math.floor(Math.random() * (list.length + 1));
  list.push(list[index] ?? item);
  list[index] = item;
}
