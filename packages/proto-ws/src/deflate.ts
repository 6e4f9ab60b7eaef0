/**
 * permessage-deflate, RFC 7692. Neither side keeps its context between messages, so a connection holds no state of zlib's,
 * and can move.
 */

import { codeOf, lazy, requireModule } from '@portwright/core';
import { CLOSE, tooBig, Violation } from './frame.ts';

const zlib = lazy(() => requireModule<typeof import('node:zlib')>('node:zlib'));

const NAME = 'permessage-deflate';
export const DEFLATE_OFFER: string = `${NAME}; server_no_context_takeover; client_no_context_takeover`;
/** Section 7.2.1: a sync flush ends in these bytes, and they are not sent. */
const TAIL = Buffer.of(0, 0, 0xff, 0xff);
const MAX_WINDOW_BITS = 15;
/** zlib has no window of 8 bits. With 9, it looks back 250 bytes at most, which a window of 8 bits holds. */
const MIN_WINDOW_BITS = 9;

export function deflate(payload: string | Uint8Array, windowBits: number): Buffer {
  const options = {
    windowBits: Math.max(windowBits, MIN_WINDOW_BITS),
    finishFlush: zlib().constants.Z_SYNC_FLUSH,
  };
  return zlib().deflateRawSync(payload, options).subarray(0, -TAIL.length);
}

/** Throws a `Violation` as soon as the result passes the limit. */
export function inflate(bytes: Buffer, limit: number): Buffer {
  try {
    const maxOutputLength = Math.max(Math.min(limit, 2 ** 31), 1);
    const options = { maxOutputLength, finishFlush: zlib().constants.Z_SYNC_FLUSH };
    return zlib().inflateRawSync(Buffer.concat([bytes, TAIL]), options);
  } catch (error) {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw tooBig(limit);
    throw new Violation(CLOSE.invalidData, 'A compressed WebSocket message cannot be inflated.');
  }
}

type Parameters = Map<string, string | undefined>;

/** Returns the parameters of each extension in a header, or undefined for one that is not a valid permessage-deflate. */
function extensionsIn(header: string): (Parameters | undefined)[] {
  // A quoted value may hold a comma or a semicolon, and then it is none of ours.
  const plain = header.replace(/"((?:[^"\\]|\\.)*)"/g, (_quoted, text: string) =>
    text.replace(/\\(.)/g, '$1').replace(/\W/g, '?'),
  );
  return plain.split(',').map((extension) => {
    const [name, ...rest] = extension.split(';').map((part) => part.trim());
    const pairs = rest.map((part) => part.split('=').map((word) => word.trim()));
    const parameters: Parameters = new Map(pairs.map(([key = '', value]) => [key, value]));
    const isValid = parameters.size === pairs.length && pairs.every(isValidParameter);
    return name === NAME && isValid ? parameters : undefined;
  });
}

/** Section 7.1. */
function isValidParameter([key, value, extra]: string[]): boolean {
  const isBits = extra === undefined && /^([89]|1[0-5])$/.test(value ?? '');
  if (key === 'server_max_window_bits') return isBits;
  if (key === 'client_max_window_bits') return isBits || value === undefined;
  return (
    (key === 'server_no_context_takeover' || key === 'client_no_context_takeover') && value === undefined
  );
}

/** For a server: accepts the first valid offer, if there is one. The window is the one to compress with. */
export function acceptDeflate(
  header: string | undefined,
): { answer: string; windowBits: number } | undefined {
  const offer = extensionsIn(header ?? '').find((one) => one !== undefined);
  if (!offer) return undefined;
  const asked = offer.get('server_max_window_bits');
  const windowBits = Number(asked ?? MAX_WINDOW_BITS);
  return { answer: DEFLATE_OFFER + (asked ? `; server_max_window_bits=${windowBits}` : ''), windowBits };
}

/** For a client: returns the window to compress with, or undefined if this is no valid answer to our offer. */
export function windowBitsIn(answer: string): number | undefined {
  const [parameters, ...others] = extensionsIn(answer);
  const fits = parameters?.has('server_no_context_takeover') && !parameters.has('client_max_window_bits');
  return fits && others.length === 0 ? MAX_WINDOW_BITS : undefined;
}
