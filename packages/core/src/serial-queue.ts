/**
 * Calls `handle` for every item, also for those that are added meanwhile. An error is thrown only after the last one.
 */
export function handleEach<T>(items: Iterable<T>, handle: (item: T) => unknown): void {
  let errors: unknown[] | undefined;
  for (const item of items) {
    try {
      handle(item);
    } catch (error) {
      errors ??= [];
      errors.push(error);
    }
  }
  if (errors) throw errors.length === 1 ? errors[0] : new AggregateError(errors);
}

/**
 * Handles items one at a time and in order. An item that the handler itself pushes waits for the current one. If the
 * handler throws, the queue goes on, and the error then reaches the outermost caller of `push`.
 */
export class SerialQueue<T> {
  readonly #handle: (item: T) => unknown;
  #items: T[] | undefined;

  constructor(handle: (item: T) => unknown) {
    this.#handle = handle;
  }

  /** Whether an item that is pushed now would have to wait. */
  get busy(): boolean {
    return this.#items !== undefined;
  }

  push(item: T): void {
    if (this.#items) {
      this.#items.push(item);
      return;
    }
    this.#items = [item];
    try {
      handleEach(this.#items, this.#handle);
    } finally {
      this.#items = undefined;
    }
  }
}
