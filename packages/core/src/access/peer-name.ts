import { codeOf } from '../errors.ts';
import { parseNetwork } from './networks.ts';

export interface Resolver {
  lookupService(address: string, port: number): Promise<{ hostname: string }>;
  lookup(name: string, options: { all: true }): Promise<{ address: string }[]>;
}

/** `unknown` means that the lookup failed or ran out of time. That is not the same as finding no name. */
export type PeerName = { kind: 'named'; name: string; confirmed: boolean } | { kind: 'nameless' | 'unknown' };

/** Lookups hold threads and cannot be cancelled, so no more than this many may be under way. */
const MAX_LOOKUPS = 256;

export class PeerNames {
  readonly #pending = new Map<string, Promise<PeerName>>();
  readonly #confirm: boolean;
  readonly #seconds: number;
  readonly #resolver: Resolver | undefined;

  constructor(confirm: boolean, seconds: number, resolver?: Resolver) {
    this.#confirm = confirm;
    this.#seconds = seconds;
    this.#resolver = resolver;
  }

  find(address: string): Promise<PeerName> {
    let lookup = this.#pending.get(address);
    if (!lookup) {
      if (this.#pending.size >= MAX_LOOKUPS) return Promise.resolve({ kind: 'unknown' });
      lookup = this.#lookUp(address).finally(() => this.#pending.delete(address));
      this.#pending.set(address, lookup);
    }
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.#seconds * 1000, { kind: 'unknown' });
      lookup.then(resolve).finally(() => clearTimeout(timer));
    });
  }

  async #lookUp(address: string): Promise<PeerName> {
    try {
      const resolver = this.#resolver ?? (await import('node:dns/promises'));
      const { hostname: name } = await resolver.lookupService(address, 0);
      // The peer writes its own PTR record: it must not pass for an address, or carry control characters.
      if (!/^[\w.-]+$/.test(name) || /^[\d.]+$/.test(name)) return { kind: 'nameless' };
      const forward = this.#confirm ? await resolver.lookup(name, { all: true }) : [];
      return {
        kind: 'named',
        name,
        confirmed: forward.some((one) => parseNetwork(one.address).contains(address)),
      };
    } catch (error) {
      return { kind: codeOf(error) === 'ENOTFOUND' ? 'nameless' : 'unknown' };
    }
  }
}
