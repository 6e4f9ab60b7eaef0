import { clearInterval, setInterval } from 'node:timers';
import {
  formatsOf,
  isInRead,
  isOpen,
  isReadAsStream,
  pauseReads,
  unpauseReads,
  watchReads,
} from '../connection/handover.ts';
import type { Session } from '../dispatch/session.ts';
import { quote } from '../errors.ts';
import type { MoveReport, StayReason } from '../generation/move-report.ts';
import type { MoveContext, MoveHost } from './context.ts';
import type { MoveLink } from './link.ts';
import { MoveSender, type SenderOwner } from './sender.ts';

const TICK_MS = 200;
const FIRST_BATCH = 4;
/** A batch is this share of the connections, which bounds how many a failing `resumeRequest` can lose. */
const BATCH_SHARE = 1 / 25;
/** A worker of version 0.1 expects a batch's descriptors in one message, which holds 253. */
const MAX_BATCH = 250;

/** Chooses which of a draining worker's connections move, and when. One batch is under way at a time. */
export class Mover implements SenderOwner {
  readonly #context: MoveContext;
  readonly #host: MoveHost;
  readonly #ticks: NodeJS.Timeout;
  readonly #onQuiet: (() => void)[] = [];
  /** The senders take turns, in this order. */
  #senders: MoveSender[] = [];
  /** The sessions that have yet to be tried in this tick. */
  #queue: Session[] = [];
  /** The sessions that were not in a read when they were tried, and have since been paused at the start of one. */
  readonly #caught = new Set<Session>();
  #batchSize = 1;
  #state: 'idle' | 'moving' = 'idle';
  #stopped = false;
  /** What is known of the generation that we move to. A later one starts afresh. */
  #target = newTarget(0);

  constructor(context: MoveContext, host: MoveHost) {
    this.#context = context;
    this.#host = host;
    this.#ticks = setInterval(() => this.#tick(), TICK_MS);
    this.#tick();
  }

