/** Sends what each connection wrote in one turn, when the turn ends. */

import { nextTick } from 'node:process';
import { setImmediate } from 'node:timers';
import { throwLater } from '../errors.ts';
import { Slicer } from '../framing/fast-buffers.ts';
import { lazy } from '../lazy.ts';
import { TransferBatch } from '../sys/transfer-batch.ts';
import { allocate } from './copy.ts';
import { afterReads } from './read-batch.ts';
import { type BatchedTransport, isBatched, type Transport } from './transport.ts';

const BATCH_BYTES = 256 * 1024;

export interface Sender {
  readonly transport: Transport;
  readonly blocked: boolean;
  /** The most that this turn's writes can come to in bytes. Always under 192 KiB. */
  readonly turnBytes: number;
  flush(): void;
  /** Moves this turn's writes into the batch's memory, and gives their size in bytes. */
  moveTurn(into: Buffer, at: number): number;
  /** Takes back what the kernel had no room for. */
  keep(bytes: Uint8Array): void;
}

const batch = lazy(() => new TransferBatch('send', BATCH_BYTES));
let direct: Sender[] = [];
let streams: Sender[] = [];
const staged: { sender: Sender; transport: BatchedTransport }[] = [];

const turnMemory = lazy(() => new Slicer(Buffer.allocUnsafeSlow(BATCH_BYTES)));
let turnMemoryUsed = 0;

/** Room for a batched transport's writes, valid until they are flushed. Using it again keeps it in the CPU's cache. */
export function allocateForTurn(size: number): Buffer {
  if (turnMemoryUsed + size > BATCH_BYTES) return allocate(size);
  turnMemoryUsed += size;
  return turnMemory().slice(turnMemoryUsed - size, turnMemoryUsed);
}

// A batched transport's writes may be views of the shared read buffer, so they leave before it is used again.
// Node's streams get a tick each, so their writes wait for an immediate instead: 10% more over TLS.
export function flushSoon(sender: Sender): void {
  if (isBatched(sender.transport)) {
    if (direct.push(sender) === 1) nextTick(afterReads, flushDirect);
  } else if (streams.push(sender) === 1) setImmediate(flushStreams);
}

function flushStreams(): void {
  const senders = streams;
  streams = [];
  for (const sender of senders) sender.flush();
}

function flushDirect(): void {
  const writes = batch();
  const senders = direct;
  direct = [];
  for (const sender of senders) {
    if (!writes.fits(sender.turnBytes)) sendStaged(writes);
    const { transport } = sender;
    if (sender.turnBytes === 0 || !isBatched(transport)) continue;
    if (sender.blocked) {
      sender.flush();
    } else {
      staged.push({ sender, transport });
      writes.add(transport.fd, sender.moveTurn(writes.memory, writes.used));
    }
  }
  sendStaged(writes);
  if (direct.length === 0) turnMemoryUsed = 0;
}

function sendStaged(writes: TransferBatch): void {
  const sent = staged.splice(0);
  writes.run();
  // Unsent bytes are queued first: reporting a failure runs other code, whose writes must not overtake them.
  sent.forEach(({ sender }, index) => {
    const rest = writes.left(index);
    if (rest) sender.keep(rest);
  });
  sent.forEach(({ transport }, index) => {
    try {
      transport.sent(writes.resultOf(index), writes.lengths[index] ?? 0);
    } catch (error) {
      throwLater(error);
    }
  });
}
