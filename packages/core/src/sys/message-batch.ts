import { ffi, libc } from './libc.ts';
import { IOVEC, MMSGHDR, MSG, SOCKADDR } from './platform.ts';

const DEFAULT_CONTROL_SIZE = 64;

/**
 * Preallocated `mmsghdr` slots, each with room for a name, control data and a payload. The headers point
 * into `memory`, which this object keeps alive and which never moves, as it is outside the JavaScript heap.
 */
export class MessageBatch {
  readonly memory: Buffer;
  readonly slots: number;
  readonly #view: DataView;
  readonly #payloadSize: number;

  readonly #controlSize: number;

  constructor(slots: number, payloadSize: number, controlSize: number = DEFAULT_CONTROL_SIZE) {
    this.#controlSize = controlSize;
    this.slots = slots;
    this.#payloadSize = payloadSize;
    this.memory = Buffer.alloc(this.payloadAt(slots));
    const view = new DataView(this.memory.buffer, this.memory.byteOffset, this.memory.length);
    this.#view = view;
    const base = ffi().address(this.memory);
    const point = (at: number, to: number): void => view.setBigUint64(at, base + BigInt(to), true);
    for (let slot = 0; slot < slots; slot++) {
      const header = slot * MMSGHDR.size;
      point(header + MMSGHDR.name, this.nameAt(slot));
      point(header + MMSGHDR.iov, this.#iovecAt(slot));
      point(header + MMSGHDR.control, this.controlAt(slot));
      point(this.#iovecAt(slot) + IOVEC.base, this.payloadAt(slot));
      view.setUint32(header + MMSGHDR.iovLength, 1, true);
    }
  }

  #iovecAt(slot: number): number {
    return this.slots * MMSGHDR.size + slot * IOVEC.size;
  }

  nameAt(slot: number): number {
    return this.#iovecAt(this.slots) + slot * SOCKADDR.size;
  }

  controlAt(slot: number): number {
    return this.nameAt(this.slots) + slot * this.#controlSize;
  }

  payloadAt(slot: number): number {
    return this.controlAt(this.slots) + slot * this.#payloadSize;
  }

  setLengths(slot: number, name: number, control: number, payload: number): void {
    this.#view.setUint32(slot * MMSGHDR.size + MMSGHDR.nameLength, name, true);
    this.#view.setUint32(slot * MMSGHDR.size + MMSGHDR.controlLength, control, true);
    this.#view.setUint32(this.#iovecAt(slot) + IOVEC.length, payload, true);
  }

  payloadLength(slot: number): number {
    return this.#view.getUint32(this.#iovecAt(slot) + IOVEC.length, true);
  }

  /** Reads one of the MMSGHDR fields of a slot. */
  field(slot: number, offset: number): number {
    return this.#view.getUint32(slot * MMSGHDR.size + offset, true);
  }

  /** Unless `withControl`, the kernel discards control messages, and closes any descriptors in them. */
  receive(fd: number, count: number, maxLength: number, withControl: boolean): number {
    const control = withControl ? this.#controlSize : 0;
    const length = Math.min(maxLength, this.#payloadSize);
    for (let slot = 0; slot < count; slot++) this.setLengths(slot, SOCKADDR.size, control, length);
    return libc().recvmmsg(fd, this.memory, count, MSG.DONTWAIT | MSG.CMSG_CLOEXEC, null);
  }

  /** Sends the slots from `first` up to `end`. Returns how many were sent, or -1 if the first was not. */
  send(fd: number, first: number, end: number): number {
    const headers = first === 0 ? this.memory : this.memory.subarray(first * MMSGHDR.size);
    return libc().sendmmsg(fd, headers, end - first, MSG.DONTWAIT | MSG.NOSIGNAL);
  }
}
