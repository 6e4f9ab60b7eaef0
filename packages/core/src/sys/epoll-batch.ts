import { Buffer } from 'node:buffer';
import { throwLater } from '../errors.ts';
import { countOrErrno, ffi, libc, systemError } from './libc.ts';
import { EPOLL_EVENT, RING } from './platform.ts';
import { RING_ENTRIES, sharedRing } from './ring.ts';

/** A descriptor's entry in an epoll set. Each of its events carries `fd` and `serial`. */
export interface EpollEntry {
  readonly fd: number;
  readonly serial: number;
  refused(error: Error): void;
}

/** Changes to an epoll set, made together: through the ring where there is one, else with a call each. */
export class EpollBatch {
  readonly #set: number;
  /** An `epoll_event` for each change, and one more for `changeNow`. It is outside the heap, and so never moves. */
  readonly #events = Buffer.allocUnsafeSlow((RING_ENTRIES + 1) * EPOLL_EVENT.size);
  readonly #address = Number(ffi().address(this.#events));
  readonly #results = new Int32Array(RING_ENTRIES);
  #changes: { operation: number; entry: EpollEntry }[] = [];

  constructor(set: number) {
    this.#set = set;
  }

  /** Returns 0, or an errno negated. */
  changeNow(operation: number, entry: EpollEntry, events: number): number {
    this.#encode(RING_ENTRIES, entry, events);
    return this.#call(RING_ENTRIES, operation, entry);
  }

  /** The change is made by `run`, or when the batch is full. */
  add(operation: number, entry: EpollEntry, events: number): void {
    this.#encode(this.#changes.length, entry, events);
    if (this.#changes.push({ operation, entry }) === RING_ENTRIES) this.run();
  }

  run(): void {
    const changes = this.#changes;
    const results = this.#results;
    this.#changes = [];
    const ring = changes.length > 1 ? sharedRing() : undefined;
    changes.forEach(({ operation, entry }, index) => {
      ring?.add(RING.EPOLL_CTL, this.#set, this.#eventAt(index), operation, entry.fd);
    });
    const made = ring?.run(results) ?? 0;
    // The ring can fail where the call does not: it waits for a busy lock in a kernel thread, which a limit may refuse.
    changes.forEach(({ operation, entry }, index) => {
      if (index >= made || results[index]) results[index] = this.#call(index, operation, entry);
    });
    // Failures are reported last, because that runs other code, which may close the other entries' descriptors.
    changes.forEach(({ entry }, index) => {
      try {
        if (results[index]) entry.refused(systemError('epoll_ctl', -results[index]));
      } catch (error) {
        throwLater(error);
      }
    });
  }

  #encode(index: number, { fd, serial }: EpollEntry, events: number): void {
    const at = index * EPOLL_EVENT.size;
    this.#events.writeInt32LE(events, at);
    this.#events.writeInt32LE(serial, this.#events.writeInt32LE(fd, at + EPOLL_EVENT.data));
  }

  #eventAt(index: number): number {
    return this.#address + index * EPOLL_EVENT.size;
  }

  #call(index: number, operation: number, { fd }: EpollEntry): number {
    return countOrErrno(libc().epoll_ctl(this.#set, operation, fd, this.#eventAt(index)));
  }
}
