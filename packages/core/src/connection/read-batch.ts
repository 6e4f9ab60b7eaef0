/** The reads of one turn, made together into one shared buffer. Each chunk is only lent, until the turn ends. */
import { throwLater } from '../errors.ts';
import { lazy } from '../lazy.ts';
import { spend, TURN_BYTES } from '../sys/poller.ts';
import { TransferBatch } from '../sys/transfer-batch.ts';
import type { BatchedTransport } from './transport.ts';

/** A connection reads little, so that many fit in a turn, until it fills that. */
export const READ_SIZE: { small: number; large: number } = { small: 16 * 1024, large: 64 * 1024 };

let shared: ArrayBufferLike | undefined;
const batch = lazy(() => {
  const made = new TransferBatch('recv', TURN_BYTES + READ_SIZE.large);
  shared = made.memory.buffer;
  return made;
});

let waiting: BatchedTransport[] = [];
/** By their place in the batch, those that have been read for and not yet told. */
const untold: (BatchedTransport | undefined)[] = [];

export function readSoon(transport: BatchedTransport): void {
  if (waiting.push(transport) === 1) process.nextTick(readAll);
  spend(transport.readSize);
}

function readAll(): void {
  const reads = batch();
  const transports = waiting;
  waiting = [];
  for (const transport of transports) {
    // It may have closed or paused since it asked. One that finds no room is still ready in the next turn.
    const size = transport.readSize;
    if (size === 0 || !reads.fits(size)) continue;
    untold[reads.count] = transport;
    reads.add(transport.fd, size);
  }
  const { count } = reads;
  reads.run();
  for (let index = 0; index < count; index++) tell(index);
}

function tell(index: number): void {
  const transport = untold[index];
  untold[index] = undefined;
  try {
    transport?.received(batch().resultOf(index), batch().moved(index), true);
  } catch (error) {
    throwLater(error);
  }
}

/** For a transport that is about to give its descriptor away, because of what another in the batch received. */
export function tellNow(transport: BatchedTransport): void {
  const index = untold.indexOf(transport);
  if (index >= 0) tell(index);
}

export function isLent(bytes: Uint8Array): boolean {
  return bytes.buffer === shared;
}
