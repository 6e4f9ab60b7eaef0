import { clearTimeout, setTimeout } from 'node:timers';
import { ConnectionExport, copyResumeState, unpauseReads } from '../connection/handover.ts';
import type { Session } from '../dispatch/session.ts';
import { messageOf, PortwrightError, quote } from '../errors.ts';
import type { StayReason } from '../generation/move-report.ts';
import { type ExportHost, type Format, sameFormat } from '../transport/parcel.ts';
import type { MoveContext } from './context.ts';
import type { MoveLink } from './link.ts';
import type { CommitMessage, MovedConnection, MoveMessage, Offer } from './messages.ts';
import { type SenderSteps, senderSteps } from './steps.ts';
import { FORMATS_OF_0_1, flatten } from './version-0.1.ts';

/** A receiver that sends no `hello` in this time is taken to be of version 0.1. No read is paused meanwhile. */
const HELLO_MS = 1000;
/** How long reads stay paused for a receiver that does not answer an offer. */
const ANSWER_MS = 2000;
/** Once a batch's parcels are this large, its other connections wait for the next batch. */
const BATCH_BYTES = 32 * 1024 * 1024;

export interface SenderOwner {
  /** Whether the handler is in a read, with a state. */
  isReady(session: Session): boolean;
  /** The sender has learnt what its receiver can import. */
  greeted(): void;
  stays(session: Session, reason: StayReason): void;
  failed(message: string): void;
  batchEnded(): void;
  linkClosed(sender: MoveSender): void;
}

/** One connection of the batch. */
interface Item {
  session: Session;
  offered?: { offer: Offer; outgoing: ConnectionExport };
  refusal?: StayReason | undefined;
}

type Receiver = { state: 'unknown' } | { state: 'greeted' | 'version 0.1'; formats: readonly Format[] };

/** The old worker's end of one link. It carries out the steps for one batch at a time. */
export class MoveSender {
  readonly #context: MoveContext;
  readonly #host: ExportHost;
  readonly #owner: SenderOwner;
  readonly #link: MoveLink;
  readonly #steps: SenderSteps;
  readonly #helloTimer: NodeJS.Timeout;
  #receiver: Receiver = { state: 'unknown' };
  #items: Item[] = [];
  #first = false;
  #commit: CommitMessage | undefined;
  #answerTimer: NodeJS.Timeout | undefined;

