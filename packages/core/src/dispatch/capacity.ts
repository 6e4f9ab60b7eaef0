import type { Personality } from '../generation/messages.ts';
import type { Settings } from '../options/catalogue.ts';

/** A worker's link to the rest of its pool. */
export interface PoolLink {
  /** The fewest connections that another worker has. Infinity where there is no need to share. */
  leastLoad(): number;
  loadChanged(busy: boolean): void;
  /** This worker has had its `maxRequests`. */
  reachedMaxRequests(): void;
}

/** How long a worker with more than its share stops accepting. After that it accepts anyway, as others may be frozen. */
const YIELD_MS = 2;

/** Counts what a process is serving, and says whether it should take more. */
export class Capacity {
  connections = 0;
  datagrams = 0;
  /** Called whenever `wantsConnection` or `datagramRoom` may have gone to or from nothing. */
  onChange: () => void = () => {};
  readonly #settings: Settings;
  readonly #personality: Personality | undefined;
  readonly #link: PoolLink | undefined;
  #requestsLeft = Infinity;
  #yielding: NodeJS.Timeout | undefined;
  /** Connections to take although ahead. It doubles while the others take none, so a frozen one costs little. */
  #allowance = 0;
  #nextAllowance = 1;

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

  get #exclusive(): boolean {
    return this.#personality?.exclusive ?? this.#settings.serverType === 'Single';
  }

  get hasRoom(): boolean {
    return this.#exclusive
      ? this.connections + this.datagrams === 0
      : this.connections < this.#settings.maxConnections;
  }

  get available(): boolean {
    return this.hasRoom && this.#requestsLeft > 0;
  }

  get wantsConnection(): boolean {
    return this.available && !this.#yielding;
  }

  /** Past `maxRequests`, a Multiplex worker takes datagrams until it is replaced, as the kernel queues few of them. */
  get datagramRoom(): number {
    if (this.#exclusive) return this.wantsConnection ? 1 : 0;
    return this.#settings.maxDatagrams - this.datagrams;
  }

  /** Asked just before each accept. */
  connectionRoom(): number {
    if (!this.wantsConnection) return 0;
    const least = this.#exclusive ? Infinity : (this.#link?.leastLoad() ?? Infinity);
    if (this.connections <= least + 1 + least / 8) {
      this.#allowance = 0;
      this.#nextAllowance = 1;
      return 1;
    }
    if (this.#allowance > 0) return 1;
    this.#yielding = setTimeout(() => {
      this.#yielding = undefined;
      this.#allowance = this.#nextAllowance;
      this.#nextAllowance = Math.min(this.#nextAllowance * 2, 64);
      this.onChange();
    }, YIELD_MS);
    this.onChange();
    return 0;
  }

  connectionBegan(): void {
    this.connections++;
    this.#allowance--;
    this.#began();
    this.#changed();
  }

  connectionEnded(): void {
    this.connections--;
    this.#changed();
  }

  datagramBegan(): void {
    this.datagrams++;
    this.#began();
    if (this.#exclusive || this.datagrams === this.#settings.maxDatagrams) this.#changed();
  }

  datagramEnded(): void {
    this.datagrams--;
    if (this.#exclusive || this.datagrams === this.#settings.maxDatagrams - 1) this.#changed();
  }

  #began(): void {
    if (--this.#requestsLeft !== 0) return;
    this.#changed();
    this.#link?.reachedMaxRequests();
  }

  #changed(): void {
    this.#link?.loadChanged(this.#exclusive && !this.hasRoom);
    this.onChange();
  }
}
