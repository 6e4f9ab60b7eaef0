/** A level-triggered epoll set. It decides nothing about time: its owner calls `poll` and `dispatchNext`. */

import { lazy } from '../lazy.ts';
import { EpollBatch, type EpollEntry } from './epoll-batch.ts';
import { checked, ffi, libc, systemError } from './libc.ts';
import { EPOLL, EPOLL_EVENT } from './platform.ts';
import { sharedRing } from './ring.ts';

const MAX_EVENTS = 256;
const WORD = Int32Array.BYTES_PER_ELEMENT;
/** The size of one event in words, and where its descriptor and serial number are. */
const STRIDE = EPOLL_EVENT.size / WORD;
const FD = EPOLL_EVENT.data / WORD;
const SERIAL = FD + 1;

export interface Watcher {
  onReady(events: number): void;
  /** The kernel has refused a `wantSoon`, because it is out of memory or of watches. */
  onWatchError?(error: Error): void;
}

export class Poller {
  readonly #onWork: () => void;
  readonly #epoll = lazy(() => {
    const fd = checked(libc().epoll_create1(EPOLL.CLOEXEC), 'epoll_create1');
    // Open the ring now: under load there may be no descriptor left for it.
    sharedRing();
    return { fd, handle: ffi().node.poll(fd, this.#onWork), batch: new EpollBatch(fd) };
  });
  /** The watches that want events, by descriptor. */
  readonly #watches: (Watch | undefined)[] = [];
  #watchCount = 0;
  #lastSerial = 0;
  /** The events of the last `epoll_wait`. Those from `#next` up to `#end` have not been dispatched yet. */
  readonly #events = new Int32Array(MAX_EVENTS * STRIDE);
  #next = 0;
  #end = 0;
  /** The watches whose changes the next `poll` makes. */
  readonly #changed: Watch[] = [];

  /** `onWork` is called whenever `poll` has something to do. It may be called outside Node's callback scope. */
  constructor(onWork: () => void) {
    this.#onWork = onWork;
  }

  /** Whether fetched events are still waiting for `dispatchNext`. */
  get hasEvents(): boolean {
    return this.#next < this.#end;
  }

  /** Makes the postponed changes. Then fetches new events, unless some are left from the last call. */
  poll(): void {
    const { fd, batch } = this.#epoll();
    if (this.#changed.length > 0) {
      for (const watch of this.#changed.splice(0)) watch.addTo(batch);
      batch.run();
    }
    if (this.hasEvents) return;
    this.#next = 0;
    this.#end = libc().epoll_wait(fd, this.#events, MAX_EVENTS, 0) * STRIDE;
  }

  dispatchNext(): void {
    const at = this.#next;
    this.#next += STRIDE;
    const watch = this.#watches[this.#events[at + FD] ?? 0];
    if (watch && watch.serial === this.#events[at + SERIAL]) watch.watcher.onReady(this.#events[at] ?? 0);
  }

  // The remaining methods are for `Watch`.

  nextSerial(): number {
    this.#lastSerial = (this.#lastSerial + 1) | 0;
    return this.#lastSerial;
  }

  /** Returns 0, or a negated errno. */
  changeNow(operation: number, watch: Watch, events: number): number {
    return this.#epoll().batch.changeNow(operation, watch, events);
  }

  changeSoon(watch: Watch): void {
    this.#changed.push(watch);
    this.#onWork();
  }

  /** The set keeps the process alive for as long as it has a watch. */
  add(watch: Watch): void {
    if (this.#watchCount++ === 0) this.#epoll().handle.ref();
    while (this.#watches.length <= watch.fd) this.#watches.push(undefined);
    this.#watches[watch.fd] = watch;
  }

  remove(watch: Watch): void {
    if (--this.#watchCount === 0) this.#epoll().handle.unref();
    this.#watches[watch.fd] = undefined;
  }
}

/** One descriptor's entry in the set. With no events it is removed, because epoll would still report a hang-up. */
export class Watch implements EpollEntry {
  readonly fd: number;
  readonly watcher: Watcher;
  /** Each event carries this, so that a late event cannot reach a new owner of the same descriptor number. */
  serial = 0;
  /** The events that the watcher wants. */
  events = 0;
  /** The events that the kernel has been told of. */
  #registered = 0;
  readonly #poller: Poller;

  constructor(poller: Poller, fd: number, watcher: Watcher) {
    this.#poller = poller;
    this.fd = fd;
    this.watcher = watcher;
  }

  /** Tells the kernel now. Removal never throws. */
  want(events: number): void {
    if (events !== this.#registered) {
      const result = this.#poller.changeNow(this.#operationFor(events), this, events);
      if (result < 0 && events !== 0) throw systemError('epoll_ctl', -result);
      this.#registered = events;
    }
    this.#setEvents(events);
  }

  /**
   * Tells the kernel at the next `poll`, in one batch with other changes. A change that is undone by then is not made.
   */
  wantSoon(events: number): void {
    if (events === this.events) return;
    if (this.events === this.#registered) this.#poller.changeSoon(this);
    this.#setEvents(events);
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

  /**
   * Stops watching without a system call, for a descriptor that is about to be closed. The kernel removes an entry when
   * the last copy of its descriptor is closed, so this is wrong for one that another process may have too.
   */
  closing(): void {
    this.#registered = 0;
    this.#setEvents(0);
  }

  #operationFor(events: number): number {
    if (this.#registered !== 0) return events === 0 ? EPOLL.DEL : EPOLL.MOD;
    this.serial = this.#poller.nextSerial();
    return EPOLL.ADD;
  }

  #setEvents(events: number): void {
    if (this.events === 0 && events !== 0) this.#poller.add(this);
    else if (this.events !== 0 && events === 0) this.#poller.remove(this);
    this.events = events;
  }
}
