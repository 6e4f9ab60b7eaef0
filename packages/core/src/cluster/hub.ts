import type { Connection } from '../connection/connection.ts';
import { internalLink, roomIn } from '../connection/control.ts';
import { PortwrightError } from '../errors.ts';
import { frameError } from '../framing/codec.ts';
import { RUN_OUTCOMES } from '../protocol/cluster-backend.ts';
import { MemoryTransport } from '../transport/memory-transport.ts';
import { claimIn } from './claim-wire.ts';
import { randomPublisher, stampEnvelope } from './envelope.ts';
import { filterForPrefix } from './filters.ts';
import { HubClaims } from './hub-claims.ts';
import { HubJobs } from './hub-jobs.ts';
import { HubMember, type Ping } from './hub-member.ts';
import { HubTopics } from './hub-topics.ts';
import { CLUSTER_LIMITS } from './limits.ts';
import type { ListedTable } from './listings.ts';
import { MemoryStore } from './memory-store.ts';
import { Semaphores } from './semaphores.ts';
import {
  encodeHubFrame,
  hubFrames,
  MAX_HUB_FRAME_BYTES,
  OPERATION,
  packFields,
  type ReceivedFrame,
  tokenIn,
  unpackFields,
} from './wire.ts';

export interface ClusterStatus {
  topics: number;
  subscribers: number;
  storeKeys: number;
  storeBytes: number;
  droppedMessages: number;
  /** How often a worker may have missed messages. A supervisor of version 0.1 reports neither this nor what follows. */
  gaps?: number;
  prefixes?: number;
  claims?: number;
  claimBytes?: number;
  jobs?: number;
}

const storedIn = (bytes: Buffer): string => bytes.toString('latin1');

/**
 * Routes topics, and keeps the store, the claims and the jobs for the workers of one machine. It trusts none of them, and
 * decodes no message and no value.
 */
