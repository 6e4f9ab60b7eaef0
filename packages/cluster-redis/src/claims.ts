import {
  type BackendOwner,
  CLUSTER_LIMITS,
  type Claim,
  type ClaimBackend,
  pairsIn,
  randomPublisher,
} from '@portwright/core';
import type { Outbox, RedisCalls } from './calls.ts';
import * as scripts from './claim-scripts.ts';
import type { LeaseGrace } from './lease.ts';
import type { Names } from './names.ts';

const { CLAIM_KEYS, CLAIMS_AT_ONCE } = scripts;
const TOPIC_SIZE_BYTES = 2;
const ignore = (): void => {};

function packWill({ will }: Claim): Buffer | '' {
  if (!will) return '';
  const head = Buffer.from(' '.repeat(TOPIC_SIZE_BYTES) + will.topic);
  head.writeUInt16BE(head.length - TOPIC_SIZE_BYTES);
  return Buffer.concat([head, will.envelope]);
}

export interface ClaimsContext {
  names: Names;
  calls: RedisCalls;
  outbox: Outbox;
  grace: LeaseGrace;
  owner: BackendOwner['claims'];
  /** Logs a failure of the work that goes on in the background. */
  warn(error: unknown): void;
}

/** Claims in Redis. They hang on their worker's lease, and any other worker ends them when that has run out. */
export class RedisClaims implements ClaimBackend {
  readonly #context: ClaimsContext;
  readonly #keys: string[];
  /** The wills that this worker's scripts publish have a publisher of their own. */
  readonly #wills = { publisher: randomPublisher(), sequence: 0 };
  /** Whether this worker has ever asked for a claim, or joined one. */
  #used = false;
  /** Whether Redis and this worker may disagree about its claims. */
  #doubtful = false;
  /** The long tasks that are under way. */
  readonly #tasks = new Set<'verify' | 'expire'>();

  constructor(context: ClaimsContext) {
    this.#context = context;
    this.#keys = CLAIM_KEYS.map((key) => context.names.claims + key);
  }

  async claim(claim: Claim, takeover: boolean): Promise<boolean> {
    this.#used = true;
    const { name, token, value } = claim;
    const [epoch, intact] = await this.#run(
      scripts.CLAIM,
      name,
      token,
      value,
      packWill(claim),
      Number(takeover),
    );
    if (intact === 0) this.doubt();
    claim.epoch = String(epoch);
    return claim.epoch !== '';
  }

  join(claim: Claim): void {
    this.#used = true;
    this.#join(claim).catch(() => this.doubt());
  }

  leave({ name, token }: Pick<Claim, 'name' | 'token'>): void {
    // By the time of a second attempt, the claim may have come back to this worker.
    const { outbox, owner } = this.#context;
    outbox.send(async () => owner.has(token) || this.#run(scripts.LEAVE, name, token)).catch(ignore);
  }

  end(claim: Claim, withWill: boolean): Promise<void> {
    const { name, token, epoch = '' } = claim;
    return this.#context.outbox.send(() =>
      this.#run(scripts.END, name, token, packWill(claim), epoch, Number(withWill)),
    );
  }

  list(prefix: string): AsyncIterable<[string, Buffer][]> {
    return this.#pages((last) =>
      this.#run(scripts.LIST, prefix, last === undefined ? `[${prefix}` : `(${last}`),
    );
  }

  /** Call this when a notice of a takeover may have been missed, or Redis may have lost data. */
  doubt(): void {
    this.#doubtful = true;
  }

  /** Called each second. It renews the lease, and begins the long tasks that are due. It never rejects. */
  async check(): Promise<void> {
    const { owner, grace, calls, warn } = this.#context;
    try {
      if (owner.size > 0 && (await this.#run(scripts.RENEW_LEASE))[0] === 0) this.doubt();
    } catch (error) {
      warn(error);
    }
    if (this.#doubtful && this.#used) this.#start('verify', () => this.#verify());
    if (!grace.isOver) return;
    // An account that may not read this key has no use for claims.
    const leases = `${this.#context.names.claims}leases`;
    const inUse = calls
      .make(0, ({ commands }) => commands.run((client) => client.exists(leases)))
      .catch(ignore);
    if (await inUse) this.#start('expire', () => this.#expire());
  }

  #start(task: 'verify' | 'expire', work: () => Promise<void>): void {
    if (this.#tasks.has(task)) return;
    this.#tasks.add(task);
    work()
      .catch(this.#context.warn)
      .finally(() => this.#tasks.delete(task));
  }

  async #join(claim: Claim): Promise<void> {
    const { name, token, value, epoch: known = '' } = claim;
    const [epoch, intact, isTaken] = await this.#run(
      scripts.JOIN,
      name,
      token,
      value,
      packWill(claim),
      known,
    );
    if (intact === 0) this.doubt();
    if (String(epoch) === '') this.#context.owner.lost(token, isTaken ? 'takeover' : 'expiry');
    else if (known !== '') claim.epoch = String(epoch);
  }

  /** Compares this worker's claims with those that Redis has for it, in both directions. */
  async #verify(): Promise<void> {
    const { names } = this.#context;
    this.#doubtful = false;
    try {
      await this.#joinAll();
      // A failover can undo the end of a claim, which would then last as long as this worker.
      const own = this.#pages((last) =>
        this.#run(scripts.LIST_OWN, last === undefined ? `[${names.id} ` : `(${names.id} ${last}`),
      );
      for await (const page of own)
        for (const [name, token] of page) this.leave({ name, token: String(token) });
    } catch (error) {
      this.doubt();
      throw error;
    }
  }

  /** Goes in small batches, so that the program's own calls find room on the link. */
  async #joinAll(): Promise<void> {
    const joins: Promise<void>[] = [];
    let bytes = 0;
    for (const claim of this.#context.owner.held()) {
      bytes += claim.value.length + (claim.will?.envelope.length ?? 0);
      if (joins.push(this.#join(claim)) < CLAIMS_AT_ONCE && bytes < CLUSTER_LIMITS.pageBytes) continue;
      await Promise.all(joins.splice(0));
      bytes = 0;
    }
    await Promise.all(joins);
  }

  /** Asks for page after page, each time with the last name that has come, until one is empty. */
  async *#pages(
    pageAfter: (last: string | undefined) => Promise<unknown[]>,
  ): AsyncIterable<[string, Buffer][]> {
    for (let last: string | undefined; ; ) {
      // The scripts that list return only strings, which arrive as Buffers.
      const page = pairsIn((await pageAfter(last)) as Buffer[]);
      if (page.length === 0) return;
      yield page;
      last = page.at(-1)?.[0];
    }
  }

  async #expire(): Promise<void> {
    while (this.#context.grace.isOver && (await this.#run(scripts.EXPIRE))[0] === 1);
  }

  /** Resolves to the script's result as a list. */
  async #run(script: string, ...rest: (string | number | Buffer)[]): Promise<unknown[]> {
    const { names, calls } = this.#context;
    const { publisher, sequence } = this.#wills;
    this.#wills.sequence += CLAIMS_AT_ONCE;
    const args = [names.topic, names.prefix, names.anyWorker, names.id, publisher, sequence, ...rest];
    const bytes = rest.reduce<number>((sum, one) => sum + (typeof one === 'number' ? 0 : one.length), 0);
    const result = await calls.make(bytes, ({ commands }) =>
      commands.run((client) =>
        client.callBuffer('eval', [script, this.#keys.length, ...this.#keys, ...args]),
      ),
    );
    return Array.isArray(result) ? result : [result];
  }
}
