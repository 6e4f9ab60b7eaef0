/**
 * A value in the store or in a claim is the decimal digits of a safe integer, or one letter followed by bytes. Values
 * outlive releases, so this format never changes.
 */

import { messageOf, PortwrightError, quote } from '../errors.ts';
import { v8 } from '../libraries.ts';
import { checkPayloadSize } from './limits.ts';

const [TEXT, BYTES, CLONE] = ['s', 'b', 'v'];

export function encodeStored(value: unknown, limit?: number): Buffer {
  if (Number.isSafeInteger(value)) return Buffer.from(String(value));
  const [kind, bytes] =
    typeof value === 'string'
      ? [TEXT, Buffer.from(value)]
      : Buffer.isBuffer(value)
        ? [BYTES, value]
        : [CLONE, cloned(value)];
  checkPayloadSize('value', bytes.length, limit);
  return Buffer.concat([Buffer.from(kind), bytes]);
}

function cloned(value: unknown): Buffer {
  try {
    if (value === undefined) throw new Error('undefined stands for no value');
    return v8().serialize(value);
  } catch (cause) {
    throw new PortwrightError(
      'ERR_INVALID_ARGUMENT',
      `The store cannot hold this value: ${quote(messageOf(cause))}.`,
      { cause },
    );
  }
}

export function decodeStored(bytes: Buffer): unknown {
  const [kind, rest] = [bytes.toString('latin1', 0, 1), bytes.subarray(1)];
  if (kind === TEXT) return rest.toString();
  if (kind === BYTES) return Buffer.from(rest);
  return kind === CLONE ? v8().deserialize(Buffer.from(rest)) : Number(bytes.toString('latin1'));
}
