import { alignedMemory } from './aligned-memory.ts';
import { countOrErrno, ffi, libc } from './libc.ts';
import { MSG, RING } from './platform.ts';
import { RING_ENTRIES, sharedRing } from './ring.ts';

type Direction = 'recv' | 'send';

/**
 * Reads or writes on many sockets, made together: through the ring where there is one, else with a call each.
 * They all lie in `memory`, which this object keeps alive and which never moves, as it is outside the heap.
 */
export class TransferBatch {
  readonly direction: Direction;
  readonly memory: Buffer;
  readonly address: number;
  readonly fds = new Int32Array(RING_ENTRIES);
  readonly starts = new Int32Array(RING_ENTRIES);
  readonly lengths = new Int32Array(RING_ENTRIES);
  readonly results = new Int32Array(RING_ENTRIES);
  count = 0;
  /** Where in `memory` the next one starts. */
  used = 0;

  constructor(direction: Direction, size: number) {
    this.direction = direction;
    this.memory = alignedMemory(size);
    this.address = Number(ffi().address(this.memory));
  }

  fits(length: number): boolean {
    return this.count < RING_ENTRIES && this.used + length <= this.memory.length;
  }

  add(fd: number, length: number): void {
    if (!this.fits(length)) throw new RangeError(`No room for ${length} more bytes in a batch.`);
    this.fds[this.count] = fd;
    this.starts[this.count] = this.used;
    this.lengths[this.count++] = length;
    this.used += length;
  }

  /** Fills in `results` and empties the batch. The bytes stay until it is filled again. */
  run(): void {
    const made = this.count > 1 ? this.#runInRing() : 0;
    const call = this.direction === 'recv' ? libc().recv : libc().send;
    for (let index = made; index < this.count; index++) {
      const start = this.address + (this.starts[index] ?? 0);
      const count = call(this.fds[index] ?? -1, start, this.lengths[index] ?? 0, MSG.NOSIGNAL);
      this.results[index] = countOrErrno(count);
    }
    this.count = 0;
    this.used = 0;
  }

  #runInRing(): number {
    const ring = sharedRing();
    if (!ring) return 0;
    const opcode = this.direction === 'recv' ? RING.RECV : RING.SEND;
    for (let index = 0; index < this.count; index++) {
      const start = this.address + (this.starts[index] ?? 0);
      ring.add(opcode, this.fds[index] ?? -1, start, this.lengths[index], 0, MSG.DONTWAIT | MSG.NOSIGNAL);
    }
    return ring.run(this.results);
  }

  /** A count of bytes, or an errno negated. */
  resultOf(index: number): number {
    return this.results[index] ?? 0;
  }

  /** The bytes that a transfer moved. */
  moved(index: number): Buffer {
    const start = this.starts[index] ?? 0;
    return this.memory.subarray(start, start + Math.max(this.resultOf(index), 0));
  }

  /** The bytes that a transfer did not move, if there are any. */
  left(index: number): Buffer | undefined {
    const [start, length] = [this.starts[index] ?? 0, this.lengths[index] ?? 0];
    const moved = Math.max(this.resultOf(index), 0);
    return moved < length ? this.memory.subarray(start + moved, start + length) : undefined;
  }
}
