import { Buffer } from 'node:buffer';
import { countOrErrno, ffi, libc } from './libc.ts';
import { ERRNO, LEVEL, RING, SOCKADDR, TCP, TCP_INFO } from './platform.ts';
import { RING_ENTRIES, sharedRing } from './ring.ts';
import { OWN_SOCKET } from './socket.ts';

const WORD = Int32Array.BYTES_PER_ELEMENT;
/** For each accept, the peer's sockaddr and then its length. */
const SLOT = SOCKADDR.size + WORD;

const info = new Int32Array(TCP_INFO.acceptQueue / WORD + 1);
const infoLength = new Int32Array(1);

/** How many connections wait on a TCP listener; 0 also where the kernel does not say. It costs less than a failed accept. */
export function acceptQueueLength(fd: number): number {
  infoLength[0] = info.byteLength;
  const told = libc().getsockopt(fd, LEVEL.TCP, TCP.INFO, info, infoLength) === 0;
  return told ? (info[TCP_INFO.acceptQueue / WORD] ?? 0) : 0;
}

/** Accepts on one listener, made together through the ring. Without it, they are made one at a time. */
export class AcceptBatch {
  /** Outside the heap, and so it never moves. */
  readonly #memory = Buffer.allocUnsafeSlow(RING_ENTRIES * SLOT);
  readonly #address = Number(ffi().address(this.#memory));
  readonly #results = new Int32Array(RING_ENTRIES);
  /** Before Linux 6.10, the ring refuses an accept that does not wait. */
  #ringAccepts = true;

  /** Makes at least one accept and at most `wanted`, and gives their number. */
  run(listener: number, wanted: number): number {
    const made = wanted > 1 && this.#ringAccepts ? this.#runInRing(listener, wanted) : 0;
    if (made > 0) return made;
    const name = this.#prepare(0);
    this.#results[0] = countOrErrno(libc().accept4(listener, name, name + SOCKADDR.size, OWN_SOCKET));
    return 1;
  }

  /** A descriptor, which is now the caller's, or an errno negated. */
  resultOf(index: number): number {
    return this.#results[index] ?? 0;
  }

  /** The peer's sockaddr, a byte to a character. */
  peerNameOf(index: number): string {
    const at = index * SLOT;
    return this.#memory.toString('latin1', at, at + this.#memory.readInt32LE(at + SOCKADDR.size));
  }

  #runInRing(listener: number, wanted: number): number {
    const ring = sharedRing();
    if (!ring) return 0;
    for (let index = 0; index < Math.min(wanted, RING_ENTRIES); index++) {
      const name = this.#prepare(index);
      ring.add(RING.ACCEPT_NOW, listener, name, 0, name + SOCKADDR.size, OWN_SOCKET);
    }
    const made = ring.run(this.#results);
    this.#ringAccepts = made === 0 || this.resultOf(0) !== -ERRNO.INVAL;
    return this.#ringAccepts ? made : 0;
  }

  /** Gives the slot's address. */
  #prepare(index: number): number {
    this.#memory.writeInt32LE(SOCKADDR.size, index * SLOT + SOCKADDR.size);
    return this.#address + index * SLOT;
  }
}
