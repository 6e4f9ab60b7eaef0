import { clearInterval, setInterval } from 'node:timers';
import { realTime } from '../clock.ts';
import { callbackBusyFor, formatsOf, isInRead, isOpen, isReadAsStream } from '../connection/handover.ts';
import type { DrainingMoves } from '../dispatch/drain.ts';
import type { Session } from '../dispatch/session.ts';
import { quote } from '../errors.ts';
import type { MoveReport, StayReason } from '../generation/move-report.ts';
import { BackendCheck } from './backend-check.ts';
import { BatchPicker } from './batch-picker.ts';
import type { MoveContext, MoveHost } from './context.ts';
import type { MoveLink } from './link.ts';
import { MoveSender, type SenderOwner } from './sender.ts';
import { Target } from './target.ts';

const TICK_MS = 200;
const BUSY_SURVEY_MS = 1000;
const FIRST_BATCH = 4;
/** A batch is this share of the connections, which bounds how many a failing `resumeRequest` can lose. */
const BATCH_SHARE = 1 / 25;
/** A worker of version 0.1 expects a batch's descriptors in one message, which holds 253. */
const MAX_BATCH = 250;
/** After a batch that took this long to reach its commit, batches grow. Each of them would take as long. */
const SLOW_BATCH_MS = 500;
const BATCH_GROWTH = 4;
/** After a failure that may be the code's, this leaves time for the supervisor to add up those of all workers. */
const CAUTION_MS = 300;
/** Output drains by itself, and looking at it costs little, so such a connection is tried again at each tick. */
const RETRIED_AT_ONCE: readonly unknown[] = ['output'] satisfies StayReason[];
/** These reasons can pass too, but a try costs more, so there is one every `RETRY_MS`. */
const RETRIED_LATER: readonly unknown[] = ['descriptors', 'backend', 'shared'] satisfies StayReason[];
const PASSING_REASONS = [...RETRIED_AT_ONCE, ...RETRIED_LATER];
const RETRY_MS = 1000;
/** At a drain's deadline, a handler that is not in a read has until this long after the last progress to begin one. */
const BUSY_GRACE_MS = 1000;
/** A batch waits for an `onTopic` callback that is running, unless that has taken this long already. */
const SLOW_CALLBACK_MS = 1000;

/** Chooses when a draining worker's connections move, and to whom. One batch is under way at a time. */
export class Mover implements SenderOwner, DrainingMoves {
  target: Target = new Target(0);
  lastCall = false;
  readonly backends: BackendCheck;
  readonly #context: MoveContext;
  readonly #host: MoveHost;
  readonly #picker: BatchPicker;
  readonly #ticks: NodeJS.Timeout;
  readonly #onQuiet: (() => void)[] = [];
  /** The senders take turns, in this order. */
  #senders: MoveSender[] = [];
  #batchSize = 1;
  /** The sender whose batch is under way. */
  #busy: MoveSender | undefined;
  #stopped = false;
  #staying: MoveReport['staying'] | undefined;
  /** These four are times on `realTime()`. There is no progress until the first links have come. */
  #progressAt: number | undefined;
  #nextBatchAt = 0;
  #surveyedAt = 0;
  #retryAt = 0;

