/** The process-wide, level-triggered epoll set, and the turn in which its events are handed out. */

import { setImmediate } from 'node:timers';
import { lazy } from '../lazy.ts';
import { closeAll } from './close-batch.ts';
import { EpollBatch, type EpollEntry } from './epoll-batch.ts';
import { checked, ffi, libc, systemError } from './libc.ts';
import { EPOLL, EPOLL_EVENT } from './platform.ts';
import { sharedRing } from './ring.ts';

const MAX_EVENTS = 256;
/** What a turn's reads may count, by `countRead`, before handlers, timers and writes get their turn. */
export const TURN_BYTES: number = 256 * 1024;
const WORD = Int32Array.BYTES_PER_ELEMENT;
const STRIDE = EPOLL_EVENT.size / WORD;
const FD = EPOLL_EVENT.data / WORD;
const SERIAL = FD + 1;

const ready = new Int32Array(MAX_EVENTS * STRIDE);
const watches: (Watch | undefined)[] = [];
let watchCount = 0;
let lastSerial = 0;
let scheduled = false;
/** The events in `ready` that are still to be handed out. */
let [next, end] = [0, 0];
let bytesThisTurn = 0;
/** What the kernel is told at the start of the next turn. */
const changed: Watch[] = [];
const unclosed: number[] = [];

const epoll = lazy(() => {
  const fd = checked(libc().epoll_create1(EPOLL.CLOEXEC), 'epoll_create1');
  // Open the ring now: under load there may be no descriptor left for it.
  sharedRing();
  return { fd, handle: ffi().node.poll(fd, schedule), batch: new EpollBatch(fd) };
});

export interface Watcher {
  onReady(events: number): void;
  /** The kernel has refused a `wantSoon`, as it is out of memory or of watches. */
  onWatchError?(error: Error): void;
}

/** One descriptor's place in the set. With no events it is removed, since epoll would still report a hang-up. */
export class Watch implements EpollEntry {
  readonly fd: number;
  readonly watcher: Watcher;
  /** Stored with each event, so that a late one cannot reach a new owner of the same descriptor number. */
  serial = 0;
  events = 0;
  /** The events as the kernel has them. */
  #registered = 0;

  constructor(fd: number, watcher: Watcher) {
    this.fd = fd;
    this.watcher = watcher;
  }

  /** Tells the kernel now. Removal never throws. */
  want(events: number): void {
    if (events !== this.#registered) {
      const result = epoll().batch.changeNow(this.#operationFor(events), this, events);
      if (result < 0 && events !== 0) throw systemError('epoll_ctl', -result);
      this.#registered = events;
    }
    this.#note(events);
  }

  /** Tells the kernel in one batch with the turn's other changes, or not at all if it is undone by then. */
  wantSoon(events: number): void {
    if (events === this.events) return;
    if (this.events === this.#registered) changed.push(this);
    this.#note(events);
    schedule();
  }

  addTo(batch: EpollBatch): void {
    if (this.events === this.#registered) return;
    const operation = this.#operationFor(this.events);
    this.#registered = this.events;
    batch.add(operation, this, this.events);
  }

  refused(error: Error): void {
    if (this.events !== 0) this.watcher.onWatchError?.(error);
  }

  /** The descriptor is about to be closed and has no copy anywhere, so the kernel removes it from the set. */
  closing(): void {
    this.#registered = 0;
    this.#note(0);
  }

  #operationFor(events: number): number {
    if (this.#registered !== 0) return events === 0 ? EPOLL.DEL : EPOLL.MOD;
    lastSerial = (lastSerial + 1) | 0;
    this.serial = lastSerial;
    return EPOLL.ADD;
  }

  #note(events: number): void {
    if (events === this.events) return;
    if (this.events === 0 && watchCount++ === 0) epoll().handle.ref();
    if (events === 0 && --watchCount === 0) epoll().handle.unref();
    this.events = events;
    while (watches.length <= this.fd) watches.push(undefined);
    watches[this.fd] = events === 0 ? undefined : this;
  }
}

/** In a busy turn, closes the socket in one batch with the others. With the last watch gone, none stays open. */
export function closeSoon(fd: number): void {
  unclosed.push(fd);
  if (end > STRIDE && watchCount > 0) schedule();
  else closeAll(unclosed);
}

function applyChanges(): void {
  const { batch } = epoll();
  for (const watch of changed.splice(0)) watch.addTo(batch);
  batch.run();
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
  if (changed.length > 0) applyChanges();
  closeAll(unclosed);
  if (next >= end) [next, end] = [0, libc().epoll_wait(epoll().fd, ready, MAX_EVENTS, 0) * STRIDE];
  for (bytesThisTurn = 0; next < end && bytesThisTurn < TURN_BYTES; ) {
    const at = next;
    next += STRIDE;
    const watch = watches[ready[at + FD] ?? 0];
    if (watch && watch.serial === ready[at + SERIAL]) watch.watcher.onReady(ready[at] ?? 0);
  }
  if (next < end) schedule();
}
