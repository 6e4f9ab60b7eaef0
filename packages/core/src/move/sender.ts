import { clearTimeout, setTimeout } from 'node:timers';
import type { Session } from '../dispatch/session.ts';
import { messageOf, PortwrightError, quote } from '../errors.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { Loan, MoveContext, MoveLink, MoveMessage, Offer } from './link.ts';
import { type ConnectionRecord, copyOfState, takeRecord } from './record.ts';
import { type SenderSteps, senderSteps } from './steps.ts';

/** How long reads are held for a new worker that does not answer. */
const ANSWER_MS = 2000;
/** Once a batch has this much, its other connections wait for the next. */
const BATCH_BYTES = 32 * 1024 * 1024;

export interface SenderOwner {
  /** Whether the handler is in a read, with a state. */
  isReady(session: Session): boolean;
  stays(session: Session, reason: StayReason): void;
  failed(message: string): void;
  batchEnded(): void;
  linkClosed(sender: MoveSender): void;
}

interface Item {
  session: Session;
  offer: Offer;
  loan?: Loan | undefined;
  refusal?: StayReason | undefined;
}

/** The old worker's end of one link. It carries out the steps for one batch at a time. */
export class MoveSender {
  readonly #context: MoveContext;
  readonly #owner: SenderOwner;
  readonly #link: MoveLink;
  readonly #steps: SenderSteps;
  #items: Item[] = [];
  #first = false;
  #commit: MoveMessage | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(context: MoveContext, owner: SenderOwner, link: MoveLink) {
    this.#context = context;
    this.#owner = owner;
    this.#link = link;
    this.#steps = senderSteps({
      offer: () => this.#offer(),
      sync: () => context.cluster.sync().then(() => this.#steps.on('synced')),
      letGo: () => this.#letGo(),
      commit: () => this.#commit && link.send(this.#commit),
      keep: () => this.#items.map((item) => this.#keep(item)),
      finish: () => this.#finish(),
      close: () => {
        link.close();
        owner.linkClosed(this);
      },
    });
    link.listen(
      (message) => this.#onMessage(message),
      () => this.#steps.on('lost'),
    );
  }

  /** Each session's reader has been held, and is released here if the session stays. */
  begin(sessions: readonly Session[], first: boolean): void {
    this.#first = first;
    this.#items = sessions.map((session) => ({
      session,
      offer: {
        listener: session.config.key,
        topics: this.#context.cluster.topicsOf(session.client),
        ticket: session.ticket,
        address: session.client.peerAddr,
      },
    }));
    this.#steps.on('begin');
  }

  cancel(): void {
    this.#steps.on('cancel');
  }

  #onMessage(message: MoveMessage): void {
    if (message.type === 'answer') {
      for (const [index, item] of this.#items.entries()) item.refusal = message.refusals[index];
      // That worker is draining too.
      this.#steps.on(message.refusals.includes('waiting') ? 'cancel' : 'answer');
    } else if (message.type === 'resumed') this.#steps.on('resumed');
    else if (message.type === 'failed') this.#owner.failed(message.message);
  }

  #offer(): void {
    const { dispatcher } = this.#context;
    dispatcher.countMove(1);
    this.#timer = setTimeout(() => this.cancel(), ANSWER_MS);
    try {
      const loans = this.#link.lend(this.#items.map(({ session }) => session.client));
      for (const [index, item] of this.#items.entries()) item.loan = loans[index];
      this.#link.send({ type: 'offer', offers: this.#items.map(({ offer }) => offer), first: this.#first });
    } catch (error) {
      dispatcher.reporter.warnRarely('offer', `Cannot move connections for now: ${messageOf(error)}`);
      this.cancel();
    }
  }

  #letGo(): void {
    const { cluster, dispatcher } = this.#context;
    clearTimeout(this.#timer);
    let bytes = 0;
    const records = this.#items.map((item) => {
      const record = bytes < BATCH_BYTES ? this.#take(item) : undefined;
      if (!record) return void this.#keep(item);
      bytes += record.state.length + record.unread.length + record.unsent.length;
      cluster.forget(item.session.client);
      dispatcher.reporter.counters.connectionsMoved++;
      return record;
    });
    this.#commit = { type: 'commit', records, delivered: cluster.delivered };
  }

  #take({ session, offer, loan, refusal }: Item): ConnectionRecord | undefined {
    if (refusal) this.#owner.stays(session, refusal);
    const topics = this.#context.cluster.topicsOf(session.client);
    const unchanged =
      topics.length === offer.topics.length && topics.every((topic, index) => topic === offer.topics[index]);
    if (refusal || !loan || !unchanged || !this.#owner.isReady(session)) return undefined;
    let state: Buffer;
    try {
      state = copyOfState(session.client.resumeState);
    } catch (error) {
      this.#owner.stays(session, 'state');
      const message = `A connection stays on the old code, as its resumeState cannot be copied: ${quote(messageOf(error))}.`;
      return void this.#context.dispatcher.reporter.warnRarely(
        error instanceof PortwrightError ? 'state size' : 'state',
        message,
      );
    }
    return takeRecord(session, state, loan);
  }

  #keep({ session, loan }: Item): void {
    loan?.cancel();
    session.client.channel.reader.release();
  }

  #finish(): void {
    clearTimeout(this.#timer);
    [this.#items, this.#commit] = [[], undefined];
    this.#context.dispatcher.countMove(-1);
    this.#owner.batchEnded();
  }
}