  constructor(context: MoveContext, host: MoveHost) {
    this.#context = context;
    this.#host = host;
    this.backends = new BackendCheck(context, host);
    this.#picker = new BatchPicker({
      isReady: (session) => this.isReady(session),
      needsHub: ({ client }) => context.cluster.knows(client),
      caught: () => this.#nextSoon(),
    });
    this.#ticks = setInterval(() => this.#tick(), TICK_MS);
    this.#tick();
  }

  get report(): MoveReport {
    // `reload` asks fifty times a second. Counting each time would take most of a busy worker's time.
    if (!this.#busy || !this.#staying) this.#staying = this.countReasons(this.#open());
    const { generation, verdict, trial } = this.target;
    return {
      staying: this.#staying,
      generation,
      failure: verdict?.reason === 'failed' ? verdict.message : undefined,
      trial,
      active: this.moving || Boolean(this.#staying.waiting),
      waitsForHub: this.#busy?.waitsForHub,
    };
  }

  /** With `failure`, the supervisor has found that the generation's `resumeRequest` fails. */
  addLinks(links: readonly MoveLink[], generation: number, failure?: string): void {
    if (generation !== this.target.generation) {
      // What an earlier generation refuses must not count against this one.
      this.#cancel();
      this.target = new Target(generation);
      this.#progressAt = realTime();
    }
    // Our code has been rolled back. The older code has never seen the states that it makes.
    if (generation < (this.#host.generation ?? 0)) this.target.verdict = { reason: 'rollback' };
    if (failure !== undefined) this.#giveUp(failure);
    this.#senders.push(...links.map((link) => new MoveSender(this.#context, this.#host, this, link)));
    if (this.#stopped || this.target.verdict) this.#cancel();
    else this.#tick();
  }

  /** There are no links to the generation, for that reason. */
  missedLinks(generation: number, reason: StayReason): void {
    this.addLinks([], generation);
    for (const session of this.#open()) if (!this.#reasonOf(session)) this.stays(session, reason);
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

  // What a drain asks as its deadline comes.

  get moving(): boolean {
    return this.#busy !== undefined;
  }

  beginLastCall(): void {
    if (this.lastCall || this.#stopped) return;
    this.lastCall = true;
    for (const session of this.#open()) {
      if (this.target.refused.get(session) !== 'state') continue;
      this.target.refused.delete(session);
      this.#progressAt = realTime();
    }
    this.#tick();
  }

  mustStay(session: Session): boolean {
    const { client } = session;
    return (
      this.#stopped ||
      !('resumeState' in client) ||
      isReadAsStream(client) ||
      this.#obstacleTo(session) !== undefined
    );
  }

  mayYetMove(session: Session): boolean {
    const { client } = session;
    if (!isOpen(client) || this.mustStay(session)) return false;
    if (client.resumeState !== undefined && isInRead(client)) return true;
    return this.moving || this.#progressAt === undefined || realTime() - this.#progressAt < BUSY_GRACE_MS;
  }

  needsOvertime(): void {
    this.#host.needsOvertime?.();
  }

  countReasons(sessions: readonly Session[]): MoveReport['staying'] {
    const staying: MoveReport['staying'] = {};
    for (const session of sessions) {
      const reason = this.#reasonOf(session) ?? (this.#isWaiting(session) ? 'waiting' : 'busy');
      staying[reason] = (staying[reason] ?? 0) + 1;
    }
    return staying;
  }

  // What the senders ask and tell.

  isReady(session: Session): boolean {
    if (!isOpen(session.client) || !this.#isWaiting(session)) return false;
    const reason = this.#reasonOf(session);
    return reason === undefined || PASSING_REASONS.includes(reason);
  }

  greeted(): void {
    this.#next();
  }

  stays(session: Session, reason: StayReason): void {
    if (RETRIED_LATER.includes(reason)) this.#retryAt = realTime() + RETRY_MS;
    // If the first to be tried again finds no descriptor, the others would not either.
    if (reason === 'descriptors' && this.target.refused.get(session) === reason) this.#picker.refill([]);
    this.target.refused.set(session, reason);
  }

  threw(target: Target, message: string, beforeRead: boolean): void {
    if (target !== this.target) return;
    if (target.countFailure(message, beforeRead)) this.#giveUp(message);
    else if (target.suspect) this.#nextBatchAt = realTime() + CAUTION_MS;
    this.#host.reportNow?.();
  }

  batchEnded(moved: number, millisecondsToCommit: number): void {
    this.#busy = undefined;
    if (moved > 0) this.#progressAt = realTime();
    if (moved > 0 && millisecondsToCommit > SLOW_BATCH_MS && this.target.trial.failed === 0)
      this.#batchSize = Math.min(this.#batchSize * BATCH_GROWTH, MAX_BATCH);
    this.#nextSoon();
  }

  linkClosed(sender: MoveSender): void {
    this.#senders = this.#senders.filter((one) => one !== sender);
    // `quiet` may have been waiting for this sender's receiver.
    this.#nextSoon();
  }

  #giveUp(message: string): void {
    const { target } = this;
    if (target.verdict) return;
    target.verdict = { reason: 'failed', message };
    const { log } = this.#context.dispatcher.reporter;
    // The receivers have counted the handlers that threw before they read. The rest might have been their clients' fault.
    log.lost(
      'lostByMove',
      target.trial.failed - target.trial.lost,
      'The new code threw just after they had moved.',
    );
    log.note(
      'error',
      `The new code's resumeRequest threw, so the other connections stay on the old code: ${quote(message)}`,
    );
    this.#cancel();
  }

  /** Whether the handler is in a read, and its `onTopic` callback is not in the middle of something slow. */
  #isWaiting({ client }: Session): boolean {
    return isInRead(client) && (this.lastCall || (callbackBusyFor(client) ?? 0) < SLOW_CALLBACK_MS);
  }

  #open(): Session[] {
    return this.#context.dispatcher.sessions.list().filter(({ client }) => isOpen(client));
  }

  /** Returns why a connection has to stay, or undefined if it only has to wait for its turn. */
  #reasonOf(session: Session): StayReason | undefined {
    if (isReadAsStream(session.client)) return 'stream';
    return session.client.resumeState === undefined ? 'pinned' : this.#obstacleTo(session);
  }

  /** Returns what keeps a connection here whatever its handler does next. */
  #obstacleTo(session: Session): StayReason | undefined {
    if (this.#context.capacity.exclusive) return 'personality';
    if (this.#host.obstacle) return this.#host.obstacle;
    const formats = formatsOf(session.client, this.#host);
    if (!formats) return 'transport';
    if (this.target.verdict) return this.target.verdict.reason;
    const senders = this.#senders;
    const unwanted =
      senders.length > 0 && senders.every((one) => one.knowsReceiver && !one.canImport(formats));
    return unwanted ? 'format' : this.target.refused.get(session);
  }

  #tick(): void {
    if (this.#busy) this.#picker.releaseCaught();
    // Going over every connection takes long, and can wait while there is a queue to work through.
    if (this.#busy && this.#picker.hasQueue && realTime() - this.#surveyedAt < BUSY_SURVEY_MS) return;
    this.#surveyedAt = realTime();
    this.#staying = undefined;
    const { target } = this;
    // A connection that has never had a state is left alone altogether.
    const opted = this.#open().filter(({ client }) => 'resumeState' in client);
    const reasons = opted.map((session) => this.#reasonOf(session));
    const retried = realTime() >= this.#retryAt ? PASSING_REASONS : RETRIED_AT_ONCE;
    const worthTrying = [undefined, 'pinned', ...retried];
    const candidates = opted.filter((_session, index) => worthTrying.includes(reasons[index]));
    this.#picker.refill(candidates);
    this.#batchSize = Math.min(Math.max(Math.floor(opted.length * BATCH_SHARE), this.#batchSize), MAX_BATCH);
    const refused =
      target.verdict || reasons.includes('format') || opted.some((one) => target.refused.has(one));
    if (this.#senders.length === 0 && candidates.length > 0 && !target.verdict)
      this.#host.requestLinks(undefined);
    else if (refused) this.#host.requestLinks(target.generation);
    this.#next();
  }

  /** The next batch must not begin inside the steps of a sender, or inside a handler's read. */
  #nextSoon(): void {
    Promise.resolve().then(() => this.#next());
  }

  #next(): void {
    if (this.#busy || (realTime() < this.#nextBatchAt && !this.#stopped)) return;
    const sender = this.#stopped ? undefined : this.#nextSender();
    const { trial, suspect } = this.target;
    const size = suspect ? 1 : trial.total > 0 ? this.#batchSize : Math.min(this.#batchSize, FIRST_BATCH);
    const batch = sender
      ? this.#picker.take(size, ({ client }) => sender.canImport(formatsOf(client, this.#host) ?? []))
      : [];
    if (sender && batch.length > 0) {
      this.#busy = sender;
      sender.begin(batch, trial.total === 0 || suspect);
      return;
    }
    this.#picker.releaseCaught();
    if (this.#senders.every((one) => one.knowsReceiver))
      for (const resolve of this.#onQuiet.splice(0)) resolve();
  }

  /** Picks the sender whose turn it is, among those that know their receiver. */
  #nextSender(): MoveSender | undefined {
    const sender = this.#senders.find((one) => one.knowsReceiver);
    if (sender) this.#senders = [...this.#senders.filter((one) => one !== sender), sender];
    return sender;
  }

  #cancel(): void {
    for (const sender of this.#senders) sender.cancel();
    this.#picker.releaseCaught();
  }
}
