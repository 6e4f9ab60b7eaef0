import type { Connection } from './connection.ts';
import type { Inbox } from './inbox.ts';
import type { Attempt } from './reader.ts';

/** One kind of cut, again and again. It is its own attempt, which saves a second promise for each piece. */
export class Pieces<T> implements AsyncIterableIterator<T>, Attempt<IteratorResult<T>> {
  readonly #connection: Connection;
  readonly #each: Attempt<T | null>;

  constructor(connection: Connection, each: Attempt<T | null>) {
    this.#connection = connection;
    this.#each = each;
  }

  get borrows(): boolean | undefined {
    return this.#each.borrows;
  }

  cut(inbox: Inbox, ended: boolean): IteratorResult<T> | undefined {
    const value = this.#each.cut(inbox, ended);
    if (value === undefined) return undefined;
    return value === null ? { value: undefined, done: true } : { value, done: false };
  }

  next(): Promise<IteratorResult<T>> {
    return this.#connection.channel.pull(this, this.#connection.fullDuplex);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
