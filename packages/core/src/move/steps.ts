/**
 * The steps of moving one batch of connections, for the old worker (the sender) and the new (the receiver).
 *
 * ```text
 * sender                            receiver
 *               <-- hello -->       once; the receiver's has the formats that it can import
 * pauses reads, for a moment
 *               -- offer -->        has the descriptors, and touches none; holds their topics' messages
 *               <-- answer --
 * exports, in one turn
 *               -- commit -->
 *               <-- imported --     runs resumeRequest
 *               <-- resumed --
 * ```
 *
 * The receiver serves only after a commit, which the sender sends only after it has let go. So no failure leaves both
 * serving. Each `sync` is a round trip to the hub, so the step after it sees all messages that were published before it.
 * A batch with no topics does not wait long for that: see hub-wait.ts.
 */

import { handleEach, SerialQueue } from '../serial-queue.ts';

type Table<State extends string, Event extends string, Action> = Record<
  State,
  Partial<Record<Event, [State, ...Action[]]>>
>;

export type SenderState = 'idle' | 'offered' | 'catchingUp' | 'flushing' | 'committed' | 'closed';
/** `cancel` is a timeout, a stop, or a failure of the new code. `lost` is the link's end. */
export type SenderEvent = 'begin' | 'answer' | 'synced' | 'resumed' | 'cancel' | 'lost';
export type SenderAction = 'offer' | 'sync' | 'letGo' | 'commit' | 'keep' | 'finish' | 'close';

const giveUp: [SenderState, ...SenderAction[]] = ['closed', 'keep', 'close', 'finish'];

const SENDER: Table<SenderState, SenderEvent, SenderAction> = {
  idle: { begin: ['offered', 'offer'], cancel: ['closed', 'close'], lost: ['closed', 'close'] },
  // We must have delivered all that the hub routed before the receiver subscribed.
  offered: { answer: ['catchingUp', 'sync'], cancel: giveUp, lost: giveUp },
  // The hub must have all that the old handlers published before the new ones can publish.
  catchingUp: { synced: ['flushing', 'letGo', 'sync'], cancel: giveUp, lost: giveUp },
  flushing: { synced: ['committed', 'commit'], lost: ['closed', 'close', 'finish'] },
  committed: { resumed: ['idle', 'finish'], lost: ['closed', 'close', 'finish'] },
  closed: {},
};

export type ReceiverState =
  'idle' | 'preparing' | 'answered' | 'catchingUp' | 'orphaned' | 'watching' | 'closed';
export type ReceiverEvent = 'offer' | 'synced' | 'commit' | 'settled' | 'lost';
export type ReceiverAction = 'prepare' | 'sync' | 'answer' | 'resume' | 'watch' | 'report' | 'discard';

const RECEIVER: Table<ReceiverState, ReceiverEvent, ReceiverAction> = {
  idle: { offer: ['preparing', 'prepare', 'sync'], lost: ['closed'] },
  preparing: { synced: ['answered', 'answer'], lost: ['closed', 'discard'] },
  answered: { commit: ['catchingUp', 'sync'], lost: ['closed', 'discard'] },
  catchingUp: { synced: ['watching', 'resume', 'watch'], lost: ['orphaned'] },
  orphaned: { synced: ['closed', 'resume'] },
  watching: { settled: ['idle', 'report'], lost: ['closed'] },
  closed: {},
};

/**
 * Follows a table. An event that the state has no row for is ignored, and one that an action raises waits its turn.
 * An action that throws keeps neither the row's other actions nor later events from being handled.
 */
export class Steps<State extends string, Event extends string, Action extends string> {
  state: State;
  readonly #table: Table<State, Event, Action>;
  readonly #actions: Record<Action, () => unknown>;
  readonly #events = new SerialQueue<Event>((event) => this.#follow(event));

  constructor(table: Table<State, Event, Action>, state: State, actions: Record<Action, () => unknown>) {
    this.#table = table;
    this.state = state;
    this.#actions = actions;
  }

  on(event: Event): void {
    this.#events.push(event);
  }

  #follow(event: Event): void {
    const [state, ...actions]: [State, ...Action[]] = this.#table[this.state][event] ?? [this.state];
    this.state = state;
    handleEach(actions, (action) => this.#actions[action]());
  }
}

export type SenderSteps = Steps<SenderState, SenderEvent, SenderAction>;
export type ReceiverSteps = Steps<ReceiverState, ReceiverEvent, ReceiverAction>;

export function senderSteps(actions: Record<SenderAction, () => unknown>): SenderSteps {
  return new Steps(SENDER, 'idle', actions);
}

export function receiverSteps(actions: Record<ReceiverAction, () => unknown>): ReceiverSteps {
  return new Steps(RECEIVER, 'idle', actions);
}
