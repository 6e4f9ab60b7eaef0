import type { Transport } from './transport.ts';

/** A symbol, so that no transport of a user's can be taken for a batched one. */
export const BATCHED: unique symbol = Symbol('batched');

/** A transport whose reads and writes the scheduler makes, together with others'. A negative result is an errno. */
export interface BatchedTransport extends Transport {
  readonly [BATCHED]: true;
  /** How many bytes to read for it now. With 0, it gets no read. */
  readonly readSize: number;
  received(result: number, chunk: Buffer, borrowed: boolean): void;
  /** Returns whether the transport is now blocked. */
  sent(result: number, length: number): boolean;
}

export function isBatched(
  transport: Transport & { readonly [BATCHED]?: true },
): transport is BatchedTransport {
  return transport[BATCHED] === true;
}
