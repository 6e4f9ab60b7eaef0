import {
  type ClaimBackend,
  type ClusterBackend,
  type JobBackend,
  RUN_OUTCOMES,
  type RunAnswer,
} from '../protocol/cluster-backend.ts';
import { packClaim } from './claim-wire.ts';
import { prefixIn } from './filters.ts';
import { HubLink } from './hub-link.ts';
import { pairsIn } from './listings.ts';
import { OPERATION, packFields, type ReceivedFrame, unpackFields } from './wire.ts';

const numberIn = (reply: ReceivedFrame): number => reply.first;
const booleanIn = (reply: ReceivedFrame): boolean => reply.first === 1;
const valueIn = (reply: ReceivedFrame): Buffer | undefined => (reply.first === 1 ? reply.payload : undefined);
const pageIn = (reply: ReceivedFrame): [number, Buffer[]] => [reply.first, unpackFields(reply.payload)];
const ignore = (): void => {};

function runIn({ first: wait, payload }: ReceivedFrame): RunAnswer {
  const [due = 0, skipped = 0] = unpackFields(payload).map((field) => Number(field.toString()));
  return wait > 0 ? { wait } : { due, skipped };
}

/** The calls that a worker makes to the hub of its machine. */
export class HubClient extends HubLink implements ClusterBackend {
  readonly claims: ClaimBackend = {
    claim: (claim, takeover) =>
      this.refuse() ??
      this.call(booleanIn, OPERATION.claim, claim.name, Number(takeover), 0, packClaim(claim)),
    join: ({ name, token }) => this.#sendToken(OPERATION.joinClaim, name, token),
    leave: ({ name, token }) => this.#sendToken(OPERATION.leaveClaim, name, token),
    end: ({ name, token }, withWill) =>
      this.call(ignore, OPERATION.endClaim, name, Number(withWill), 0, Buffer.from(token)),
    list: (prefix) => this.#listClaims(prefix),
  };

  readonly jobs: JobBackend = {
    begin: (name, interval, token) =>
      this.refuse() ?? this.call(runIn, OPERATION.beginRun, name, interval, 0, Buffer.from(token)),
    finish: (name, token, outcome) =>
      this.#sendToken(OPERATION.finishRun, name, token, RUN_OUTCOMES.indexOf(outcome)),
  };

  want(filter: string, subscribers: number | undefined): Promise<void> {
    const prefix = prefixIn(filter);
    const operation = prefix === undefined ? OPERATION.want : OPERATION.wantPrefix;
    return this.call(ignore, operation, prefix ?? filter, subscribers ?? -1);
  }

  subscribers(topic: string): Promise<number> {
    return this.refuse() ?? this.call(numberIn, OPERATION.subscribers, topic);
  }

  get(key: string): Promise<Buffer | undefined> {
    return this.refuse() ?? this.call(valueIn, OPERATION.get, key);
  }

  set(key: string, value: Buffer, ttl: number, ifAbsent: boolean): Promise<boolean> {
    return this.refuse() ?? this.call(booleanIn, OPERATION.set, key, ttl, Number(ifAbsent), value);
  }

  replace(key: string, value: Buffer, ttl: number, ifValue: Buffer): Promise<boolean> {
    return (
      this.refuse() ?? this.call(booleanIn, OPERATION.replace, key, ttl, 0, packFields([value, ifValue]))
    );
  }

  delete(key: string, ifValue: Buffer | undefined): Promise<boolean> {
    return (
      this.refuse() ?? this.call(booleanIn, OPERATION.delete, key, Number(ifValue !== undefined), 0, ifValue)
    );
  }

  increment(key: string, by: number, ttl: number): Promise<number> {
    return this.refuse() ?? this.call(numberIn, OPERATION.increment, key, ttl, by);
  }

  async *keys(prefix: string): AsyncIterable<string[]> {
    for await (const fields of this.#pages(OPERATION.listKeys, prefix)) yield fields.map(String);
  }

  /** Asks for one of the `limit` permits that exist under a name. The request is sent in spite of any `refusal`. */
  acquire(name: string, ticket: string, limit: number, wait: boolean): Promise<boolean> {
    return this.call(booleanIn, OPERATION.acquire, name, limit, Number(wait), Buffer.from(ticket));
  }

  release(name: string, ticket: string): void {
    this.#sendToken(OPERATION.release, name, ticket);
  }

  #sendToken(operation: number, name: string, token: string, first = 0): void {
    this.send(operation, 0, name, first, 0, Buffer.from(token));
  }

  async *#listClaims(prefix: string): AsyncIterable<[string, Buffer][]> {
    for await (const fields of this.#pages(OPERATION.listClaims, prefix)) yield pairsIn(fields);
  }

  async *#pages(operation: number, prefix: string): AsyncIterable<Buffer[]> {
    let cursor = 0;
    try {
      do {
        const [next, fields] = await (this.refuse() ?? this.call(pageIn, operation, prefix, cursor));
        cursor = next;
        yield fields;
      } while (cursor !== 0);
    } finally {
      if (cursor !== 0) this.send(OPERATION.endListing, 0, '', cursor);
    }
  }
}
