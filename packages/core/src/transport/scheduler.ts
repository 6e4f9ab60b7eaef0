/**
 * Decides when sockets are read and written. Work is done in turns, and a turn has these steps:
 *
 * 1. The last turn's changes to the epoll set are made.
 * 2. Ready descriptors are told. Listeners accept, blocked output is sent, and connections ask for a read.
 * 3. Those reads are made together, and each chunk is delivered. A chunk is valid only until its `onData` returns.
 * 4. Handlers run until they all wait again. After a large chunk, this step comes before the next chunk is delivered,
 *    so that one handler takes all its messages while they are in the CPU's cache. That gains 10% with 64 in flight.
 * 5. What they wrote is sent: first to our own sockets, together, and then to Node's streams.
 *
 * A turn is two immediates. The first begins with step 1, and the second is step 5. Node runs all promises and ticks
 * between the two, and with them steps 3 and 4 to their end. Timers and Node's own sockets run between turns, and a
 * write that they make has a step 5 to itself.
 */

import { nextTick } from 'node:process';
// The import keeps a test's fake timers from stopping our I/O.
import { setImmediate } from 'node:timers';
import { inSharedContext } from '../async-context.ts';
import { throwLater } from '../errors.ts';
import { lazy } from '../lazy.ts';
import { Poller } from '../sys/poller.ts';
import { RING_ENTRIES } from '../sys/ring.ts';
import type { BatchedTransport } from './batched-transport.ts';
import { BULK_READ_SIZE, BulkReader } from './bulk-read.ts';
import { READ_SIZE, ReadBatch } from './read-batch.ts';
import { type Sender, WriteBatch } from './write-batch.ts';

/** Step 2 ends once the turn's reads ask for this much, so that writes and timers are not kept waiting. */
const TURN_BYTES = 256 * 1024;
/** A small read seldom fills its room, so it counts for less, and a turn can have a whole ring of them. */
const SMALL_READ_COST = TURN_BYTES / RING_ENTRIES;

interface Flushable {
  flush(): void;
}

export class Scheduler {
  readonly poller: Poller = new Poller(() => this.#requestTurn());
  readonly reads: ReadBatch = new ReadBatch();
  readonly #bulkReader = new BulkReader();
  readonly writes: WriteBatch = new WriteBatch();
  readonly #datagramSenders: Flushable[] = [];
  readonly #streamWriters: Flushable[] = [];
  #nextTurn: 'none' | 'requested' = 'none';
  /** What will make the next step 5: the turn that is running, or a callback of its own. */
  #nextFlush: 'none' | 'turn' | 'tick' | 'immediate' = 'none';
  #bytesThisTurn = 0;

  /** Called in step 2, for a read in step 3. */
  readSoon(transport: BatchedTransport): void {
    const size = transport.readSize;
    this.#bytesThisTurn += size === READ_SIZE.small ? SMALL_READ_COST : size;
    this.reads.add(transport);
  }

  /** Called in step 2. The read is made at once, and it is the last one of its turn. */
  readBulk(transport: BatchedTransport): void {
    this.#bytesThisTurn += BULK_READ_SIZE;
    this.#bulkReader.read(transport);
  }

  sendSoon(sender: Sender): void {
    this.writes.add(sender);
    this.#flushInTick();
  }

  sendDatagramsSoon(sender: Flushable): void {
    this.#datagramSenders.push(sender);
    this.#flushInTick();
  }

  /** Node runs ticks after each stream's read. Waiting for an immediate instead gains 10% over TLS. */
  flushStreamSoon(writer: Flushable): void {
    this.#streamWriters.push(writer);
    if (this.#nextFlush !== 'none') return;
    this.#nextFlush = 'immediate';
    inSharedContext(() => setImmediate(this.#flush));
  }

  #flushInTick(): void {
    if (this.#nextFlush === 'turn' || this.#nextFlush === 'tick') return;
    this.#nextFlush = 'tick';
    inSharedContext(() => nextTick(this.#flush));
  }

  // koffi calls this outside Node's callback scope, where promises would not run and an error would be lost.
  #requestTurn(): void {
    if (this.#nextTurn === 'requested') return;
    this.#nextTurn = 'requested';
    inSharedContext(this.#queueTurn);
  }

  readonly #queueTurn = (): void => {
    setImmediate(this.#read);
    setImmediate(this.#flush);
  };

  /** Steps 1 to 3. */
  readonly #read = (): void => {
    const { poller } = this;
    this.#nextTurn = 'none';
    this.#nextFlush = 'turn';
    this.#bytesThisTurn = 0;
    // An uncaught error can have interrupted the last turn's deliveries.
    while (this.reads.deliverSome());
    try {
      poller.poll();
      while (poller.hasEvents && this.#bytesThisTurn < TURN_BYTES) poller.dispatchNext();
    } finally {
      if (poller.hasEvents) this.#requestTurn();
      this.reads.run();
      this.#deliver();
    }
  };

  /** Steps 3 and 4, for as long as there are chunks. */
  readonly #deliver = (): void => {
    // Node runs a tick that a promise has queued only after all other promises, and so after the handlers.
    if (this.reads.deliverSome()) Promise.resolve().then(this.#deliverInTick);
  };

  readonly #deliverInTick = (): void => nextTick(this.#deliver);

  /** Step 5. */
  readonly #flush = (): void => {
    this.#nextFlush = 'none';
    this.writes.run();
    if (this.#datagramSenders.length > 0) flushAll(this.#datagramSenders.splice(0));
    if (this.#streamWriters.length > 0) flushAll(this.#streamWriters.splice(0));
  };
}

function flushAll(outputs: readonly Flushable[]): void {
  for (const output of outputs) {
    try {
      output.flush();
    } catch (error) {
      throwLater(error);
    }
  }
}

/** A thread has one scheduler, which all its servers and connections share. It opens nothing until it is used. */
export const scheduler: () => Scheduler = lazy(() => new Scheduler());
