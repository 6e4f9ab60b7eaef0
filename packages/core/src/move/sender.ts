import { clearTimeout, setTimeout } from 'node:timers';
import { realTime } from '../clock.ts';
import type { StateReader } from '../connection/resume-state.ts';
import type { Session } from '../dispatch/session.ts';
import { messageOf } from '../errors.ts';
import { type ExportHost, type Format, includesFormats } from '../transport/parcel.ts';
import { needsHub } from './cluster-handover.ts';
import type { MoveContext } from './context.ts';
import { HubWait } from './hub-wait.ts';
import type { MoveLink } from './link.ts';
import { type CommitMessage, type MoveMessage, NODE_MAJOR } from './messages.ts';
import { type BatchOwner, OutgoingBatch } from './outgoing-batch.ts';
import { type SenderSteps, senderSteps } from './steps.ts';
import type { Target } from './target.ts';
import { FORMATS_OF_0_1, flatten } from './version-0.1.ts';

/** A receiver that sends no `hello` in this time is taken to be of version 0.1. No read is paused meanwhile. */
const HELLO_MS = 1000;
/** If an offer takes longer than this, its handlers go on reading until it is answered. */
const PAUSE_MS = 250;

export interface SenderOwner extends BatchOwner {
  readonly target: Target;
  /** The sender has learnt what its receiver can import. */
  greeted(): void;
  /** A handler in the receiver has thrown soon after it resumed. */
  threw(target: Target, message: string, beforeRead: boolean): void;
  batchEnded(moved: number, millisecondsToCommit: number): void;
  linkClosed(sender: MoveSender): void;
}

/** A batch that is under way. */
interface Round {
  readonly batch: OutgoingBatch;
  readonly first: boolean;
  readonly needsHub: boolean;
  readonly beganAt: number;
  readonly pauseTimer: NodeJS.Timeout;
  silenceTimer?: NodeJS.Timeout;
  commit?: CommitMessage;
  /** Set if the hub has yet to get what the old handlers published. It settles when the hub has. */
  flushed?: Promise<void> | undefined;
  moved: number;
  millisecondsToCommit: number;
  /** The exported connections that the receiver has not said it has. */
  unconfirmed: number;
}

/** The old worker's end of one link. It carries out the steps for one batch at a time. */
export class MoveSender {
  readonly #context: MoveContext;
  readonly #host: ExportHost;
  readonly #owner: SenderOwner;
  readonly #target: Target;
  readonly #link: MoveLink;
  readonly #steps: SenderSteps;
  readonly #hub: HubWait;
  readonly #helloTimer: NodeJS.Timeout;
  #receiver: { kind: StateReader; formats: readonly Format[] } | undefined;
  #round: Round | undefined;

