import { type Awaitable, messageOf } from '@portwright/core';
import type { Logger } from 'pino';
import type { Farewell } from '../dialogue/dialogue.ts';
import {
  type Envelope,
  type Login,
  type LoginAttempt,
  type LoginOutcome,
  type MailObserver,
  type PassedMessage,
  tlsVersionOf,
} from '../dialogue/mail-observer.ts';
import type { FilterLog, MailFacts } from '../filter-log.ts';
import type { LineContext, Verdict } from '../verdict.ts';
import type { LoginLimit } from './login-limit.ts';

export type EnvelopeTest = (envelope: Envelope, context: LineContext) => Awaitable<Verdict>;
export type LoginListener = (login: Login, context: LineContext) => Awaitable<unknown>;

export interface MailSessionOptions {
  log: Logger;
  filterLog: FilterLog;
  limit: LoginLimit | undefined;
  testEnvelope: EnvelopeTest | undefined;
  onLogin: LoginListener | undefined;
}

/** The filter in deploy/fail2ban matches these messages. It relies on `peer` coming before any field that a client can fill. */
const MESSAGES: Record<LoginOutcome | 'limited', string> = {
  succeeded: 'Login succeeded.',
  failed: 'Login failed.',
  deferred: 'Login deferred by the backend.',
  limited: 'Login refused by maxLoginFailuresPerIp.',
};

/** Logs one session's logins and mail, and applies the limit and the tests that go with them. */
export class MailSession implements MailObserver {
  readonly testEnvelope: MailObserver['testEnvelope'];
  readonly #context: LineContext;
  readonly #options: MailSessionOptions;
  /** The attempt whose answer the backend owes. */
  #unanswered: LoginAttempt | undefined;
  /** The limit's steps run one after another, though the dialogue does not wait for each. */
  #released: Promise<void> | undefined;
  #hasEnded = false;

  constructor(context: LineContext, options: MailSessionOptions) {
    const { testEnvelope: test, filterLog } = options;
    this.#context = context;
    this.#options = options;
    this.testEnvelope =
      test &&
      ((envelope) =>
        filterLog.warnsOnly
          ? filterLog.passOnFailure(context, () => test(envelope, context))
          : test(envelope, context));
  }

  beforeLoginLine(attempt: LoginAttempt): Promise<Farewell | undefined> | undefined {
    const { limit } = this.#options;
    if (limit) return this.#acquire(limit, attempt);
    this.#unanswered = attempt;
    return undefined;
  }

  loginPaused(): void {
    this.#release(false);
  }

  loginEnded(attempt: LoginAttempt, outcome: LoginOutcome): Promise<unknown> | undefined {
    const [{ onLogin, filterLog }, context, { user }] = [this.#options, this.#context, attempt];
    const ok = outcome === 'succeeded';
    this.#release(outcome === 'failed');
    this.#logLogin(attempt, outcome);
    if (ok && user !== undefined) context.client.label = user;
    if (!onLogin) return this.#released;
    const call = async (): Promise<true> => {
      await onLogin({ user, ok }, context);
      return true;
    };
    return Promise.all([
      this.#released,
      filterLog.warnsOnly ? filterLog.passOnFailure(context, call) : call(),
    ]);
  }

  loggedOut(): void {
    this.#context.client.label = undefined;
  }

  refusedByBackend(mail: MailFacts): void {
    this.#options.filterLog.refusedByBackend(this.#context, mail);
  }

  passedOn(message: PassedMessage): void {
    this.#options.log.info(
      { peer: this.#context.client.peer, ...message },
      'The backend has taken a message.',
    );
  }

  /** Backends delay a refusal. A client that leaves rather than wait for it has learnt as much, so its login has failed. */
  sessionEnded(reason: string): Promise<unknown> | undefined {
    this.#hasEnded = true;
    if (this.#unanswered && reason === 'the connection was lost')
      return this.loginEnded(this.#unanswered, 'failed');
    this.#release(false);
    return this.#released;
  }

  async #acquire(limit: LoginLimit, attempt: LoginAttempt): Promise<Farewell | undefined> {
    await this.#released;
    if (this.#hasEnded) return undefined;
    const result = await limit
      .acquire()
      .catch((error) => this.#warn('so the login is refused for now', error));
    if (result === 'acquired') this.#unanswered = attempt;
    if (result === 'exceeded') this.#logLogin(attempt, 'limited');
    if (result === 'busy' && !this.#hasEnded)
      this.#warn('so the login is refused for now', 'The backend has not answered those before it.');
    return result === 'acquired' ? undefined : result === 'exceeded' ? 'logins' : 'unavailable';
  }

  #release(hasFailed: boolean): void {
    this.#unanswered = undefined;
    const releasing = this.#options.limit
      ?.release(hasFailed)
      .catch((error) => this.#warn('so an attempt may be missing from it', error));
    if (releasing) this.#released = Promise.all([this.#released, releasing]).then(() => {});
  }

  #warn(consequence: string, error: unknown): void {
    const message = `The count of failed logins is not available, ${consequence}. ${messageOf(error)}`;
    this.#options.log.warn({ peer: this.#context.client.peer }, message);
  }

  #logLogin({ user, mechanism }: LoginAttempt, outcome: keyof typeof MESSAGES): void {
    const { client } = this.#context;
    this.#options.log.info(
      { peer: client.peer, user, mechanism, tls: tlsVersionOf(client) },
      MESSAGES[outcome],
    );
  }
}
