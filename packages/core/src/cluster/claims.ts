import { refuseUnknownOptions } from '../call-options.ts';
import { settlesWithin } from '../clock.ts';
import { Connection } from '../connection/connection.ts';
import { expel, isClosed, lastInputHandled } from '../connection/control.ts';
import { PortwrightError, quote } from '../errors.ts';
import type { Claim, ClaimBackend, LossCause } from '../protocol/cluster-backend.ts';
import { NO_BYTES } from '../transport/transport.ts';
import { toEnvelope } from './envelope.ts';
import { CLUSTER_LIMITS, checkClusterName, checkPayloadSize, claimsAreFull, sizeOfClaim } from './limits.ts';
import { eachOnce } from './listings.ts';
import type { CallBackend } from './store.ts';
import { decodeStored, encodeStored } from './stored-value.ts';
import { newToken } from './token.ts';

/** The options of `cluster.claim`. */
export interface ClaimOptions {
  /** What `claims` yields with the name. It is anything that the store takes. */
  value?: unknown;
  /** Closes the connection that holds the name, instead of resolving to false. */
  takeover?: boolean | undefined;
  /** It is published once, when the claim ends in any way but by `release`. */
  will?: { topic: string; data: string | Uint8Array } | undefined;
}

export type ClaimName = Pick<Claim, 'name' | 'token'>;

export interface ClaimsObserver {
  claimLost(client: Connection, error: Error, cause: LossCause): void;
}

/** A claim that a connection of this worker holds, is asking for, or brings along in a move. */
interface Holding {
  claim: Claim;
  client: Connection | undefined;
  /** `lost` is only for a claim whose connection has yet to arrive. */
  state: 'asked' | 'held' | 'lost';
  /** The calls of `claim` that have no answer yet. */
  unanswered: number;
  /** The moves that offer it to this worker. An offer may come again before the first one is withdrawn. */
  offers: number;
}

/** RFC 6455, section 7.4.1, has this close code for a reason of the server's own. */
const POLICY_VIOLATION = 1008;
/** A peer may say goodbye and reset the connection at once. Its handler gets this long to read that and call `release`. */
const LAST_INPUT_MS = 1000;
const WHY_LOST: Record<LossCause, string> = {
  takeover: 'Another connection has taken over',
  expiry: 'The lease has run out on',
};

/** This process's claims. */
export class Claims {
  readonly #call: CallBackend;
  readonly #observer: ClaimsObserver;
  readonly #byToken = new Map<string, Holding>();
  /** A connection stays here until it closes, so that it is watched only once. */
  readonly #byClient = new Map<Connection, Map<string, Holding>>();
  #bytes = 0;

  constructor(call: CallBackend, observer: ClaimsObserver) {
    this.#call = call;
    this.#observer = observer;
  }

  get size(): number {
    return this.#byToken.size;
  }

  get bytes(): number {
    return this.#bytes;
  }

