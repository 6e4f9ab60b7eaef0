/** What a mail dialogue tells and asks its wrapper, beyond what any dialogue does. */

import type { Awaitable, Connection } from '@portwright/core';
import type { MailFacts } from '../filter-log.ts';
import type { DialogueContext, Farewell } from './dialogue.ts';

/** What `testEnvelope` judges. An address has no brackets, quotes or route, and is in lower case with an ASCII domain. */
export interface Envelope {
  /** It is empty for the null sender, which bounces have. */
  from: string;
  /** It is undefined at MAIL. */
  to: string | undefined;
  /** The name that the client gave in its EHLO or HELO. */
  helo: string;
  /** Who has logged in, if anyone has. */
  user: string | undefined;
}

/** What `onLogin` hears. `user` is undefined if the mechanism does not show one. */
export interface Login {
  user: string | undefined;
  ok: boolean;
}

export interface LoginAttempt {
  mechanism: string;
  user: string | undefined;
}

/** `deferred` means that the backend could not check the password, or cannot serve the user now. */
export type LoginOutcome = 'succeeded' | 'failed' | 'deferred';

export interface PassedMessage extends Pick<MailFacts, 'from' | 'to' | 'helo' | 'user'> {
  recipients: number;
  bytes: number;
  /** The backend's name for the message, if its reply gives one. */
  queueId: string | undefined;
}

/** Where a method returns a promise, the dialogue waits for it. */
export interface MailObserver {
  readonly testEnvelope: ((envelope: Envelope) => Awaitable<unknown>) | undefined;
  /** A line that may hold a password is about to go to the backend. Resolves to a reason if it must not. */
  beforeLoginLine(attempt: LoginAttempt): Promise<Farewell | undefined> | undefined;
  /** The backend has answered that line, and has not judged a password. */
  loginPaused(): void;
  loginEnded(attempt: LoginAttempt, outcome: LoginOutcome): Promise<unknown> | undefined;
  /** The login no longer holds, as after STARTTLS in SMTP. */
  loggedOut(): void;
  refusedByBackend(mail: MailFacts): void;
  passedOn(message: PassedMessage): void;
  sessionEnded(reason: string): Promise<unknown> | undefined;
}

export const MAIL_OBSERVER: unique symbol = Symbol('mailObserver');

export interface MailContext extends DialogueContext {
  readonly [MAIL_OBSERVER]?: MailObserver | undefined;
}

/** For the log. */
export function tlsVersionOf({ tls }: Connection): string | false {
  return tls ? (tls.getProtocol() ?? 'unknown') : false;
}
