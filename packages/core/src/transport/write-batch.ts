import { throwLater } from '../errors.ts';
import { Slicer } from '../framing/fast-buffers.ts';
import { lazy } from '../lazy.ts';
import { alignedMemory } from '../sys/aligned-memory.ts';
import { TransferBatch } from '../sys/transfer-batch.ts';
import {
  BATCHED_BELOW,
  type BatchedLayer,
  type BatchedTransport,
  isBatched,
  isBatchedLayer,
} from './batched-transport.ts';
import { allocate } from './copy.ts';
import { NO_BYTES, type Transport } from './transport.ts';

const BATCH_BYTES = 256 * 1024;
/** From this size on, a system call of its own costs less than the copy into the batch. */
const UNBATCHED_BYTES = 12 * 1024;

/** A connection's output, as the batch sees it. */
export interface Sender {
  readonly transport: Transport;
  readonly blocked: boolean;
  /** The most bytes that its merged writes can come to. It is always under 192 KiB, so they fit an empty batch. */
  readonly mergedBytes: number;
  /** How many of its merged writes' bytes lie in one piece of memory already. */
  readonly encodedBytes: number;
  flush(): void;
  /** Moves its merged writes into the batch's memory, and returns their size in bytes. */
  moveMerged(into: Buffer, at: number): number;
  /** Takes back the bytes that the kernel had no room for. */
  keep(bytes: Uint8Array): void;
}

/** The writes of one turn, sent together. */
export class WriteBatch {
  readonly #transfers = lazy(() => new TransferBatch('send', BATCH_BYTES));
  readonly #senders: Sender[] = [];
  /** The senders whose bytes are in the batch's memory, by their index in it. */
  readonly #staged: { sender: Sender; transport: BatchedTransport; layer: BatchedLayer | undefined }[] = [];
  readonly #mergeMemory = lazy(() => new Slicer(alignedMemory(BATCH_BYTES)));
  #mergeMemoryUsed = 0;

  /**
   * Returns memory in which a sender of this batch can merge its writes. It is valid until that sender is flushed. Using
   * the same memory in every turn keeps it in the CPU's cache, which gains 8% with small frames.
   */
  allocate(size: number): Buffer {
    const start = this.#mergeMemoryUsed;
    if (start + size > BATCH_BYTES) return allocate(size);
    this.#mergeMemoryUsed += size;
    return this.#mergeMemory().slice(start, start + size);
  }

  add(sender: Sender): void {
    this.#senders.push(sender);
  }

  run(): void {
    if (this.#senders.length === 0) return;
    const transfers = this.#transfers();
    for (const sender of this.#senders.splice(0)) {
      if (!transfers.fits(sender.mergedBytes)) this.#sendStaged();
      const { transport } = sender;
      // It may have flushed by itself since it was added, or have been given another transport.
      if (sender.mergedBytes === 0) continue;
      if (!isBatched(transport)) {
        if (isBatchedLayer(transport)) this.#stageThrough(transport, transport[BATCHED_BELOW], sender);
      } else if (sender.blocked || sender.encodedBytes >= UNBATCHED_BYTES) {
        sender.flush();
      } else {
        this.#staged.push({ sender, transport, layer: undefined });
        transfers.add(transport.fd, sender.moveMerged(transfers.memory, transfers.used));
      }
    }
    this.#sendStaged();
    // Reporting a result can run code that writes again, and those writes are in use until the next run.
    if (this.#senders.length === 0) this.#mergeMemoryUsed = 0;
  }

  #stageThrough(layer: BatchedLayer, transport: BatchedTransport, sender: Sender): void {
    const transfers = this.#transfers();
    const fits = transfers.fits(layer.headerBytes + sender.mergedBytes + layer.trailerBytes);
    if (!fits || sender.blocked || !layer.canEncodeInPlace(sender.mergedBytes)) {
      sender.flush();
    } else {
      const { memory, used } = transfers;
      const length = sender.moveMerged(memory, used + layer.headerBytes);
      this.#staged.push({ sender, transport, layer });
      transfers.add(transport.fd, layer.encodeInPlace(memory, used, length));
    }
  }

  #sendStaged(): void {
    const transfers = this.#transfers();
    const sent = this.#staged.splice(0);
    transfers.run();
    // Unsent bytes are queued first: reporting a failure runs other code, whose writes must not overtake them.
    sent.forEach(({ sender, layer }, index) => {
      const rest = transfers.left(index);
      if (!rest) return;
      // Encoded bytes must not go back to the sender, or they would be encoded twice.
      layer?.keepEncoded(rest);
      sender.keep(layer ? NO_BYTES : rest);
    });
    sent.forEach(({ transport }, index) => {
      try {
        transport.sent(transfers.resultOf(index), transfers.lengths[index] ?? 0);
      } catch (error) {
        throwLater(error);
      }
    });
  }
}
