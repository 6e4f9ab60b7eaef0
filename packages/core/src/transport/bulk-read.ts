/** Large reads: datagrams, and input for a handler that keeps its chunks. Not copying them saves a seventh of the time. */

import { Buffer } from 'node:buffer';
import { keepFreedMemory } from '../framing/buffer-pool.ts';
import { countOrErrno, libc } from '../sys/libc.ts';
import { ERRNO, MSG } from '../sys/platform.ts';
import { countRead } from '../sys/poller.ts';
import type { BatchedTransport } from './transport.ts';

/** Measured: 1.7 times as fast as 64 KiB. */
const SIZE = 256 * 1024;

let spare: Buffer | undefined;

export function readBulk(transport: BatchedTransport): void {
  keepFreedMemory();
  spare ??= Buffer.allocUnsafeSlow(SIZE);
  // With MSG_TRUNC, a datagram that does not fit shows its real size.
  const count = libc().recv(transport.fd, spare, SIZE, transport.framed ? MSG.TRUNC : 0);
  const result = count > SIZE ? -ERRNO.MSGSIZE : countOrErrno(count);
  const chunk = spare.subarray(0, Math.max(count, 0));
  // A small chunk is only borrowed, so that a handler that keeps it does not keep the whole buffer alive.
  const borrowed = count < SIZE / 2;
  if (!borrowed) spare = Buffer.allocUnsafeSlow(SIZE);
  countRead(SIZE);
  transport.received(result, chunk, borrowed);
}
