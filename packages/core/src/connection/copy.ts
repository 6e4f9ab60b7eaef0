import { Buffer } from 'node:buffer';

const POOL_SIZE = 64 * 1024;
let pool = Buffer.allocUnsafeSlow(0);
let used = 0;

/** Node pools only below 4 KiB, and a malloc for each larger chunk showed in the profile of a busy proxy. */
export function copyOf(bytes: Uint8Array): Buffer {
  const { length } = bytes;
  const pooled = length >= Buffer.poolSize / 2 && length <= POOL_SIZE / 4;
  if (pooled && used + length > pool.length) {
    pool = Buffer.allocUnsafeSlow(POOL_SIZE);
    used = 0;
  }
  const copy = pooled ? pool.subarray(used, used + length) : Buffer.allocUnsafe(length);
  if (pooled) used += length;
  copy.set(bytes);
  return copy;
}
