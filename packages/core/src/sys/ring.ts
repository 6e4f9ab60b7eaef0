/**
 * io_uring, used for one thing: many non-blocking system calls in one entry to the kernel. Each is over when `run`
 * returns, so the kernel never keeps our memory or descriptors.
 */

import { lazy } from '../lazy.ts';
import { errno, ffi, libc, systemError } from './libc.ts';
import { CQE, ERRNO, MMAP, RING, RING_PARAMS, SQE, SYSCALL } from './platform.ts';

export const RING_ENTRIES = 32;
const WORD = Uint32Array.BYTES_PER_ELEMENT;
const WORD_RANGE = 2 ** 32;

function map(fd: number, offset: number, size: number): Int32Array {
  const address = libc().mmap(null, size, MMAP.READ | MMAP.WRITE, MMAP.SHARED, fd, offset);
  if (address === MMAP.FAILED) throw systemError('mmap');
  return new Int32Array(ffi().view(address, size));
}

/** Returns undefined where the kernel is older than 5.18, or a sandbox refuses, as Docker does by default. */
function openRing(): Ring | undefined {
  if (process.env.PORTWRIGHT_IO_URING === '0') return undefined;
  const params = Buffer.alloc(RING_PARAMS.size);
  params.writeUInt32LE(RING.SUBMIT_ALL, RING_PARAMS.flags);
  const fd = libc().syscall(SYSCALL.RING_SETUP, RING_ENTRIES, ffi().address(params), 0, 0, 0, 0);
  if (fd < 0) return undefined;
  try {
    return new Ring(fd, params);
  } catch {
    libc().close(fd);
    return undefined;
  }
}

export const sharedRing: () => Ring | undefined = lazy(openRing);

class Ring {
  readonly #fd: number;
  readonly #requests: Int32Array;
  /** The memory of the submission queue and the completion queue. `#at` says where each part is in it. */
  readonly #queues: Int32Array;
  readonly #at: Record<'sqHead' | 'sqTail' | 'cqHead' | 'cqTail' | 'cqes', number>;
  readonly #cqMask: number;
  #added = 0;

  constructor(fd: number, params: Buffer) {
    const field = (name: keyof typeof RING_PARAMS): number => params.readUInt32LE(RING_PARAMS[name]);
    const at = (name: keyof typeof RING_PARAMS): number => field(name) / WORD;
    const size = Math.max(
      field('sqArray') + RING_ENTRIES * WORD,
      field('cqes') + field('cqEntries') * CQE.size,
    );
    this.#fd = fd;
    this.#queues = map(fd, RING.QUEUES_AT, size);
    this.#requests = map(fd, RING.REQUESTS_AT, RING_ENTRIES * SQE.size);
    this.#at = {
      sqHead: at('sqHead'),
      sqTail: at('sqTail'),
      cqHead: at('cqHead'),
      cqTail: at('cqTail'),
      cqes: at('cqes'),
    };
    this.#cqMask = field('cqEntries') - 1;
    for (let slot = 0; slot < RING_ENTRIES; slot++) this.#queues[at('sqArray') + slot] = slot;
  }

  /** Adds a call for the next `run`. The opcode decides what the other fields mean. */
  add(opcode: number, fd: number, address = 0, length = 0, offset = 0, flags = 0): void {
    const requests = this.#requests;
    const position = this.#word(this.#at.sqHead) + this.#added;
    const at = ((position & (RING_ENTRIES - 1)) * SQE.size) / WORD;
    requests[at + SQE.opcode / WORD] = opcode;
    requests[at + SQE.fd / WORD] = fd;
    // An Int32Array keeps the low 32 bits of what it is given.
    requests[at + SQE.offset / WORD] = offset;
    requests[at + SQE.offset / WORD + 1] = offset / WORD_RANGE;
    requests[at + SQE.address / WORD] = address;
    requests[at + SQE.address / WORD + 1] = address / WORD_RANGE;
    requests[at + SQE.length / WORD] = length;
    requests[at + SQE.flags / WORD] = flags;
    requests[at + SQE.tag / WORD] = this.#added++;
  }

  /**
   * Makes the calls, and stores each one's result or negated errno. Returns how many were made, counting from the
   * first. That is fewer than all only if the kernel refused the rest.
   */
  run(results: Int32Array): number {
    const { sqHead, sqTail } = this.#at;
    const first = this.#word(sqHead);
    const added = this.#added;
    this.#added = 0;
    this.#queues[sqTail] = first + added;
    libc().syscall(SYSCALL.RING_ENTER, this.#fd, added, 0, 0, 0, 0);
    // What was not taken is written over by the next run. The counters wrap around.
    const taken = (this.#word(sqHead) - first) | 0;
    this.#collect(taken, results);
    return taken;
  }

  #collect(count: number, results: Int32Array): void {
    const { cqHead, cqTail, cqes } = this.#at;
    const head = this.#word(cqHead);
    // The completions are nearly always there already. Waiting guarantees that no request outlives `run`.
    while (((Atomics.load(this.#queues, cqTail) - head) | 0) < count) {
      const failed = libc().syscall(SYSCALL.RING_ENTER, this.#fd, 0, count, RING.GETEVENTS, 0, 0) < 0;
      if (failed && errno() !== ERRNO.INTR) throw systemError('io_uring_enter');
    }
    for (let index = 0; index < count; index++) {
      const at = cqes + (((head + index) & this.#cqMask) * CQE.size) / WORD;
      results[this.#word(at + CQE.tag / WORD)] = this.#word(at + CQE.result / WORD);
    }
    this.#queues[cqHead] = head + count;
  }

  #word(at: number): number {
    return this.#queues[at] ?? 0;
  }
}
