import { clearTimeout, setTimeout } from 'node:timers';
import { realTime } from '../clock.ts';
import type { Jobs } from '../cluster/jobs.ts';
import { cutOff, isClosed, unsentBytes } from '../connection/control.ts';
import { hasMoved, isOpen } from '../connection/handover.ts';
import type { Loss } from '../counters.ts';
import { quote } from '../errors.ts';
import { type DrainReason, OVERTIME_SECONDS } from '../generation/messages.ts';
import { describeStaying, type MoveReport } from '../generation/move-report.ts';
import type { Dispatcher } from './dispatcher.ts';
import { spreadGoodbyes } from './goodbyes.ts';
import type { Session } from './session.ts';

/** Connections are told `closing` this long before the deadline, and handlers get this long after it to return. */
const NOTICE_SECONDS = 1;
/** After the deadline, the connections that were spared for a move are looked at again this often. */
const RECHECK_SECONDS = 0.1;

/** `signal` is a SIGTERM to one worker. `failure` is an uncaught error in a worker that lives on for its relays. */
export type DrainCause = DrainReason | 'signal' | 'failure';

const LOSSES: Record<DrainCause, Loss> = {
  reload: 'lostByDrain',
  retire: 'lostByDrain',
  signal: 'lostByStop',
  stop: 'lostByStop',
  failure: 'lostByExit',
};

/** What a drain needs of the moves that go on during it. */
export interface DrainingMoves {
  /** Whether a batch is under way. */
  readonly moving: boolean;
  /** The deadline is near. */
  beginLastCall(): void;
  /** The deadline has come, and some connections have been spared. */
  needsOvertime(): void;
  /** Whether it cannot move, whatever its handler does next. */
  mustStay(session: Session): boolean;
  mayYetMove(session: Session): boolean;
  countReasons(sessions: readonly Session[]): MoveReport['staying'];
}

/**
 * Waits for a server's last clients, and cuts them off at the deadline. A connection that is about to move is spared
 * until it has. A later call of `limit` can make the deadline earlier, but never later.
 */
export class Drain {
  readonly #dispatcher: Dispatcher;
  readonly #moves: DrainingMoves | undefined;
  readonly #timers = new Set<NodeJS.Timeout>();
  /** The sessions that have not been told `closing` with the others, because they might move. */
  #untold: Session[] = [];
  /** The sessions whose handlers were told `closing` for a deadline. They are lost even if the handler closes them. */
  readonly #told = new Set<Session>();
  #giveUp: () => void = () => {};
  readonly #givenUp = new Promise<void>((resolve) => {
    this.#giveUp = resolve;
  });

  constructor(dispatcher: Dispatcher, moves: DrainingMoves | undefined) {
    this.#dispatcher = dispatcher;
    this.#moves = moves;
  }

  limit(seconds: number, cause: DrainCause): void {
    this.#dispatcher.announce('draining');
    if (LOSSES[cause] !== 'lostByDrain') this.#tell(cause);
    if (seconds === Infinity) return;
    const untilNotice = seconds - Math.min(NOTICE_SECONDS, seconds / 2);
    if (LOSSES[cause] === 'lostByDrain') this.#spreadGoodbyes(seconds, untilNotice);
    this.#after(untilNotice, () => {
      this.#moves?.beginLastCall();
      this.#tell(cause);
    });
    this.#after(seconds, () => this.#cutOff(seconds, cause));
  }

  /** Settles when no client is left and no job runs, or soon after the deadline. */
  async wait(jobs: Jobs): Promise<void> {
    await Promise.race([Promise.all([this.#dispatcher.idle(), jobs.finished()]), this.#givenUp]);
    for (const name of jobs.activeNames)
      this.#dispatcher.reporter.log.note(
        'warn',
        `The job ${quote(name)} has not finished by the drain's deadline.`,
      );
  }

  dispose(): void {
    for (const timer of this.#timers) clearTimeout(timer);
    const why = 'Their handlers closed them, as the drain was about to end.';
    this.#dispatcher.reporter.log.lost('lostByDrain', this.#takeTold().length, why);
  }

  #spreadGoodbyes(seconds: number, untilNotice: number): void {
    spreadGoodbyes(seconds, untilNotice, {
      after: (delay, act) => this.#after(delay, act),
      sessions: () => this.#dispatcher.sessions.list(),
      mustStay: (session) => isOpen(session.client) && (this.#moves?.mustStay(session) ?? true),
      saidGoodbye: (session) => this.#told.add(session),
    });
  }

  /** Tells `closing` to each session that has not heard it, unless it may yet move. */
  #tell(cause: DrainCause, sparing = true): void {
    const isSpared = (session: Session): boolean => {
      if (sparing && this.#moves?.mayYetMove(session)) return true;
      if (LOSSES[cause] === 'lostByDrain' && session.hearsOfDrain && isOpen(session.client))
        this.#told.add(session);
      return false;
    };
    const earlier = this.#untold;
    this.#untold = this.#dispatcher.announce('closing', isSpared);
    for (const session of earlier) {
      if (isSpared(session)) this.#untold.push(session);
      else session.announce('closing');
    }
  }

  #cutOff(seconds: number, cause: DrainCause, deadline?: number): void {
    const now = realTime() / 1000;
    const sparing = now - (deadline ?? now) < OVERTIME_SECONDS;
    // A session that is told only now has until the next look to say goodbye.
    const spared = new Set(this.#untold);
    const cut = this.#dispatcher.sessions.list().filter((session) => !spared.has(session));
    const served = cut.filter(
      ({ client }) => isOpen(client) || (!isClosed(client) && unsentBytes(client) > 0),
    );
    const reasons = describeStaying(this.#moves?.countReasons(served) ?? {});
    const count = new Set([...served, ...this.#takeTold()]).size + this.#dispatcher.closeWaiting();
    const why =
      cause === 'failure'
        ? 'Their worker has met an uncaught error.'
        : `Cutting off the connections left after ${seconds} s.${reasons && ` They had not moved: ${reasons}.`}`;
    this.#dispatcher.reporter.log.lost(LOSSES[cause], count, why);
    for (const { client } of cut) cutOff(client);
    this.#tell(cause, sparing);
    if (spared.size === 0 && !(sparing && this.#moves?.moving)) {
      this.#after(NOTICE_SECONDS, this.#giveUp);
      return;
    }
    if (deadline === undefined) this.#moves?.needsOvertime();
    this.#after(RECHECK_SECONDS, () => this.#cutOff(seconds, cause, deadline ?? now));
  }

  #takeTold(): Session[] {
    const told = [...this.#told].filter(({ client }) => !hasMoved(client));
    this.#told.clear();
    return told;
  }

  #after(seconds: number, act: () => void): void {
    this.#timers.add(setTimeout(act, seconds * 1000));
  }
}
