import type { Connection } from '@portwright/core';

/** One client's connection to the wrapped daemon. */
export interface Backend {
  readonly connection: Connection;
  /** Settles when the backend can take no more input. */
  gone(): Promise<unknown>;
  /** Sends what is queued, closes the connection, and ends the program if there is one. */
  close(): Promise<void>;
}

export function dialledBackend(connection: Connection): Backend {
  return { connection, gone: () => connection.closed, close: () => connection.close() };
}