  constructor(context: MoveContext, host: ExportHost, owner: SenderOwner, link: MoveLink) {
    this.#context = context;
    this.#host = host;
    this.#owner = owner;
    this.#target = owner.target;
    this.#link = link;
    this.#hub = new HubWait(context.cluster);
    this.#helloTimer = setTimeout(() => this.#meet('version 0.1', FORMATS_OF_0_1), HELLO_MS);
    const inRound = (act: (round: Round) => unknown) => (): unknown => this.#round && act(this.#round);
    this.#steps = senderSteps({
      offer: inRound((round) => this.#offer(round)),
      sync: inRound((round) => this.#sync(round)),
      letGo: inRound((round) => this.#letGo(round)),
      commit: inRound((round) => this.#commit(round)),
      keep: inRound(({ batch }) => batch.keep()),
      finish: inRound((round) => this.#finish(round)),
      close: () => {
        clearTimeout(this.#helloTimer);
        link.close();
        owner.linkClosed(this);
      },
    });
    link.send({ type: 'hello', formats: [], node: NODE_MAJOR });
    link.listen(
      (message) => this.#onMessage(message),
      () => this.#steps.on('lost'),
    );
  }

  /** Whether it is known what the receiver can import. Until then, nothing is offered to it. */
  get knowsReceiver(): boolean {
    return this.#receiver !== undefined;
  }

  get waitsForHub(): boolean {
    return this.#round?.needsHub === true && this.#steps.state !== 'committed';
  }

  canImport(formats: readonly Format[]): boolean {
    const known = this.#receiver?.formats;
    return known !== undefined && includesFormats(known, formats);
  }

  /** The caller has paused each session's reads. If a session stays, they are unpaused here. */
  begin(sessions: readonly Session[], first: boolean): void {
    const batch = new OutgoingBatch(this.#context, this.#host, this.#owner, this, sessions);
    const { offers } = batch;
    if (offers.length === 0) {
      this.#owner.batchEnded(0, 0);
      return;
    }
    this.#round = {
      batch,
      first,
      needsHub: offers.some(needsHub),
      beganAt: realTime(),
      pauseTimer: setTimeout(() => batch.unpause(), PAUSE_MS),
      moved: 0,
      millisecondsToCommit: 0,
      unconfirmed: 0,
    };
    this.#steps.on('begin');
  }

  cancel(): void {
    this.#steps.on('cancel');
  }

  #onMessage(message: MoveMessage): void {
    const round = this.#round;
    if (message.type === 'hello')
      this.#meet(message.node < NODE_MAJOR ? 'older Node' : 'current', message.formats);
    else if (message.type === 'threw' || message.type === 'failed')
      this.#owner.threw(this.#target, message.message, message.type === 'threw' && message.beforeRead);
    else if (!round) return;
    else if (message.type === 'working') round.silenceTimer?.refresh();
    else if (message.type === 'answer') {
      clearTimeout(round.silenceTimer);
      const { refusals, outOfDescriptors } = message;
      round.batch.refuse(outOfDescriptors ? refusals.map(() => 'descriptors') : refusals);
      // A receiver says `waiting` if it is draining too, or has run out of descriptors.
      this.#steps.on(refusals.includes('waiting') ? 'cancel' : 'answer');
    } else if (message.type === 'imported' || message.type === 'resumed') {
      round.unconfirmed = 0;
      if (message.type === 'resumed') this.#steps.on('resumed');
    }
  }

  #meet(kind: StateReader, formats: readonly Format[]): void {
    clearTimeout(this.#helloTimer);
    this.#receiver = { kind, formats };
    this.#owner.greeted();
  }

  #offer(round: Round): void {
    const { dispatcher } = this.#context;
    dispatcher.countMove(1);
    const { silenceMs } = this.#target;
    round.silenceTimer = setTimeout(() => {
      const message = `A new worker has not answered for ${silenceMs / 1000} s. Its connections stay here for now.`;
      dispatcher.reporter.log.warnRarely('silence', message);
      this.#target.allowLongerSilence();
      this.cancel();
    }, silenceMs);
    try {
      this.#link.sendDescriptors(round.batch.descriptors);
      this.#link.send({ type: 'offer', offers: round.batch.offers, first: round.first });
    } catch (error) {
      dispatcher.reporter.log.warnRarely('offer', `Cannot move connections for now: ${messageOf(error)}`);
      this.cancel();
    }
  }

  async #sync(round: Round): Promise<void> {
    const inFull = round.needsHub || this.#receiver?.kind === 'version 0.1';
    const overdue = await (inFull ? this.#context.cluster.sync() : this.#hub.briefly());
    if (round.commit) round.flushed = overdue?.rest;
    else {
      clearTimeout(round.pauseTimer);
      await round.batch.gather();
    }
    this.#steps.on('synced');
  }

  #letGo(round: Round): void {
    const { cluster, dispatcher, capacity } = this.#context;
    const reader = this.#receiver?.kind ?? 'current';
    const exported = round.batch.export(reader);
    round.moved = exported.filter(Boolean).length;
    round.unconfirmed = round.moved;
    this.#target.trial.total += round.moved;
    dispatcher.reporter.counters.connectionsMoved += round.moved;
    capacity.setInTransit(round.moved);
    const records = reader === 'version 0.1' ? exported.map((record) => record && flatten(record)) : exported;
    const gap = round.needsHub && cluster.gaps.untold;
    round.commit = { type: 'commit', records, delivered: cluster.delivered, gap };
  }

  #commit(round: Round): void {
    const { commit, flushed } = round;
    if (commit) this.#link.send({ ...commit, flushing: flushed !== undefined });
    round.millisecondsToCommit = realTime() - round.beganAt;
    this.#afterExport(round);
    if (!flushed) return;
    // The receiver would take the end of the link for the end of the flush, so this server is not idle until then.
    const { dispatcher } = this.#context;
    dispatcher.countMove(1);
    flushed.then(() => {
      this.#link.send({ type: 'flushed' });
      dispatcher.countMove(-1);
    });
  }

  /** The hub hears of ended subscriptions only now, or the flush would have had to wait behind them. */
  #afterExport({ batch }: Round): void {
    this.#context.capacity.setInTransit(0);
    this.#context.cluster.tellOf(batch.leftTopics.splice(0).flat());
  }

  #finish(round: Round): void {
    const { dispatcher } = this.#context;
    this.#round = undefined;
    clearTimeout(round.pauseTimer);
    clearTimeout(round.silenceTimer);
    this.#afterExport(round);
    dispatcher.reporter.log.lost(
      'lostByMove',
      round.unconfirmed,
      'The worker that they were moving to has ended.',
    );
    dispatcher.countMove(-1);
    this.#owner.batchEnded(round.moved, round.millisecondsToCommit);
  }
}
