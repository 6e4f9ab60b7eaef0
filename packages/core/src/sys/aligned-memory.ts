import { Buffer } from 'node:buffer';
import { ffi } from './libc.ts';

const CACHE_LINE = 64;

/**
 * Returns memory outside the heap that begins on a cache line. malloc puts large blocks 16 bytes further along their pages
 * than the block before, and on AMD's Zen 3 a copy between two such blocks takes ten times as long.
 */
export function alignedMemory(size: number): Buffer {
  const memory = Buffer.allocUnsafeSlow(size + CACHE_LINE);
  const start = CACHE_LINE - (Number(ffi().address(memory)) % CACHE_LINE);
  return memory.subarray(start, start + size);
}
