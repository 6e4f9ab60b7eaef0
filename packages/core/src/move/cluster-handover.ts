/** How a moving connection takes along its subscriptions, its claims, and the messages that wait for its callback. */

import type { ClaimName } from '../cluster/claims.ts';
import type { ClusterNode } from '../cluster/cluster-node.ts';
import { isPrefix } from '../cluster/filters.ts';
import type { Delivered, HeldMessages } from '../cluster/held-messages.ts';
import { sizeOfClaim } from '../cluster/limits.ts';
import type { Connection } from '../connection/connection.ts';
import { topicQueueOf } from '../connection/control.ts';
import { expectTopicCallback } from '../connection/handover.ts';
import { type QueuedMessage, queuedSizeOf } from '../connection/topic-queue.ts';
import type { Claim } from '../protocol/cluster-backend.ts';
import type { Format } from '../transport/parcel.ts';

/** A receiver that has this format knows prefixes, claims and `onTopic`. No parcel has it. */
export const PRESENCE_FORMAT: Format = { kind: 'presence', version: 1 };

/** The cluster's part of an offer. */
export interface ClusterOffer {
  /** Its topics, and its prefixes in the form of filters. */
  topics: string[];
  claims?: ClaimName[] | undefined;
}

/** The cluster's part of a connection's record in a commit. */
export interface ClusterRecord {
  claims?: Claim[] | undefined;
  /** It is set if the connection has called `onTopic`, even if no message is waiting. */
  queued?: QueuedMessage[] | undefined;
}

/** What a connection has in the cluster, from its offer until it is exported. */
export class ClusterExport {
  readonly offer: ClusterOffer;
  readonly formats: Format[];
  readonly #cluster: ClusterNode;
  readonly #client: Connection;
  readonly #hadCallback: boolean;

  constructor(cluster: ClusterNode, client: Connection) {
    this.#cluster = cluster;
    this.#client = client;
    this.#hadCallback = topicQueueOf(client) !== undefined;
    const topics = cluster.filtersOf(client);
    const claims = cluster.claims.claimsOf(client)?.map(({ name, token }) => ({ name, token })) ?? [];
    this.offer = claims.length > 0 ? { topics, claims } : { topics };
    this.formats = this.#hadCallback || claims.length > 0 || topics.some(isPrefix) ? [PRESENCE_FORMAT] : [];
  }

  /** The receiver holds messages and joins claims only for what the offer named. */
  get isAsOffered(): boolean {
    const [cluster, client] = [this.#cluster, this.#client];
    const tokens = cluster.claims.claimsOf(client)?.map(({ token }) => token);
    return (
      tokens !== undefined &&
      sameItems(tokens, this.offer.claims?.map(({ token }) => token) ?? []) &&
      sameItems(cluster.filtersOf(client), this.offer.topics) &&
      this.#hadCallback === (topicQueueOf(client) !== undefined)
    );
  }

  /** Call it in the turn of the connection's export. The hub has yet to be told of the filters that were `left`. */
  commit(): { record: ClusterRecord; bytes: number; left: string[] } {
    const [cluster, client] = [this.#cluster, this.#client];
    const [claims = [], queued] = [cluster.claims.claimsOf(client), topicQueueOf(client)?.take()];
    for (const { token } of claims) cluster.claims.leave(token);
    return {
      record: { ...(claims.length > 0 && { claims }), ...(queued && { queued }) },
      bytes: [...claims.map(sizeOfClaim), ...(queued ?? []).map(queuedSizeOf)].reduce(
        (sum, size) => sum + size,
        0,
      ),
      left: cluster.remove(client),
    };
  }
}

/** What the new worker holds in the cluster for a connection that is on offer. */
export class ClusterImport {
  readonly #cluster: ClusterNode;
  readonly #held: HeldMessages;
  readonly #claims: ClaimName[];

  /** `limit` is the size up to which messages are held. */
  constructor(cluster: ClusterNode, { topics, claims = [] }: ClusterOffer, limit: number) {
    this.#cluster = cluster;
    this.#held = cluster.hold(topics, limit);
    this.#claims = claims;
    for (const claim of claims) cluster.claims.join(claim);
  }

  /** Gives it all to the connection. Returns false if messages that it needs did not fit. */
  commit(client: Connection, { claims = [], queued }: ClusterRecord, delivered: Delivered): boolean {
    for (const claim of claims) this.#cluster.claims.adopt(claim, client);
    const queue = queued && expectTopicCallback(client);
    for (const message of queued ?? []) queue?.add(message);
    return this.#cluster.replaceHeld(this.#held, client, delivered);
  }

  cancel(): void {
    this.#cluster.forget(this.#held);
    for (const { token } of this.#claims) this.#cluster.claims.withdraw(token);
  }
}

/** Whether a move has to wait for the hub on behalf of this offer. */
export function needsHub({ topics, claims }: ClusterOffer): boolean {
  return topics.length > 0 || claims !== undefined;
}

export function sameItems<T>(one: readonly T[], other: readonly T[]): boolean {
  return one.length === other.length && one.every((item, index) => item === other[index]);
}