  get report(): MoveReport {
    const staying: MoveReport['staying'] = {};
    for (const session of this.#open()) {
      const reason = this.#reasonOf(session) ?? (isInRead(session.client) ? 'waiting' : 'busy');
      staying[reason] = (staying[reason] ?? 0) + 1;
    }
    const { generation, failure } = this.#target;
    return { staying, generation, failure, active: this.#state === 'moving' || Boolean(staying.waiting) };
  }

  addLinks(links: readonly MoveLink[], generation: number): void {
    if (generation !== this.#target.generation) {
      // What an earlier generation refuses must not count against this one.
      this.#cancel();
      this.#target = newTarget(generation);
    }
    this.#senders.push(...links.map((link) => new MoveSender(this.#context, this.#host, this, link)));
    if (this.#stopped) this.#cancel();
    else this.#tick();
  }

  /** Settles once every connection that can move now has moved. */
  quiet(): Promise<void> {
    return new Promise((resolve) => {
      this.#onQuiet.push(resolve);
      this.#next();
    });
  }

  stop(): void {
    this.#stopped = true;
    clearInterval(this.#ticks);
    this.#cancel();
  }

  isReady(session: Session): boolean {
    return isOpen(session.client) && isInRead(session.client) && !this.#reasonOf(session);
  }

  greeted(): void {
    this.#next();
  }

  stays(session: Session, reason: StayReason): void {
    this.#target.refused.set(session, reason);
  }

  failed(message: string): void {
    if (this.#target.failure !== undefined) return;
    this.#target.failure = message;
    const text = `The new code's resumeRequest threw, so the other connections stay on the old code: ${quote(message)}`;
    this.#context.dispatcher.reporter.log.note('error', text);
    this.#cancel();
  }

  batchEnded(): void {
    this.#state = 'idle';
    // The next batch must not begin inside the steps of the sender that has just finished.
    Promise.resolve().then(() => this.#next());
  }

  linkClosed(sender: MoveSender): void {
    this.#senders = this.#senders.filter((one) => one !== sender);
    // `quiet` may have been waiting for this sender's receiver.
    Promise.resolve().then(() => this.#next());
  }

  #open(): Session[] {
    return this.#context.dispatcher.sessions.list().filter(({ client }) => isOpen(client));
  }

  /** Returns why a connection has to stay, or undefined if it only has to wait for its turn. */
  #reasonOf(session: Session): StayReason | undefined {
    const { client } = session;
    if (isReadAsStream(client)) return 'stream';
    if (client.resumeState === undefined) return 'pinned';
    if (this.#context.capacity.exclusive) return 'personality';
    if (this.#host.obstacle) return this.#host.obstacle;
    const formats = formatsOf(client, this.#host);
    if (!formats) return 'transport';
    if (this.#target.failure !== undefined) return 'failed';
    const senders = this.#senders;
    const unwanted =
      senders.length > 0 && senders.every((one) => one.knowsReceiver && !one.canImport(formats));
    return unwanted ? 'format' : this.#target.refused.get(session);
  }

  #tick(): void {
    if (this.#state === 'moving') this.#releaseCaught();
    // A connection that has never had a state is left alone altogether.
    const opted = this.#open().filter(({ client }) => 'resumeState' in client);
    const reasons = opted.map((session) => this.#reasonOf(session));
    this.#queue = opted.filter(
      (_session, index) => reasons[index] === undefined || reasons[index] === 'pinned',
    );
    this.#batchSize = Math.min(Math.max(Math.floor(opted.length * BATCH_SHARE), this.#batchSize), MAX_BATCH);
    const refused =
      this.#target.failure !== undefined ||
      reasons.includes('format') ||
      opted.some((session) => this.#target.refused.has(session));
    if (this.#senders.length === 0 && this.#queue.length > 0 && this.#target.failure === undefined)
      this.#host.requestLinks(undefined);
    else if (refused) this.#host.requestLinks(this.#target.generation);
    this.#next();
  }

  #next(): void {
    if (this.#state === 'moving') return;
    const sender = this.#stopped ? undefined : this.#nextSender();
    const batch = sender ? this.#takeBatch(sender) : [];
    if (!sender || batch.length === 0) {
      this.#releaseCaught();
      if (this.#senders.every((one) => one.knowsReceiver))
        for (const resolve of this.#onQuiet.splice(0)) resolve();
      return;
    }
    this.#state = 'moving';
    const first = !this.#target.tried;
    this.#target.tried = true;
    sender.begin(batch, first);
  }

  /** Picks the sender whose turn it is, among those that know their receiver. */
  #nextSender(): MoveSender | undefined {
    const sender = this.#senders.find((one) => one.knowsReceiver);
    if (sender) this.#senders = [...this.#senders.filter((one) => one !== sender), sender];
    return sender;
  }

  /** Picks the next batch, of connections that the sender's receiver can import, and pauses its reads. */
  #takeBatch(sender: MoveSender): Session[] {
    const suits = ({ client }: Session): boolean => sender.canImport(formatsOf(client, this.#host) ?? []);
    const size = this.#target.tried ? this.#batchSize : Math.min(this.#batchSize, FIRST_BATCH);
    const batch = new Set<Session>();
    for (const session of this.#caught) {
      if (batch.size >= size) break;
      this.#caught.delete(session);
      if (this.isReady(session) && suits(session)) batch.add(session);
      else unpauseReads(session.client);
    }
    while (batch.size < size) {
      const session = this.#queue.pop();
      if (!session) break;
      if (batch.has(session) || this.#caught.has(session) || !suits(session)) continue;
      if (this.isReady(session)) {
        pauseReads(session.client);
        batch.add(session);
      } else this.#catchAtNextRead(session);
    }
    return [...batch];
  }

  /** A handler that always finds input waiting would otherwise never be seen in a read. */
  #catchAtNextRead(session: Session): void {
    watchReads(session.client, () => {
      if (session.client.resumeState === undefined) return false;
      if (this.#caught.has(session)) return true;
      pauseReads(session.client);
      this.#caught.add(session);
      Promise.resolve().then(() => this.#next());
      return true;
    });
  }

  #releaseCaught(): void {
    const caught = [...this.#caught];
    this.#caught.clear();
    for (const { client } of caught) unpauseReads(client);
  }

  #cancel(): void {
    for (const sender of this.#senders) sender.cancel();
    this.#releaseCaught();
  }
}

interface Target {
  generation: number;
  tried: boolean;
  failure: string | undefined;
  refused: WeakMap<Session, StayReason>;
}

function newTarget(generation: number): Target {
  return { generation, tried: false, failure: undefined, refused: new WeakMap() };
}