  constructor(context: MoveContext, host: ExportHost, owner: SenderOwner, link: MoveLink) {
    this.#context = context;
    this.#host = host;
    this.#owner = owner;
    this.#link = link;
    this.#helloTimer = setTimeout(
      () => this.#meet({ state: 'version 0.1', formats: FORMATS_OF_0_1 }),
      HELLO_MS,
    );
    this.#steps = senderSteps({
      offer: () => this.#offer(),
      sync: () => context.cluster.sync().then(() => this.#steps.on('synced')),
      letGo: () => this.#letGo(),
      commit: () => this.#commit && link.send(this.#commit),
      keep: () => this.#items.map((item) => this.#keep(item)),
      finish: () => this.#finish(),
      close: () => {
        clearTimeout(this.#helloTimer);
        link.close();
        owner.linkClosed(this);
      },
    });
    link.listen(
      (message) => this.#onMessage(message),
      () => this.#steps.on('lost'),
    );
  }

  /** Whether it is known what the receiver can import. Until then, nothing is offered to it. */
  get knowsReceiver(): boolean {
    return this.#receiver.state !== 'unknown';
  }

  canImport(formats: readonly Format[]): boolean {
    const receiver = this.#receiver;
    return (
      receiver.state !== 'unknown' &&
      formats.every((format) => receiver.formats.some((known) => sameFormat(known, format)))
    );
  }

  /** The caller has paused each session's reads. If a session stays, they are unpaused here. */
  begin(sessions: readonly Session[], first: boolean): void {
    this.#first = first;
    this.#items = sessions.map((session) => ({ session }));
    this.#steps.on('begin');
  }

  cancel(): void {
    this.#steps.on('cancel');
  }

  #onMessage(message: MoveMessage): void {
    if (message.type === 'hello') this.#meet({ state: 'greeted', formats: message.formats });
    else if (message.type === 'answer') {
      for (const [index, item] of this.#items.entries()) item.refusal = message.refusals[index];
      // A receiver says `waiting` if it is draining too, or has run out of descriptors.
      this.#steps.on(message.refusals.includes('waiting') ? 'cancel' : 'answer');
    } else if (message.type === 'resumed') this.#steps.on('resumed');
    else if (message.type === 'failed') this.#owner.failed(message.message);
  }

  #meet(receiver: Receiver): void {
    clearTimeout(this.#helloTimer);
    this.#receiver = receiver;
    this.#owner.greeted();
  }

  #offer(): void {
    const { dispatcher } = this.#context;
    dispatcher.countMove(1);
    this.#answerTimer = setTimeout(() => this.cancel(), ANSWER_MS);
    try {
      const offered = this.#items.map((item) => this.#prepare(item));
      this.#link.sendDescriptors(offered.flatMap(({ outgoing }) => outgoing.descriptors));
      this.#link.send({ type: 'offer', offers: offered.map(({ offer }) => offer), first: this.#first });
    } catch (error) {
      dispatcher.reporter.warnRarely('offer', `Cannot move connections for now: ${messageOf(error)}`);
      this.cancel();
    }
  }

  #prepare(item: Item): NonNullable<Item['offered']> {
    const { client, config, ticket } = item.session;
    const outgoing = new ConnectionExport(client, this.#host);
    const offer = {
      listener: config.key,
      topics: this.#context.cluster.topicsOf(client),
      ticket,
      address: client.peerAddr,
      formats: outgoing.formats,
      descriptors: outgoing.descriptors.length,
    };
    item.offered = { offer, outgoing };
    return item.offered;
  }

  #letGo(): void {
    const { cluster, dispatcher } = this.#context;
    clearTimeout(this.#answerTimer);
    let bytes = 0;
    const records = this.#items.map((item) => {
      const exported = bytes < BATCH_BYTES ? this.#export(item) : undefined;
      if (!exported) return void this.#keep(item);
      bytes += exported.bytes;
      cluster.forget(item.session.client);
      dispatcher.reporter.counters.connectionsMoved++;
      const record: MovedConnection = {
        id: item.session.id,
        age: item.session.age,
        parcels: exported.parcels.map((parcel) => ({ ...parcel, descriptors: parcel.descriptors.length })),
      };
      return this.#receiver.state === 'greeted' ? record : flatten(record);
    });
    this.#commit = { type: 'commit', records, delivered: cluster.delivered };
  }

  /** Returns undefined if the connection has to stay. */
  #export({ session, offered, refusal }: Item): ReturnType<ConnectionExport['commit']> {
    if (refusal) this.#owner.stays(session, refusal);
    if (refusal || !offered || !this.#hasTopics(session, offered.offer.topics)) return undefined;
    const resumeState = this.#owner.isReady(session) ? this.#copyState(session) : undefined;
    return resumeState && offered.outgoing.commit(resumeState);
  }

  /** The receiver holds messages only for the topics that the offer named. */
  #hasTopics({ client }: Session, offered: readonly string[]): boolean {
    const topics = this.#context.cluster.topicsOf(client);
    return topics.length === offered.length && topics.every((topic, index) => topic === offered[index]);
  }

  #copyState(session: Session): Buffer | undefined {
    try {
      return copyResumeState(session.client);
    } catch (error) {
      this.#owner.stays(session, 'state');
      const message = `A connection stays on the old code, as its resumeState cannot be copied: ${quote(messageOf(error))}.`;
      const kind = error instanceof PortwrightError ? 'state size' : 'state';
      return void this.#context.dispatcher.reporter.warnRarely(kind, message);
    }
  }

  #keep({ session, offered }: Item): void {
    offered?.outgoing.cancel();
    unpauseReads(session.client);
  }

  #finish(): void {
    clearTimeout(this.#answerTimer);
    [this.#items, this.#commit] = [[], undefined];
    this.#context.dispatcher.countMove(-1);
    this.#owner.batchEnded();
  }
}
