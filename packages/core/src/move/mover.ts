import { clearInterval, setInterval } from 'node:timers';
import type { Session } from '../dispatch/session.ts';
import { quote } from '../errors.ts';
import type { MoveReport, StayReason } from '../generation/move-report.ts';
import type { MoveContext, MoveHost, MoveLink } from './link.ts';
import { MoveSender, type SenderOwner } from './sender.ts';

const TICK_MS = 200;
const FIRST_BATCH = 4;
/** A batch is this share of the connections, which bounds how many a failing `resumeRequest` can lose. */
const BATCH_SHARE = 1 / 25;
/** One `sendmsg` passes 253 descriptors. */
const MAX_BATCH = 250;

/** Chooses which of a draining worker's connections move, and when. One batch is under way at a time. */
export class Mover implements SenderOwner {
  readonly #context: MoveContext;
  readonly #host: MoveHost;
  readonly #ticks: NodeJS.Timeout;
  readonly #onQuiet: (() => void)[] = [];
  /** In the order of their next turns. */
  #senders: MoveSender[] = [];
  #queue: Session[] = [];
  /** Those that were busy at their turn, and are now held at the start of a read. */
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
      const reason = this.#reasonOf(session) ?? (session.client.channel.reader.busy ? 'waiting' : 'busy');
      staying[reason] = (staying[reason] ?? 0) + 1;
    }
    const { generation, failure } = this.#target;
    return { staying, generation, failure, active: this.#state === 'moving' || Boolean(staying.waiting) };
  }

  addLinks(links: readonly MoveLink[], generation: number): void {
    if (generation !== this.#target.generation) this.#target = newTarget(generation);
    this.#senders.push(...links.map((link) => new MoveSender(this.#context, this, link)));
    if (this.#stopped) this.#cancel();
    else this.#tick();
  }

  /** Settles once all that can move now has. */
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
    const { state, reader } = session.client.channel;
    return state === 'open' && reader.busy && !this.#reasonOf(session);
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
    // Not from within the steps of the sender that has finished.
    Promise.resolve().then(() => this.#next());
  }

  linkClosed(sender: MoveSender): void {
    this.#senders = this.#senders.filter((one) => one !== sender);
  }

  #open(): Session[] {
    return this.#context.dispatcher.sessions.list().filter(({ client }) => client.channel.state === 'open');
  }

  #reasonOf(session: Session): StayReason | undefined {
    const { client } = session;
    if (client.channel.streamView) return 'stream';
    if (client.resumeState === undefined) return 'pinned';
    if (this.#context.capacity.exclusive) return 'personality';
    return (
      this.#host.obstacle(client) ??
      (this.#target.failure === undefined ? this.#target.refused.get(session) : 'failed')
    );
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
      this.#target.failure !== undefined || opted.some((session) => this.#target.refused.has(session));
    if (this.#senders.length === 0 && this.#queue.length > 0 && this.#target.failure === undefined)
      this.#host.requestLinks(undefined);
    else if (refused) this.#host.requestLinks(this.#target.generation);
    this.#next();
  }

  #next(): void {
    if (this.#state === 'moving') return;
    const [sender] = this.#senders;
    const batch = sender && !this.#stopped ? this.#takeBatch() : [];
    if (!sender || batch.length === 0) {
      this.#releaseCaught();
      for (const resolve of this.#onQuiet.splice(0)) resolve();
      return;
    }
    this.#senders.push(...this.#senders.splice(0, 1));
    this.#state = 'moving';
    const first = !this.#target.tried;
    this.#target.tried = true;
    sender.begin(batch, first);
  }

  /** Holds the reads of those that it gives. */
  #takeBatch(): Session[] {
    const size = this.#target.tried ? this.#batchSize : Math.min(this.#batchSize, FIRST_BATCH);
    const batch = new Set<Session>();
    for (const session of this.#caught) {
      if (batch.size >= size) break;
      this.#caught.delete(session);
      if (this.isReady(session)) batch.add(session);
      else session.client.channel.reader.release();
    }
    while (batch.size < size) {
      const session = this.#queue.pop();
      if (!session) break;
      if (batch.has(session) || this.#caught.has(session)) continue;
      if (this.isReady(session)) {
        session.client.channel.reader.hold();
        batch.add(session);
      } else this.#catchAtNextRead(session);
    }
    return [...batch];
  }

  /** A handler that always finds input waiting would otherwise never be seen in a read. */
  #catchAtNextRead(session: Session): void {
    const { reader } = session.client.channel;
    reader.onRead ??= () => {
      if (session.client.resumeState === undefined) return;
      reader.onRead = undefined;
      if (this.#caught.has(session)) return;
      reader.hold();
      this.#caught.add(session);
      Promise.resolve().then(() => this.#next());
    };
  }

  #releaseCaught(): void {
    const caught = [...this.#caught];
    this.#caught.clear();
    for (const { client } of caught) client.channel.reader.release();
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
