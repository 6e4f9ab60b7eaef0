import { PortwrightError } from '@portwright/core';
import { ALERT, type AlertName } from './wire.ts';

/** Ends a connection. `alert` is what the peer is to be told, if anything. */
export class RecordError extends PortwrightError {
  readonly alert: AlertName | undefined;

  constructor(
    alert: AlertName | undefined,
    message: string,
    code: 'ERR_TLS_RECORD' | 'ERR_TLS_KEY_LIMIT' = 'ERR_TLS_RECORD',
  ) {
    super(code, message);
    this.alert = alert;
  }
}

export function peerSent(what: string, alert: AlertName): RecordError {
  return new RecordError(alert, `The peer sent ${what}. The TLS alert for that is ${alert}.`);
}

/** An error alert is not answered (RFC 8446, section 6.2). */
export function alertReceived(number: number): RecordError {
  const [name = number] = Object.entries(ALERT).find(([, known]) => known === number) ?? [];
  return new RecordError(undefined, `The peer sent the TLS alert ${name}.`);
}

/** The alert is not close_notify, because the peer must not take the output that it has had for complete. */
export function keyLimitReached(limit: number): RecordError {
  const message = `A TLS 1.2 connection has sent the ${limit} records that are safe with one key, and TLS 1.2 cannot change it. Use TLS 1.3 or ChaCha20-Poly1305.`;
  return new RecordError('internal_error', message, 'ERR_TLS_KEY_LIMIT');
}