export class Hub {
  readonly store: MemoryStore = new MemoryStore();
  readonly #members = new Set<HubMember>();
  readonly #topics = new HubTopics();
  readonly #claims = new HubClaims((topic, envelope) => this.#publishWill(topic, envelope));
  readonly #jobs = new HubJobs();
  readonly #semaphores = new Semaphores<HubMember>();
  readonly #keys: ListedTable = {
    names: this.store.candidates,
    fieldsOf: (key) => (this.store.get(key) === undefined ? undefined : [key]),
  };
  /** To the workers, the hub is one more publisher, whose messages are the wills. */
  readonly #wills = { publisher: randomPublisher(), sequence: 0 };
  readonly #onDropped: () => void;

  constructor(onDropped: () => void) {
    this.#onDropped = onDropped;
  }

  get status(): Required<Omit<ClusterStatus, 'droppedMessages' | 'gaps'>> {
    const { keys: storeKeys, bytes: storeBytes } = this.store.size;
    return { ...this.#topics.size, storeKeys, storeBytes, ...this.#claims.size, jobs: this.#jobs.size };
  }

  /**
   * Serves a worker until its link ends, and then ends its subscriptions, permits, claims and runs. Rejects if the worker
   * breaks the wire format. A worker in this process needs no `ping`, because it runs whenever the hub does.
   */
  async serve(link: Connection, ping: Ping = async () => {}): Promise<void> {
    const member = new HubMember(link, ping);
    this.#members.add(member);
    try {
      await link
        .frames(hubFrames, { maxBytes: MAX_HUB_FRAME_BYTES })
        .forEach((frame) => this.#handle(member, frame));
    } catch (error) {
      if (link.writable) throw error;
    } finally {
      link.destroy();
      this.#members.delete(member);
      this.#topics.forget(member);
      this.#semaphores.releaseAll(member);
      this.#claims.forget(member);
      this.#jobs.forget(member);
    }
  }

  /** If this returns a promise, the worker's next frame waits for it. */
  #handle(member: HubMember, frame: ReceivedFrame): Promise<unknown> | undefined {
    if (frame.operation === OPERATION.publish) return this.#publish(member, frame);
    try {
      const answer = this.#answers[frame.operation];
      if (!answer)
        throw new PortwrightError(
          'ERR_UNSUPPORTED',
          'The supervisor is too old for this call. Restart the server.',
        );
      answer(member, frame);
    } catch (error) {
      if (!(error instanceof PortwrightError)) throw error;
      member.refuse(frame.call, error);
    }
    // We stop reading from a worker that sends calls and never reads the replies.
    return member.backlog > CLUSTER_LIMITS.backlogBytes ? roomIn(member.link) : undefined;
  }

  #publish(from: HubMember, { name, whole }: ReceivedFrame): Promise<unknown> | undefined {
    let waits: Promise<void>[] | undefined;
    for (const member of this.#topics.membersFor(name)) {
      if (member === from) continue;
      if (!member.forward(whole)) this.#onDropped();
      if (member.slow) waits = [...(waits ?? []), member.catchUp()];
    }
    return waits && from.waitFor(Promise.all(waits));
  }

  #publishWill(name: string, payload: Buffer): void {
    stampEnvelope(payload, this.#wills.publisher, ++this.#wills.sequence);
    const frame = encodeHubFrame({
      operation: OPERATION.publish,
      call: 0,
      first: 0,
      second: 0,
      name,
      payload,
    });
    for (const member of this.#topics.membersFor(name)) if (!member.forward(frame)) this.#onDropped();
  }

  /** What the hub does with each kind of frame but `publish`. */
  readonly #answers: Record<number, (member: HubMember, frame: ReceivedFrame) => void> = {
    [OPERATION.sync]: (member, { call }) => member.reply(call),
    [OPERATION.gap]: (member) => this.#announceGap(member),
    [OPERATION.want]: (member, frame) => this.#want(member, frame, frame.name),
    [OPERATION.wantPrefix]: (member, frame) => this.#want(member, frame, filterForPrefix(frame.name)),
    [OPERATION.subscribers]: (member, { call, name }) => member.reply(call, this.#topics.subscribersOf(name)),

    [OPERATION.get]: (member, { call, name }) => {
      const value = this.store.get(name);
      member.reply(call, Number(value !== undefined), Buffer.from(value ?? '', 'latin1'));
    },
    [OPERATION.set]: (member, { call, name, first: ttl, second, payload }) =>
      member.reply(call, Number(this.store.set(name, storedIn(payload), ttl, second === 1))),
    [OPERATION.replace]: (member, { call, name, first: ttl, payload }) => {
      const [value = '', ifValue = ''] = unpackFields(payload).map(storedIn);
      member.reply(call, Number(this.store.replace(name, value, ttl, ifValue)));
    },
    [OPERATION.delete]: (member, { call, name, first, payload }) =>
      member.reply(call, Number(this.store.delete(name, first === 1 ? storedIn(payload) : undefined))),
    [OPERATION.increment]: (member, { call, name, first: ttl, second: by }) =>
      member.reply(call, this.store.increment(name, by, ttl)),

    [OPERATION.listKeys]: (member, frame) => sendPage(member, frame, this.#keys),
    [OPERATION.listClaims]: (member, frame) => sendPage(member, frame, this.#claims),
    [OPERATION.endListing]: (member, { first: cursor }) => member.listings.end(cursor),

    [OPERATION.acquire]: (member, frame) => this.#acquire(member, frame),
    [OPERATION.release]: (member, { name, payload }) => {
      if (this.#semaphores.release(member, name, tokenIn(payload))) member.removeRow(name);
    },

    [OPERATION.claim]: (member, frame) =>
      member.reply(frame.call, Number(this.#claims.claim(member, claimIn(frame), frame.first === 1))),
    [OPERATION.joinClaim]: (member, { name, payload }) => this.#claims.join(member, name, tokenIn(payload)),
    [OPERATION.leaveClaim]: (member, { name, payload }) => this.#claims.leave(member, name, tokenIn(payload)),
    [OPERATION.endClaim]: (member, { call, name, first, payload }) => {
      this.#claims.end(name, tokenIn(payload), first === 1);
      member.reply(call);
    },

    [OPERATION.beginRun]: (member, frame) => this.#beginRun(member, frame),
    [OPERATION.finishRun]: (_member, { name, first, payload }) =>
      this.#jobs.finish(name, tokenIn(payload), RUN_OUTCOMES[first] ?? 'ran'),
  };

  #want(member: HubMember, { call, first: subscribers }: ReceivedFrame, filter: string): void {
    this.#topics.want(member, filter, subscribers | 0);
    member.reply(call);
  }

  #announceGap(from: HubMember): void {
    for (const other of this.#members)
      if (other !== from && other.filters.size > 0) other.tellOfGap('publisher');
  }

  #acquire(member: HubMember, { call, first: limit, second, name, payload }: ReceivedFrame): void {
    member.addRow(name);
    const granted = (yes: boolean): void => {
      if (!yes) member.removeRow(name);
      member.reply(call, Number(yes));
    };
    this.#semaphores.acquire(member, { name, ticket: tokenIn(payload), limit, granted }, second === 1);
  }

  #beginRun(member: HubMember, { call, first: interval, name, payload }: ReceivedFrame): void {
    if (!Number.isSafeInteger(interval) || interval <= 0)
      throw frameError('An interval is not a whole number above 0.');
    const answer = this.#jobs.begin(member, name, interval, tokenIn(payload));
    if ('wait' in answer) member.reply(call, answer.wait);
    else member.reply(call, 0, packFields([String(answer.due), String(answer.skipped)]));
  }
}

function sendPage(member: HubMember, { call, name: prefix, first }: ReceivedFrame, table: ListedTable): void {
  const { cursor, fields } = member.listings.page(table, prefix, first);
  member.reply(call, cursor, packFields(fields));
}

/** Returns a link to a hub in this process. */
export function linkTo(hub: Hub): Connection {
  const [ours, theirs] = [new MemoryTransport({}), new MemoryTransport({})];
  MemoryTransport.join(ours, theirs);
  hub.serve(internalLink(theirs));
  return internalLink(ours);
}
