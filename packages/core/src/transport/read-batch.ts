import { throwLater } from '../errors.ts';
import { lazy } from '../lazy.ts';
import { RING_ENTRIES } from '../sys/ring.ts';
import { TransferBatch } from '../sys/transfer-batch.ts';
import { type BatchedTransport, batchedSocketOf } from './batched-transport.ts';
import type { Transport } from './transport.ts';

/** A connection asks for the small size, so that many fit in one batch, and for the large one once it fills that. */
export const READ_SIZE: { small: number; large: number } = { small: 16 * 1024, large: 64 * 1024 };

/** A chunk of this size may hold many messages. */
const LARGE_CHUNK_BYTES = 512;

/** The reads of one turn, made together into one shared buffer. */
export class ReadBatch {
  readonly #transfers = lazy(
    () => new TransferBatch('recv', RING_ENTRIES * READ_SIZE.small + READ_SIZE.large),
  );
  readonly #wanted: BatchedTransport[] = [];
  /** The transports whose read has been made but not yet delivered, by their index in the batch. */
  readonly #undelivered: (BatchedTransport | undefined)[] = [];
  /** The index of the next read to deliver, and the number of reads. */
  #next = 0;
  #count = 0;

  add(transport: BatchedTransport): void {
    this.#wanted.push(transport);
  }

  /** Makes the reads. All results of the last call must have been delivered, because their memory is used again. */
  run(): void {
    if (this.#wanted.length === 0) return;
    const transfers = this.#transfers();
    for (const transport of this.#wanted.splice(0)) {
      // It may have closed or paused since it asked. One that finds no room is still ready in the next turn.
      const size = transport.readSize;
      if (size === 0 || !transfers.fits(size)) continue;
      this.#undelivered[transfers.count] = transport;
      transfers.add(transport.fd, size);
    }
    this.#next = 0;
    this.#count = transfers.count;
    transfers.run();
  }

  /** Delivers results up to and including the next large chunk. Returns whether any are left. */
  deliverSome(): boolean {
    while (this.#next < this.#count) {
      const index = this.#next++;
      this.#deliver(index);
      if (this.#transfers().resultOf(index) >= LARGE_CHUNK_BYTES) break;
    }
    return this.#next < this.#count;
  }

  /** Delivers a transport's chunk ahead of its place in the batch, because its descriptor is about to be given up. */
  deliverNow(transport: Transport): void {
    const socket = batchedSocketOf(transport);
    const index = socket ? this.#undelivered.indexOf(socket) : -1;
    if (index >= 0) this.#deliver(index);
  }

  #deliver(index: number): void {
    const transfers = this.#transfers();
    const transport = this.#undelivered[index];
    this.#undelivered[index] = undefined;
    try {
      transport?.received(transfers.resultOf(index), transfers.moved(index), true);
    } catch (error) {
      throwLater(error);
    }
  }
}
