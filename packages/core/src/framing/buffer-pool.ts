/** Small and medium Buffers, cut from shared blocks. A Buffer that is kept keeps its whole block alive. */

import { Buffer } from 'node:buffer';
import { lazy } from '../lazy.ts';
import { Slicer } from './fast-buffers.ts';

const BLOCK_BYTES = 64 * 1024;
export const MAX_POOLED_BYTES: number = BLOCK_BYTES / 4;
/** Each Buffer is aligned as in Node's own pool, so that a wider typed array can view it. */
const ALIGNMENT = 8;
/** A process that has gone through this many blocks is a busy one. */
const BUSY_BLOCKS = 256;
/**
 * Freeing a block of this size raises glibc's mmap threshold, and a larger one would not. The block is never touched,
 * so it takes no memory.
 */
const LARGE_BLOCK_BYTES = 31 * 1024 * 1024;

const pool = { block: new Slicer(Buffer.alloc(0)), used: BLOCK_BYTES, blocks: 0 };

/**
 * Each collection frees hundreds of a busy server's buffers. glibc would return their pages to the kernel and fault
 * them in again, which slows small frames by 5% and bulk reads by 25%. Once a large block has been freed, glibc keeps
 * up to twice its size.
 */
export const keepFreedMemory: () => void = lazy(() => {
  Buffer.allocUnsafeSlow(LARGE_BLOCK_BYTES);
});

function renew(): void {
  const block = Buffer.allocUnsafeSlow(BLOCK_BYTES);
  // Otherwise, transferring one Buffer to a thread would empty the others in its block.
  process.getBuiltinModule('node:worker_threads').markAsUntransferable(block.buffer);
  pool.block = new Slicer(block);
  pool.used = 0;
  if (++pool.blocks === BUSY_BLOCKS) keepFreedMemory();
}

/** As `Buffer.allocUnsafe`, in 60% of its time. */
export function allocatePooled(size: number): Buffer {
  if (size > MAX_POOLED_BYTES) return Buffer.allocUnsafe(size);
  if (pool.used + size > BLOCK_BYTES) renew();
  const start = pool.used;
  pool.used = start + ((size + ALIGNMENT - 1) & -ALIGNMENT);
  return pool.block.slice(start, start + size);
}

/** Encodes text in one pass, where Node would measure it first. `room` is the most bytes that the text can take. */
export function encodePooled(text: string, room: number): Buffer {
  if (pool.used + room > BLOCK_BYTES) renew();
  return allocatePooled(pool.block.bytes.write(text, pool.used));
}
