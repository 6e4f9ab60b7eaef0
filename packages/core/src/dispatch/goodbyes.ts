/**
 * Sessions that cannot move would all be cut in the same instant, and their clients would all connect again at once. So
 * those that can end early are asked to, one after another, over the last part of the drain.
 */

import type { Session } from './session.ts';

const SHARE_OF_DRAIN = 1 / 4;
const MAX_SECONDS = 300;
/** Goodbyes are said in at most this many rounds, so that a large number of sessions needs few timers. */
const MAX_ROUNDS = 1000;

export interface GoodbyeHost {
  after(seconds: number, act: () => void): void;
  sessions(): Session[];
  mustStay(session: Session): boolean;
  /** The session has agreed to end. */
  saidGoodbye(session: Session): void;
}

/** The last goodbye comes before `lastSeconds` from now. */
export function spreadGoodbyes(drainSeconds: number, lastSeconds: number, host: GoodbyeHost): void {
  const span = Math.min(drainSeconds * SHARE_OF_DRAIN, MAX_SECONDS);
  const ask = (session: Session): void => {
    if (host.mustStay(session) && session.endEarly?.()) host.saidGoodbye(session);
  };
  host.after(lastSeconds - span, () => {
    const sessions = host.sessions().filter((session) => session.endEarly && host.mustStay(session));
    const size = Math.ceil(sessions.length / MAX_ROUNDS);
    for (let at = 0; at < sessions.length; at += size) {
      const round = sessions.slice(at, at + size);
      host.after((span * (at + size / 2)) / sessions.length, () => round.map(ask));
    }
  });
}
