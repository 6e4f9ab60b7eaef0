import { CLUSTER_LIMITS, claimsAreFull, sizeOfClaim } from './limits.ts';
import type { ListedTable } from './listings.ts';

/** The value and the envelope are bytes as Latin-1 text, which is the smallest form that V8 has for them. */
export interface KeptClaim {
  name: string;
  token: string;
  value: string;
  will: { topic: string; envelope: string } | undefined;
}

export interface ClaimWorker {
  tellOfLostClaim(token: string): void;
}

interface Entry {
  claim: KeptClaim;
  /** The worker that has the connection and, during a move, the one that it goes to. */
  workers: ClaimWorker[];
}

/** The claims in a hub. A call with a token that does not have the name changes nothing. */
export class HubClaims implements ListedTable {
  readonly #entries = new Map<string, Entry>();
  readonly #publish: (topic: string, envelope: Buffer) => void;
  #bytes = 0;

  constructor(publish: (topic: string, envelope: Buffer) => void) {
    this.#publish = publish;
  }

  get size(): { claims: number; claimBytes: number } {
    return { claims: this.#entries.size, claimBytes: this.#bytes };
  }

  get names(): ListedTable['names'] {
    return this.#entries;
  }

  fieldsOf(name: string): [string, Buffer] | undefined {
    const entry = this.#entries.get(name);
    return entry && [name, Buffer.from(entry.claim.value, 'latin1')];
  }

  claim(worker: ClaimWorker, claim: KeptClaim, takeover: boolean): boolean {
    const old = this.#entries.get(claim.name);
    const isOwn = old?.claim.token === claim.token;
    if (old && !isOwn && !takeover) return false;
    const bytes = this.#bytes + sizeOfClaim(claim) - (old ? sizeOfClaim(old.claim) : 0);
    if (bytes > CLUSTER_LIMITS.claimBytes) throw claimsAreFull(claim.name);
    this.#bytes = bytes;
    // The name keeps its place in the Map, so a listing that is under way does not miss it.
    this.#entries.set(claim.name, { claim, workers: old && isOwn ? old.workers : [worker] });
    if (old && !isOwn) {
      for (const loser of old.workers) loser.tellOfLostClaim(old.claim.token);
      this.#publishWill(old.claim);
    }
    return true;
  }

  join(worker: ClaimWorker, name: string, token: string): void {
    const entry = this.#find(name, token);
    if (!entry) worker.tellOfLostClaim(token);
    else if (!entry.workers.includes(worker)) entry.workers.push(worker);
  }

  leave(worker: ClaimWorker, name: string, token: string): void {
    const entry = this.#find(name, token);
    if (!entry?.workers.includes(worker)) return;
    entry.workers = entry.workers.filter((one) => one !== worker);
    if (entry.workers.length === 0) this.end(name, token, true);
  }

  end(name: string, token: string, withWill: boolean): void {
    const entry = this.#find(name, token);
    if (!entry) return;
    this.#entries.delete(name);
    this.#bytes -= sizeOfClaim(entry.claim);
    if (withWill) this.#publishWill(entry.claim);
  }

  forget(worker: ClaimWorker): void {
    for (const [name, { claim }] of this.#entries) this.leave(worker, name, claim.token);
  }

  #find(name: string, token: string): Entry | undefined {
    const entry = this.#entries.get(name);
    return entry?.claim.token === token ? entry : undefined;
  }

  #publishWill({ will }: KeptClaim): void {
    if (will) this.#publish(will.topic, Buffer.from(will.envelope, 'latin1'));
  }
}
