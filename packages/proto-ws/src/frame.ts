/**
 * The frame of RFC 6455, section 5.2.
 *
 * ```text
 * | FIN RSV1 RSV2 RSV3 opcode | MASK length | 0, 2 or 8 bytes of longer length | 0 or 4 bytes of mask | payload |
 * ```
 */

import { PortwrightError } from '@portwright/core';

export const OPCODE = { continuation: 0, text: 1, binary: 2, close: 8, ping: 9, pong: 10 } as const;
export const [FIN, RSV1, RSV2_AND_3, OPCODE_BITS] = [0x80, 0x40, 0x30, 0x0f];
export const [MASKED, LENGTH_BITS] = [0x80, 0x7f];
/** The values of the length that stand for a longer one, of two and of eight bytes. */
export const [LENGTH_16, LENGTH_64] = [126, 127];
export const MAX_SHORT_LENGTH = 125;
export const MASK_BYTES = 4;

/** Section 7.4.1. */
export const CLOSE = {
  normal: 1000,
  goingAway: 1001,
  protocolError: 1002,
  noStatus: 1005,
  abnormal: 1006,
  invalidData: 1007,
  policy: 1008,
  tooBig: 1009,
  internalError: 1011,
} as const;

/** Section 7.4.2, with the codes up to 1014 that IANA has registered since. */
export function isSendableCode(code: number): boolean {
  if (!Number.isInteger(code)) return false;
  return (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code <= 4999);
}

/** A peer's breach of the protocol or of a limit, with the close code that answers it. */
export class Violation extends PortwrightError {
  readonly closeCode: number;

  constructor(closeCode: number, message: string) {
    super(closeCode === CLOSE.tooBig ? 'ERR_READ_LIMIT' : 'ERR_FRAME', message);
    this.closeCode = closeCode;
  }
}

export function tooBig(limit: number): Violation {
  return new Violation(
    CLOSE.tooBig,
    `A WebSocket message has more than ${limit} bytes. Raise maxReadBytes to take it.`,
  );
}

export function notUtf8(): Violation {
  return new Violation(CLOSE.invalidData, 'A WebSocket text is not UTF-8.');
}
