import type { Address } from '../address.ts';
import { PortwrightError } from '../errors.ts';
export const MAX_DATAGRAM: number = 64 * 1024;

/** One datagram, as a listener delivers it. */
export interface DatagramSource {
  readonly data: Buffer;
  readonly truncated?: boolean;
  localAddress(): Address | undefined;
  peerAddress(): Address | undefined;
  interfaceName?(): string | undefined;
  reply(data: Uint8Array): void;
  /** `reply` is done with the bytes when it returns, so it needs no copy of them. */
  readonly copiesReplies?: boolean;
}

export function datagramBytes(data: string | Uint8Array): Uint8Array {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  if (bytes instanceof Uint8Array && bytes.length <= MAX_DATAGRAM) return bytes;
  throw new PortwrightError('ERR_INVALID_ARGUMENT', 'A datagram is a string or bytes, of 64 KiB at most.');
}
