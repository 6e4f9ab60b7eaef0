import type { Address } from '../address.ts';
export const MAX_DATAGRAM: number = 64 * 1024;

/** One datagram, as a listener delivers it. */
export interface DatagramSource {
  readonly data: Buffer;
  readonly truncated?: boolean;
  localAddress(): Address | undefined;
  peerAddress(): Address | undefined;
  reply(data: Uint8Array): void;
  /** `reply` is done with the bytes when it returns, so it needs no copy of them. */
  readonly copiesReplies?: boolean;
}
