import { Buffer } from 'node:buffer';
import { keepFreedMemory } from '../framing/buffer-pool.ts';
import { ERRNO, MSG } from '../sys/platform.ts';
import { receiveBytes } from '../sys/socket.ts';
import type { BatchedTransport } from './batched-transport.ts';

/** Bulk input is 1.7 times as fast with this size as with 64 KiB. */
export const BULK_READ_SIZE: number = 256 * 1024;

/**
 * Makes large reads: of a datagram, or for a handler that keeps its chunks. Each gets a buffer of its own, which saves
 * a copy and a seventh of the time.
 */
export class BulkReader {
  #spare: Buffer | undefined;

  read(transport: BatchedTransport): void {
    keepFreedMemory();
    const buffer = this.#spare ?? Buffer.allocUnsafeSlow(BULK_READ_SIZE);
    // With MSG_TRUNC, the result for a datagram that does not fit is its real size.
    const result = receiveBytes(transport.fd, buffer, transport.framed ? MSG.TRUNC : 0);
    // A small chunk is only borrowed, so that a handler that keeps it does not keep the whole buffer alive.
    const borrowed = result < BULK_READ_SIZE / 2;
    this.#spare = borrowed ? buffer : undefined;
    const chunk = buffer.subarray(0, Math.max(result, 0));
    transport.received(result > BULK_READ_SIZE ? -ERRNO.MSGSIZE : result, chunk, borrowed);
  }
}
