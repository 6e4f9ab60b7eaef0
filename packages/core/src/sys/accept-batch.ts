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

/**
 * Returns how many connections wait on a TCP listener, or 0 if the kernel does not say. Asking costs less than a failed
 * accept.
 */
export function acceptQueueLength(fd: number): number {
  infoLength[0] = info.byteLength;
  const told = libc().getsockopt(fd, LEVEL.TCP, TCP.INFO, info, infoLength) === 0;
  return told ? (info[TCP_INFO.acceptQueue / WORD] ?? 0) : 0;
}

/** Accepts several connections on one listener together, through the ring. Without a ring, it accepts one at a time. */
export class AcceptBatch {
  /** This memory is outside the JavaScript heap, so its address never changes. */
  readonly #memory = Buffer.allocUnsafeSlow(RING_ENTRIES * SLOT);
  readonly #address = Number(ffi().address(this.#memory));
  readonly #results = new Int32Array(RING_ENTRIES);
  /** Before Linux 6.10, the ring refuses an accept that does not wait. */
  #ringAccepts = true;

  /** Makes at least one accept and at most `wanted`, and returns their number. */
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

  /** Returns the peer's sockaddr as Latin-1 text. */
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

  /** Returns the slot's address. */
  #prepare(index: number): number {
    this.#memory.writeInt32LE(SOCKADDR.size, index * SLOT + SOCKADDR.size);
    return this.#address + index * SLOT;
  }
}
