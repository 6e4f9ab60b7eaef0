/** The reads of one turn, made together into one shared buffer. A chunk is valid until the turn ends. */

import { nextTick } from 'node:process';
import { throwLater } from '../errors.ts';
import { lazy } from '../lazy.ts';
import { countRead, TURN_BYTES } from '../sys/poller.ts';
import { RING_ENTRIES } from '../sys/ring.ts';
import { TransferBatch } from '../sys/transfer-batch.ts';
import type { BatchedTransport } from './transport.ts';

/** A connection asks for the small size, so that many fit in one batch, and for the large one once it fills that. */
export const READ_SIZE: { small: number; large: number } = { small: 16 * 1024, large: 64 * 1024 };
/** A small read seldom fills its room, so a turn may have a whole ring of them. That gains up to 15% over half a ring. */
const SMALL_READ_COST = TURN_BYTES / RING_ENTRIES;

let shared: ArrayBufferLike | undefined;
const batch = lazy(() => {
  const made = new TransferBatch('recv', RING_ENTRIES * READ_SIZE.small + READ_SIZE.large);
  shared = made.memory.buffer;
  return made;
});

let waiting: BatchedTransport[] = [];
/** The transports whose read has been made but not yet delivered, by index in the batch. */
const undelivered: (BatchedTransport | undefined)[] = [];

/** Set until the batch is delivered, and the promises that this settled have run. */
let delivery: { next: number; count: number; after: (() => void) | undefined } | undefined;
/** A read this large may hold many messages. Its handler takes them before the next one starts, which is 3 to 7% faster. */
const MANY_MESSAGES_BYTES = 512;
const SETTLED = Promise.resolve();

export function readSoon(transport: BatchedTransport): void {
  if (waiting.push(transport) === 1) nextTick(readAll);
  const size = transport.readSize;
  countRead(size === READ_SIZE.small ? SMALL_READ_COST : size);
}

function readAll(): void {
  const reads = batch();
  const transports = waiting;
  waiting = [];
  // Only after an uncaught error has interrupted the last turn. These will still be ready in the next.
  if (delivery) return;
  for (const transport of transports) {
    // It may have closed or paused since it asked. One that finds no room is still ready in the next turn.
    const size = transport.readSize;
    if (size === 0 || !reads.fits(size)) continue;
    undelivered[reads.count] = transport;
    reads.add(transport.fd, size);
  }
  const { count } = reads;
  reads.run();
  delivery = { next: 0, count, after: undefined };
  deliverSome();
}

function deliverSome(): void {
  if (delivery && delivery.next < delivery.count) {
    do deliver(delivery.next);
    while (batch().resultOf(delivery.next++) < MANY_MESSAGES_BYTES && delivery.next < delivery.count);
    // A tick queued from a promise runs after all promises.
    SETTLED.then(deliverMoreSoon);
  } else {
    const after = delivery?.after;
    delivery = undefined;
    after?.();
  }
}

function deliverMoreSoon(): void {
  nextTick(deliverSome);
}

/** For the write batch: calls back once this turn's reads are delivered, and before their memory is used again. */
export function afterReads(callback: () => void): void {
  if (delivery) delivery.after = callback;
  else callback();
}

function deliver(index: number): void {
  const transport = undelivered[index];
  undelivered[index] = undefined;
  try {
    transport?.received(batch().resultOf(index), batch().moved(index), true);
  } catch (error) {
    throwLater(error);
  }
}

/** Delivers a transport's read ahead of its place in the batch, because it is about to hand its descriptor on. */
export function deliverNow(transport: BatchedTransport): void {
  const index = undelivered.indexOf(transport);
  if (index >= 0) deliver(index);
}

export function isBorrowed(bytes: Uint8Array): boolean {
  return bytes.buffer === shared;
}