  async claim(name: string, client: Connection, options?: ClaimOptions): Promise<boolean> {
    checkArguments('claim', name, client);
    refuseUnknownOptions('claim', options, ['value', 'takeover', 'will']);
    const known = this.#byClient.get(client)?.get(name);
    const claim = { name, token: known?.claim.token ?? newToken(), ...contentOf(options) };
    if (isClosed(client)) return false;
    const size = sizeOfClaim(claim);
    if (this.#bytes + size - (known ? sizeOfClaim(known.claim) : 0) > CLUSTER_LIMITS.claimBytes)
      throw claimsAreFull(name);
    const holding = known ?? this.#attach(this.#add(claim, 'asked'), client);
    holding.unanswered++;
    let granted: boolean | undefined;
    try {
      granted = await this.#call(size, ({ claims }) => claims.claim(claim, Boolean(options?.takeover)));
    } finally {
      holding.unanswered--;
      if (this.#byToken.get(claim.token) === holding) this.#settle(holding, claim, granted);
    }
    return granted && this.#byToken.get(claim.token) === holding && !isClosed(client);
  }

  async release(name: string, client: Connection): Promise<boolean> {
    checkArguments('release', name, client);
    const isOver = isClosed(client) && !lastInputHandled(client);
    const holding = isOver ? undefined : this.#byClient.get(client)?.get(name);
    if (holding) await this.#end(holding, { withWill: false });
    return holding !== undefined;
  }

  async *list<T>(prefix: string): AsyncIterableIterator<[string, T]> {
    checkClusterName('prefix', prefix);
    const pages = await this.#call(0, async ({ claims }) => claims.list(prefix));
    // The caller says what the values are.
    for await (const [name, value] of eachOnce(pages, ([name]) => name))
      yield [name, (value.length === 0 ? undefined : decodeStored(value)) as T];
  }

  /** Ends the claims of connections that outlive the server, such as dialled ones. */
  close(): void {
    for (const holding of this.#byToken.values()) if (holding.client) this.#end(holding, { withWill: true });
  }

  // What a hub asks and tells.

  *held(): Iterable<Claim> {
    for (const { claim, state } of this.#byToken.values()) if (state === 'held') yield claim;
  }

  has(token: string): boolean {
    return this.#byToken.has(token);
  }

  lost(token: string, cause: LossCause): void {
    const holding = this.#byToken.get(token);
    if (!holding) return;
    holding.state = 'lost';
    const { client, claim, unanswered } = holding;
    if (!client) return;
    // A call that is on its way could be granted the name anew.
    if (unanswered > 0) this.#end(holding, { withWill: false });
    else this.#remove(holding);
    if (isClosed(client)) return;
    const error = new PortwrightError('ERR_CLAIM_LOST', `${WHY_LOST[cause]} the name ${quote(claim.name)}.`);
    this.#observer.claimLost(client, error, cause);
    expel(client, error, { code: POLICY_VIOLATION, reason: cause });
  }

  // In a move, the new worker joins a claim before the old one leaves it, so the claim always has a worker.

  isHolder(client: Connection): boolean {
    return (this.#byClient.get(client)?.size ?? 0) > 0;
  }

  /** Returns undefined while one of the connection's calls has no answer. */
  claimsOf(client: Connection): Claim[] | undefined {
    const holdings = [...(this.#byClient.get(client)?.values() ?? [])];
    return holdings.some(({ unanswered }) => unanswered > 0) ? undefined : holdings.map(({ claim }) => claim);
  }

  /** The value and the will come later, with the connection. */
  join({ name, token }: ClaimName): void {
    const holding =
      this.#byToken.get(token) ?? this.#add({ name, token, value: NO_BYTES, will: undefined }, 'held');
    holding.offers++;
    this.#tell((claims) => claims.join(holding.claim));
  }

  /** The connection of a claim that was joined does not come after all. */
  withdraw(token: string): void {
    const holding = this.#byToken.get(token);
    if (holding && --holding.offers <= 0 && !holding.client) this.leave(token);
  }

  /** Gives a claim that was joined to the connection that has arrived. */
  adopt(claim: Claim, client: Connection): void {
    const holding = this.#byToken.get(claim.token);
    if (!holding) return;
    // With the whole claim, a hub that had lost its data can put it back. Otherwise it says again that it is lost.
    if (holding.state === 'lost') this.#tell((claims) => claims.join(claim));
    this.#hold(this.#attach(holding, client), claim);
  }

  leave(token: string): void {
    const holding = this.#byToken.get(token);
    if (!holding) return;
    this.#remove(holding);
    this.#tell((claims) => claims.leave(holding.claim));
  }

  /** `granted` is undefined if the call has failed. */
  #settle(holding: Holding, claim: Claim, granted: boolean | undefined): void {
    if (granted) this.#hold(holding, claim);
    else if (holding.state === 'held' && granted === false) this.lost(claim.token, 'takeover');
    else if (holding.state === 'held' || holding.unanswered > 0) return;
    else if (granted === false) this.#remove(holding);
    // The hub may have granted a call whose answer never came.
    else this.#end(holding, { withWill: false });
  }

  #add(claim: Claim, state: Holding['state']): Holding {
    const holding = { claim, client: undefined, state, unanswered: 0, offers: 0 };
    this.#byToken.set(claim.token, holding);
    this.#bytes += sizeOfClaim(claim);
    return holding;
  }

  #hold(holding: Holding, claim: Claim): void {
    this.#bytes += sizeOfClaim(claim) - sizeOfClaim(holding.claim);
    holding.claim = claim;
    holding.state = 'held';
  }

  #attach(holding: Holding, client: Connection): Holding {
    const holdings = this.#byClient.get(client) ?? this.#watch(client);
    holdings.set(holding.claim.name, holding);
    holding.client = client;
    return holding;
  }

  #watch(client: Connection): Map<string, Holding> {
    const holdings = new Map<string, Holding>();
    this.#byClient.set(client, holdings);
    // A connection that has moved has left its claims by now.
    client.closed.then(async () => {
      const handled = lastInputHandled(client);
      if (handled) await settlesWithin(handled, LAST_INPUT_MS);
      for (const holding of holdings.values()) this.#end(holding, { withWill: true });
      this.#byClient.delete(client);
    });
    return holdings;
  }

  #remove({ claim, client }: Holding): void {
    this.#byToken.delete(claim.token);
    this.#bytes -= sizeOfClaim(claim);
    if (client) this.#byClient.get(client)?.delete(claim.name);
  }

  #end(holding: Holding, { withWill }: { withWill: boolean }): Promise<void> {
    this.#remove(holding);
    return this.#tell((claims) => claims.end(holding.claim, withWill));
  }

  /** It never rejects. A hub that is away hears of this when it returns, and one that is too old or closed has no claims. */
  async #tell(tell: (claims: ClaimBackend) => unknown): Promise<void> {
    try {
      await this.#call(0, async ({ claims }) => tell(claims));
    } catch (error) {
      if (!(error instanceof PortwrightError)) throw error;
    }
  }
}

function checkArguments(call: string, name: unknown, client: unknown): void {
  checkClusterName('name', name);
  if (!(client instanceof Connection))
    throw new PortwrightError('ERR_INVALID_ARGUMENT', `${call}() takes a name, and then a connection.`);
}

function contentOf({ value, will }: ClaimOptions = {}): Pick<Claim, 'value' | 'will'> {
  const limit = CLUSTER_LIMITS.claimPayloadBytes;
  const bytes = value === undefined ? NO_BYTES : encodeStored(value, limit);
  if (will === undefined) return { value: bytes, will };
  if (typeof will?.data !== 'string' && !(will?.data instanceof Uint8Array))
    throw new PortwrightError(
      'ERR_INVALID_ARGUMENT',
      'A will is { topic, data }, and its data is a string or bytes.',
    );
  refuseUnknownOptions('claim', will, ['topic', 'data']);
  const { topic, data } = will;
  checkClusterName('topic', topic);
  checkPayloadSize('will', Buffer.byteLength(data), limit);
  return { value: bytes, will: { topic, envelope: toEnvelope({ topic, publisher: 0, sequence: 0, data }) } };
}
