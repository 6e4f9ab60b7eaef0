/** The two functions that derive keys from a secret. The HMAC is OpenSSL's, and every value on the way is wiped. */

import { nodeCrypto } from '../key-file.ts';
import type { Suite } from './suites.ts';

/** V8 keeps a smaller buffer on its heap, where a collection may copy it and leave the old bytes behind. */
const MIN_OFF_HEAP_BYTES = 65;
const EMPTY = Buffer.alloc(0);

/** Returns zeroed memory that never moves and that nothing else shares, so that wiping it leaves no copy. */
export function secretBuffer(size: number): Buffer {
  const memory = Buffer.alloc(Math.max(size, MIN_OFF_HEAP_BYTES));
  return size === memory.length ? memory : memory.subarray(0, size);
}

function hmac({ hash }: Suite, key: Buffer, ...parts: Uint8Array[]): Buffer {
  const mac = nodeCrypto().createHmac(hash, key);
  for (const part of parts) mac.update(part);
  return mac.digest();
}

/** Fills `into` by HKDF-Expand-Label (RFC 8446, section 7.1; RFC 5869, section 2.3). */
export function expandLabel(
  suite: Suite,
  secret: Buffer,
  label: string,
  into: Buffer,
  context: Buffer = EMPTY,
): void {
  const name = Buffer.from(`tls13 ${label}`);
  if (name.length > 255 || into.length > 255 * suite.hashBytes)
    throw new RangeError('The label or the length is too large for TLS 1.3.');
  // The last byte counts the blocks.
  const info = Buffer.from([
    into.length >> 8,
    into.length,
    name.length,
    ...name,
    context.length,
    ...context,
    0,
  ]);
  let block: Buffer | undefined;
  for (let at = 0; at < into.length; at += suite.hashBytes) {
    info[info.length - 1] = at / suite.hashBytes + 1;
    const next = block ? hmac(suite, secret, block, info) : hmac(suite, secret, info);
    block?.fill(0);
    block = next;
    block.copy(into, at);
  }
  block?.fill(0);
}

/** Fills `into` by the PRF of TLS 1.2 (RFC 5246, section 5). */
export function prf(suite: Suite, secret: Buffer, label: string, seed: Uint8Array[], into: Buffer): void {
  const labelled = Buffer.concat([Buffer.from(label), ...seed]);
  let chain: Buffer | undefined;
  for (let at = 0; at < into.length; at += suite.hashBytes) {
    const next = hmac(suite, secret, chain ?? labelled);
    chain?.fill(0);
    chain = next;
    const block = hmac(suite, secret, chain, labelled);
    block.copy(into, at);
    block.fill(0);
  }
  chain?.fill(0);
}
