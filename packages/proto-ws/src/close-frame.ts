/** What our Close frame may say, and how (RFC 6455, section 5.5.1). */

import { type CloseOptions, PortwrightError, quote } from '@portwright/core';
import { CLOSE, isSendableCode, MAX_SHORT_LENGTH } from './frame.ts';

const MAX_REASON_BYTES = MAX_SHORT_LENGTH - 2;

export function checkCloseOptions({ code, reason }: CloseOptions): void {
  if (code !== undefined && !isSendableCode(code)) {
    const message = `A close code must be from 1000 to 1003, 1007 to 1014, or 3000 to 4999, not ${quote(code)}.`;
    throw new PortwrightError('ERR_INVALID_ARGUMENT', message);
  }
  if (reason !== undefined && (typeof reason !== 'string' || Buffer.byteLength(reason) > MAX_REASON_BYTES))
    throw new PortwrightError(
      'ERR_INVALID_ARGUMENT',
      `A close reason must be text of ${MAX_REASON_BYTES} bytes at most.`,
    );
}

/** The code that stands for "no code" is sent as an empty payload. */
export function closePayload(code: number, reason = ''): Buffer {
  if (code === CLOSE.noStatus) return Buffer.alloc(0);
  return Buffer.concat([Buffer.of(code >> 8, code & 0xff), Buffer.from(reason)]);
}
