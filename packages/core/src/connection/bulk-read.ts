/** Large reads for a handler that keeps its chunks. It gets the buffer itself, as copying was a seventh of the time. */
import { Buffer } from 'node:buffer';
import { countOrErrno, libc } from '../sys/libc.ts';
import { spend } from '../sys/poller.ts';
import type { BatchedTransport } from './transport.ts';

/** Measured: 1.7 times as fast as 64 KiB. */
const SIZE = 256 * 1024;
/** Just under the largest block that glibc learns from. It is never touched, so it takes no memory. */
const LESSON_BYTES = 31 * 1024 * 1024;

let spare: Buffer | undefined;

// These buffers die by the hundred at each collection, and glibc would give their pages back only to fault each
// in again, which costs a quarter of the speed. Once it has seen a large block freed, it keeps up to twice that much.
function firstBuffer(): Buffer {
  Buffer.allocUnsafeSlow(LESSON_BYTES);
  return Buffer.allocUnsafeSlow(SIZE);
}

export function readBulk(transport: BatchedTransport): void {
  spare ??= firstBuffer();
  const count = libc().recv(transport.fd, spare, SIZE, 0);
  const result = countOrErrno(count);
  const chunk = spare.subarray(0, Math.max(count, 0));
  // A small chunk is only lent, so that it cannot hold on to all of the buffer.
  const borrowed = count < SIZE / 2;
  if (!borrowed) spare = Buffer.allocUnsafeSlow(SIZE);
  spend(SIZE);
  transport.received(result, chunk, borrowed);
}
