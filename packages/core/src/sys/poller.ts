import { setImmediate } from 'node:timers';
import { checked, ffi, libc, type PollHandle } from './libc.ts';
import { EPOLL, EPOLL_EVENT } from './platform.ts';
import { sharedRing } from './ring.ts';

const MAX_EVENTS = 256;
/** How much may be read before handlers, timers and writes get their turn. */
export const TURN_BYTES: number = 256 * 1024;
const WORD = Int32Array.BYTES_PER_ELEMENT;
const STRIDE = EPOLL_EVENT.size / WORD;
const FD = EPOLL_EVENT.data / WORD;
const SERIAL = FD + 1;

const request = new Int32Array(STRIDE);
const ready = new Int32Array(MAX_EVENTS * STRIDE);
const watches: (Watch | undefined)[] = [];
let watchCount = 0;
let lastSerial = 0;
let set: { fd: number; handle: PollHandle } | undefined;
let scheduled = false;
/** The events in `ready` that are still to be handed out. */
let [next, end] = [0, 0];
let bytesThisTurn = 0;

export interface Watcher {
  onReady(events: number): void;
}

/** One descriptor's place in the process-wide, level-triggered epoll set. */
export class Watch {
  readonly watcher: Watcher;
  /** Stored with each event, so that a late one cannot reach a new owner of the same descriptor number. */
  serial = 0;
  events = 0;
  readonly #fd: number;

  constructor(fd: number, watcher: Watcher) {
    this.#fd = fd;
    this.watcher = watcher;
  }

  /** With no events it is removed from the set, since epoll would still report a hang-up. */
  want(events: number): void {
    if (events === this.events) return;
    const operation = this.events === 0 ? EPOLL.ADD : events === 0 ? EPOLL.DEL : EPOLL.MOD;
    if (operation === EPOLL.ADD) {
      lastSerial = (lastSerial + 1) | 0;
      this.serial = lastSerial;
    }
    request[0] = events;
    request[FD] = this.#fd;
    request[SERIAL] = this.serial;
    set ??= openSet();
    checked(libc().epoll_ctl(set.fd, operation, this.#fd, request), 'epoll_ctl');
    this.#note(events);
  }

  /** The descriptor is about to be closed and has no copy anywhere, so the kernel removes it from the set. */
  closing(): void {
    if (this.events !== 0) this.#note(0);
  }

  #note(events: number): void {
    if (this.events === 0 && watchCount++ === 0) set?.handle.ref();
    if (events === 0 && --watchCount === 0) set?.handle.unref();
    this.events = events;
    while (watches.length <= this.#fd) watches.push(undefined);
    watches[this.#fd] = events === 0 ? undefined : this;
  }
}

function openSet(): { fd: number; handle: PollHandle } {
  const fd = checked(libc().epoll_create1(EPOLL.CLOEXEC), 'epoll_create1');
  // Open the ring now: under load there may be no descriptor left for it.
  sharedRing();
  return { fd, handle: ffi().node.poll(fd, schedule) };
}

// `setImmediate` is imported, here and in the batches, so that a test's fake timers do not stop our I/O.
// koffi calls back outside Node's callback scope, where promises would not run and a throw would be lost.
function schedule(): void {
  if (scheduled) return;
  scheduled = true;
  setImmediate(dispatch);
}

/** Counts a read against this turn. */
export function countRead(bytes: number): void {
  bytesThisTurn += bytes;
}

// One pass and no loop: timers and Node's own sockets get a turn between passes, however busy we are.
function dispatch(): void {
  scheduled = false;
  if (set && next >= end) [next, end] = [0, libc().epoll_wait(set.fd, ready, MAX_EVENTS, 0) * STRIDE];
  for (bytesThisTurn = 0; next < end && bytesThisTurn < TURN_BYTES; ) {
    const at = next;
    next += STRIDE;
    const watch = watches[ready[at + FD] ?? 0];
    if (watch && watch.serial === ready[at + SERIAL]) watch.watcher.onReady(ready[at] ?? 0);
  }
  if (next < end) schedule();
}
