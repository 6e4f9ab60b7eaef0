import type { Connection } from './connection.ts';
import type { Inbox } from './inbox.ts';
import type { Attempt } from './reader.ts';

export interface LineOptions {
  /** In place of `maxLineBytes`. */
  maxBytes?: number;
  /** `latin1` keeps every byte as one character. */
  encoding?: 'utf8' | 'latin1';
}

/**
 * A connection's lines: the hottest path there is. One object is both iterator and attempt, as every idle
 * connection keeps it. Results are written `value` first, the shape that V8 resolves without a search for `then`.
 */
export class Lines implements AsyncIterableIterator<string>, Attempt<IteratorResult<string>> {
  readonly #connection: Connection;
  readonly #limit: number;
  readonly #encoding: 'utf8' | 'latin1';

  constructor(connection: Connection, options: LineOptions | undefined) {
    this.#connection = connection;
    this.#limit = options?.maxBytes ?? connection.channel.limits.maxLineBytes;
    this.#encoding = options?.encoding ?? 'utf8';
  }

  get borrows(): boolean {
    return true;
  }

  next(): Promise<IteratorResult<string>> {
    const { channel, fullDuplex } = this.#connection;
    const { reader, writer } = channel;
    const value = reader.busy || writer.blocked ? undefined : reader.inbox.takeDecodedLine(this.#limit);
    return value === undefined ? channel.pull(this, fullDuplex) : Promise.resolve({ value, done: false });
  }

  cut(inbox: Inbox, ended: boolean): IteratorResult<string> | undefined {
    const value = inbox.takeLine(this.#limit, this.#encoding, ended);
    if (value !== undefined) return { value, done: false };
    return ended ? { value, done: true } : undefined;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
