import type { Connection } from '../connection/connection.ts';
import { internalLink, roomIn } from '../connection/control.ts';
import { PortwrightError } from '../errors.ts';
import { MemoryTransport } from '../transport/memory-transport.ts';
import { HubMember, type Ping } from './hub-member.ts';
import { CLUSTER_LIMITS } from './limits.ts';
import { MemoryStore } from './memory-store.ts';
import { Semaphores } from './semaphores.ts';
import { hubFrames, MAX_HUB_FRAME_BYTES, OPERATION, type ReceivedFrame } from './wire.ts';

export interface ClusterStatus {
  topics: number;
  subscribers: number;
  storeKeys: number;
  storeBytes: number;
  droppedMessages: number;
  /** How often a worker may have missed messages. A supervisor of version 0.1 does not report it. */
  gaps?: number;
}

const MAX_TICKET_BYTES = 64;

/** Routes topics and keeps the store for the workers of one machine. It trusts none of them, and decodes no payload. */
export class Hub {
  readonly store: MemoryStore = new MemoryStore();
  readonly #members = new Set<HubMember>();
  readonly #topics = new Map<string, HubMember[]>();
  readonly #semaphores = new Semaphores<HubMember>();
  readonly #onDropped: () => void;
  #subscribers = 0;

  constructor(onDropped: () => void) {
    this.#onDropped = onDropped;
  }

  get status(): Omit<ClusterStatus, 'droppedMessages'> {
    const { keys, bytes } = this.store.size;
    return { topics: this.#topics.size, subscribers: this.#subscribers, storeKeys: keys, storeBytes: bytes };
  }

  /**
   * Serves a worker until its link ends, and then forgets its topics and permits. Rejects if the worker breaks the wire
   * format. A worker in this process needs no `ping`, because it runs whenever the hub does.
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
      for (const topic of member.topics.keys()) this.#want(member, topic, -1);
      this.#semaphores.releaseAll(member);
    }
  }

  /** If this returns a promise, the worker's next frame waits for it. */
  #handle(member: HubMember, frame: ReceivedFrame): Promise<unknown> | undefined {
    if (frame.operation === OPERATION.publish) return this.#publish(member, frame);
    try {
      this.#answer(member, frame);
    } catch (error) {
      if (!(error instanceof PortwrightError)) throw error;
      member.refuse(frame.call, error);
    }
    // We stop reading from a worker that sends calls and never reads the replies.
    return member.backlog > CLUSTER_LIMITS.backlogBytes ? roomIn(member.link) : undefined;
  }

  #publish(from: HubMember, { name, whole }: ReceivedFrame): Promise<unknown> | undefined {
    let waits: Promise<void>[] | undefined;
    for (const member of this.#topics.get(name) ?? []) {
      if (member === from) continue;
      if (!member.forward(whole)) this.#onDropped();
      if (member.slow) waits = [...(waits ?? []), member.catchUp()];
    }
    return waits && from.waitFor(Promise.all(waits));
  }

  #answer(member: HubMember, { operation, call, first, second, name, payload }: ReceivedFrame): void {
    const { store } = this;
    if (operation === OPERATION.increment) member.reply(call, store.increment(name, second, first));
    else if (operation === OPERATION.get) {
      const value = store.get(name);
      member.reply(call, Number(value !== undefined), Buffer.from(value ?? '', 'latin1'));
    } else if (operation === OPERATION.set)
      member.reply(call, Number(store.set(name, payload.toString('latin1'), first, second === 1)));
    else if (operation === OPERATION.delete)
      member.reply(call, Number(store.delete(name, first === 1 ? payload.toString('latin1') : undefined)));
    else if (operation === OPERATION.want) {
      this.#want(member, name, first | 0);
      member.reply(call);
    } else if (operation === OPERATION.subscribers)
      member.reply(
        call,
        (this.#topics.get(name) ?? []).reduce((sum, one) => sum + (one.topics.get(name) ?? 0), 0),
      );
    else if (operation === OPERATION.sync) member.reply(call);
    else if (operation === OPERATION.gap) {
      for (const other of this.#members)
        if (other !== member && other.topics.size > 0) other.tellOfGap('publisher');
    } else if (operation === OPERATION.acquire) {
      member.addRow(name);
      const granted = (yes: boolean): void => {
        if (!yes) member.removeRow(name);
        member.reply(call, Number(yes));
      };
      this.#semaphores.acquire(
        member,
        { name, ticket: payload.toString('latin1', 0, MAX_TICKET_BYTES), limit: first, granted },
        second === 1,
      );
    } else if (operation === OPERATION.release) {
      if (this.#semaphores.release(member, name, payload.toString('latin1', 0, MAX_TICKET_BYTES)))
        member.removeRow(name);
    } else
      throw new PortwrightError(
        'ERR_UNSUPPORTED',
        'The supervisor is too old for this call. Restart the server.',
      );
  }

  #want(member: HubMember, topic: string, subscribers: number): void {
    const before = member.topics.get(topic);
    const members = this.#topics.get(topic) ?? [];
    if (subscribers >= 0) {
      if (before === undefined) {
        member.addRow(topic);
        this.#topics.set(topic, members.concat(member));
      }
      member.topics.set(topic, subscribers);
    } else if (member.topics.delete(topic)) {
      member.removeRow(topic);
      if (members.length > 1)
        this.#topics.set(
          topic,
          members.filter((one) => one !== member),
        );
      else this.#topics.delete(topic);
    }
    this.#subscribers += Math.max(subscribers, 0) - (before ?? 0);
  }
}

/** Returns a link to a hub in this process. */
export function linkTo(hub: Hub): Connection {
  const [ours, theirs] = [new MemoryTransport({}), new MemoryTransport({})];
  MemoryTransport.join(ours, theirs);
  hub.serve(internalLink(theirs));
  return internalLink(ours);
}
