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

/** The key of the batched transport under a layer. */
export const BATCHED_BELOW: unique symbol = Symbol('batchedBelow');

/** A transport that encodes its output for a batched one below it, as TLS does. It can do that in a batch's memory. */
export interface BatchedLayer extends Transport {
  /** It is undefined if the transport below is not batched. */
  readonly [BATCHED_BELOW]: BatchedTransport | undefined;
  /** The room that `encodeInPlace` needs before a write's bytes, and behind them. */
  readonly headerBytes: number;
  readonly trailerBytes: number;
  /** If this returns false, the bytes must go through `write`. */
  canEncodeInPlace(maxBytes: number): boolean;
  /** The write's bytes begin `headerBytes` after `at`. Returns how many bytes are to be sent from `at`. */
  encodeInPlace(memory: Buffer, at: number, length: number): number;
  /** Takes back the encoded bytes that the kernel had no room for. The layer is blocked until it has sent them. */
  keepEncoded(bytes: Uint8Array): void;
}

export function isBatchedLayer(
  transport: Transport & { readonly [BATCHED_BELOW]?: BatchedTransport | undefined },
): transport is BatchedLayer & { readonly [BATCHED_BELOW]: BatchedTransport } {
  return transport[BATCHED_BELOW] !== undefined;
}

/** Returns the transport itself, or the one below it, if the scheduler makes its reads and writes. */
export function batchedSocketOf(transport: Transport): BatchedTransport | undefined {
  if (isBatched(transport)) return transport;
  return isBatchedLayer(transport) ? transport[BATCHED_BELOW] : undefined;
}
