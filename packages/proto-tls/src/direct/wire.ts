/** The numbers of the record protocol: RFC 8446, sections 5 and 6, and RFC 5246, sections 6.2 and 7.2. */

/**
 * ```text
 *           type  version  length
 * TLS 1.3   [23]  [3, 3]   [n, n]  { content, its type, zeros }  tag
 * TLS 1.2   [t]   [3, 3]   [n, n]  (explicit nonce)  { content }  tag       { } is encrypted
 * ```
 */
export const HEADER = { version: 1, length: 3, size: 5 } as const;
export const RECORD_VERSION = 0x0303;
export const MAX_CONTENT_BYTES: number = 2 ** 14;

export const CONTENT = { changeCipherSpec: 20, alert: 21, handshake: 22, data: 23 } as const;
export const MESSAGE = { helloRequest: 0, clientHello: 1, newSessionTicket: 4, keyUpdate: 24 } as const;
export const KEY_UPDATE = { notRequested: 0, requested: 1 } as const;
export const ALERT_LEVEL = { warning: 1, fatal: 2 } as const;

export const ALERT = {
  close_notify: 0,
  unexpected_message: 10,
  bad_record_mac: 20,
  record_overflow: 22,
  handshake_failure: 40,
  bad_certificate: 42,
  certificate_revoked: 44,
  certificate_expired: 45,
  certificate_unknown: 46,
  illegal_parameter: 47,
  unknown_ca: 48,
  decode_error: 50,
  protocol_version: 70,
  internal_error: 80,
  user_canceled: 90,
  no_renegotiation: 100,
  certificate_required: 116,
} as const;

export type AlertName = keyof typeof ALERT;

/** Returns the offset behind the record that begins at `at`. Its header must be there. */
export function endOfRecord(bytes: Buffer, at: number): number {
  return at + HEADER.size + bytes.readUInt16BE(at + HEADER.length);
}
