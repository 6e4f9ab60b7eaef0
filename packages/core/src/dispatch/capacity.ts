import type { LoadTable } from '../generation/load-table.ts';
import type { Personality } from '../generation/messages.ts';
import type { Settings } from '../options/catalogue.ts';
import { FairShare } from './fair-share.ts';

/** A worker's link to the rest of its pool. */
export interface PoolLink {
  /** Called at each change of load. `busy` means that an exclusive worker has its one client. */
  loadChanged(busy: boolean): void;
  /** This worker has had its `maxRequests`. */
  reachedMaxRequests(): void;
}

/** A worker stops accepting while this many of its connections wait for a permit in the whole server's limit. */
const MAX_AWAITING_PERMIT = 16;

/** Counts what a process is serving, and says whether it should take more. */
export class Capacity {
  connections = 0;
  datagrams = 0;
  /** Called whenever `wantsConnection` may have changed, or `datagramRoom` may have reached or left 0. */
  onChange: () => void = () => {};
  readonly #settings: Settings;
  readonly #personality: Personality | undefined;
  readonly #link: PoolLink | undefined;
  #requestsLeft = Infinity;
  #awaitingPermit = 0;
  #inTransit = 0;
  /** Set while there are other workers to share connections with. */
  #share: FairShare | undefined;

  constructor(settings: Settings, pool?: { personality: Personality; link: PoolLink }) {
    this.#settings = settings;
    this.#personality = pool?.personality;
    this.#link = pool?.link;
    this.renew();
  }

  /** Grants another `maxRequests`. */
  renew(): void {
    this.#requestsLeft = this.#personality?.maxRequests || Infinity;
    this.onChange();
  }

  /** Takes no more connections. */
  retire(): void {
    this.#requestsLeft = 0;
    this.onChange();
  }

  get exclusive(): boolean {
    return this.#personality?.exclusive ?? this.#settings.serverType === 'Single';
  }

  get hasRoom(): boolean {
    return this.exclusive
      ? this.connections + this.datagrams === 0
      : this.connections < this.#settings.maxConnections;
  }

  get available(): boolean {
    return this.hasRoom && this.#requestsLeft > 0;
  }

  get wantsConnection(): boolean {
    return this.available && this.#awaitingPermit < MAX_AWAITING_PERMIT && !this.#share?.yielding;
  }

  /** Past `maxRequests`, a Multiplex worker takes datagrams until it is replaced, as the kernel queues few of them. */
  get datagramRoom(): number {
    if (this.exclusive) return this.wantsConnection ? 1 : 0;
    return this.#settings.maxDatagrams - this.datagrams;
  }

  /** Returns how many connections may be accepted together, before this has to be asked again. */
  connectionRoom(): number {
    if (!this.wantsConnection) return 0;
    const share = this.#share?.room(this.connections) ?? Infinity;
    const { maxConnections, limitScope } = this.#settings;
    // Under the whole server's limit, each new connection may be the one that reaches MAX_AWAITING_PERMIT.
    const most = this.exclusive || limitScope === 'server' ? 1 : maxConnections - this.connections;
    return Math.min(share, most, this.#requestsLeft);
  }

  shareWith(table: LoadTable): void {
    this.#share = new FairShare(
      () => table.leastOfOthers(),
      () => this.onChange(),
    );
  }

  connectionBegan(): void {
    this.connections++;
    this.#share?.began();
    this.#began();
    this.#changed();
  }

  /** Counts a connection that has moved here. It does not count toward `maxRequests`. */
  connectionResumed(): void {
    this.connections++;
    this.#changed();
  }

  /** The connections that would end if this process did. */
  get dependents(): number {
    return this.connections + this.#inTransit;
  }

  /** Sets how many connections have been exported, and not yet sent to their new worker. */
  setInTransit(count: number): void {
    this.#inTransit = count;
    this.#changed();
  }

  countAwaitingPermit(change: 1 | -1): void {
    this.#awaitingPermit += change;
    this.onChange();
  }

  connectionEnded(): void {
    this.connections--;
    this.#share?.ended();
    this.#changed();
  }

  datagramBegan(): void {
    this.datagrams++;
    this.#began();
    if (this.exclusive || this.datagrams === this.#settings.maxDatagrams) this.#changed();
  }

  datagramEnded(): void {
    this.datagrams--;
    if (this.exclusive || this.datagrams === this.#settings.maxDatagrams - 1) this.#changed();
  }

  #began(): void {
    if (--this.#requestsLeft !== 0) return;
    this.#changed();
    this.#link?.reachedMaxRequests();
  }

  #changed(): void {
    this.#link?.loadChanged(this.exclusive && !this.hasRoom);
    this.onChange();
  }
}
