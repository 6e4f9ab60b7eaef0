import type { Connection } from '@portwright/core';

/** One client's way to the wrapped daemon. */
export interface Backend {
  readonly connection: Connection;
  /** Settles when the backend can take no more input. */
  gone(): Promise<unknown>;
  /** Sends what is queued and lets go of everything. */
  close(): Promise<void>;
}
