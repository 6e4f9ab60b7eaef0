import type { TopicMessage } from './envelope.ts';

/** The last sequence number that a worker has delivered from each publisher. */
export type Delivered = Map<number, number>;

/**
 * Keeps the messages for a connection that is on its way to this worker. It counts as a subscriber, so that the
 * connection never seems absent.
 */
export class HeldMessages {
  readonly #limit: number;
  readonly #messages: TopicMessage[] = [];
  /** The last sequence number that has been dropped, for each publisher. */
  readonly #dropped: Delivered = new Map();
  /** The index of the oldest message that has not been dropped. */
  #first = 0;
  #bytes = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Beyond the limit, the oldest messages are dropped, because the old worker has most likely delivered those. */
  add(message: TopicMessage): void {
    const messages = this.#messages;
    messages.push(message);
    // An empty message counts too, so that their number has a limit.
    this.#bytes += message.data.length || 1;
    for (
      let oldest = messages[this.#first];
      oldest && this.#bytes > this.#limit;
      oldest = messages[++this.#first]
    ) {
      this.#bytes -= oldest.data.length || 1;
      this.#dropped.set(oldest.publisher, oldest.sequence);
    }
    if (this.#first * 2 <= messages.length) return;
    messages.splice(0, this.#first);
    this.#first = 0;
  }

  /** Returns the messages that the old worker has not delivered, or undefined if one of those has been dropped. */
  after(delivered: Delivered): TopicMessage[] | undefined {
    const isNew = (publisher: number, sequence: number): boolean =>
      sequence > (delivered.get(publisher) ?? 0);
    if ([...this.#dropped].some(([publisher, sequence]) => isNew(publisher, sequence))) return undefined;
    return this.#messages.slice(this.#first).filter(({ publisher, sequence }) => isNew(publisher, sequence));
  }
}
