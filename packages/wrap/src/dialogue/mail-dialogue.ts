import type { Awaitable } from '@portwright/core';
import {
  COUNT_BAD_COMMAND,
  Dialogue,
  type Farewell,
  Hangup,
  MAX_REPLY_LINE,
  MAX_SASL_LINE,
  RUN_FROM,
  type SavedDialogue,
  type Steps,
  saslResponseIn,
} from './dialogue.ts';
import { type ReplyLine, SAVED, TAKE_LINE_START } from './leg.ts';
import { type LoginOutcome, MAIL_OBSERVER, type MailContext, type MailObserver } from './mail-observer.ts';
import { saslUserIn } from './sasl-user.ts';

/** The `Hangup` that ends a wait which `waitLimit` had shortened. */
export class WaitExpired extends Hangup {}

/** A wait with this member is for what the function returns, and not for `testLine`. */
export const TASK: unique symbol = Symbol('task');
export type TaskWait = { judge: string; [TASK]?: () => Awaitable<unknown> };

/** How long a backend that we are leaving gets to answer our goodbye. */
const LEAVE_SECONDS = 5;

/** A login that is under way. */
interface Attempt {
  mechanism: string;
  user: string | undefined;
  /** The client has sent a SASL response. */
  hasResponded: boolean;
}

/** What the SMTP, POP3 and IMAP dialogues share. It is not in `Dialogue`, whose subclasses may use any name. */
export abstract class MailDialogue extends Dialogue {
  /** In seconds. While it is set, a wait that takes longer throws `WaitExpired`. */
  waitLimit: number | undefined;
  /** Who has logged in, if the mechanism has shown that. */
  user: string | undefined;
  protected readonly observer: MailObserver | undefined;
  #attempt: Attempt = { mechanism: '', user: undefined, hasResponded: false };

  constructor(context: MailContext) {
    super(context);
    this.observer = context[MAIL_OBSERVER];
  }

  override get [SAVED](): SavedDialogue {
    return { ...super[SAVED], user: this.user };
  }

  override [RUN_FROM](saved: SavedDialogue): Steps<Farewell | undefined> {
    this.user = saved.user;
    return super[RUN_FROM](saved);
  }

  protected *waitFor<T>(task: () => Awaitable<T>): Steps<T> {
    const wait: TaskWait = { judge: '', [TASK]: task };
    // The driver resumes the dialogue with the task's result.
    return (yield wait) as T;
  }

  // A login: `beginLogin`, then for each line to the backend `beforeLoginLine`, and last `endLogin`.

  /** `mechanism` is that of SASL, or else the command's name. */
  protected beginLogin(mechanism: string, user?: string): void {
    this.#attempt = { mechanism: mechanism.toUpperCase(), user, hasResponded: false };
  }

  protected nameLoginUser(user: string | undefined): void {
    this.#attempt.user ??= user;
  }

  /** The response is in base64, and may hold a password. Only the user's name is kept. */
  protected noteSaslResponse(response: string | undefined, challenge?: string): void {
    if (response === undefined) return;
    this.#attempt.hasResponded = true;
    this.nameLoginUser(saslUserIn(this.#attempt.mechanism, challenge, response));
  }

  /** Waits until the client's address may try a password. It ends the session if that has had too many failures. */
  protected *beforeLoginLine(): Steps {
    const { mechanism, user } = this.#attempt;
    const permission = this.observer?.beforeLoginLine({ mechanism, user });
    const farewell = permission && (yield* this.waitFor(() => permission));
    if (farewell) throw new Hangup(farewell);
  }

  /** The backend wants more from the client, who may take any time over that. */
  protected pauseLogin(): void {
    this.observer?.loginPaused();
  }

  /** As `passSaslResponse`, for the backend's line with that challenge. */
  protected *answerChallenge(line: string): Steps {
    this.pauseLogin();
    const response = saslResponseIn(yield* this.clientLine(MAX_SASL_LINE));
    this.noteSaslResponse(response, line.split(' ')[1] ?? '');
    yield* this.beforeLoginLine();
    this.server.sendLine(response);
  }

  /** `reply` is the backend's last one, without a tag. */
  protected *endLogin(ok: boolean, reply: string): Steps {
    const { mechanism, user } = this.#attempt;
    if (ok) this.user = user;
    else this.loginFailed();
    const isTemporary = /^4\d\d|\[(SYS\/TEMP|UNAVAILABLE|IN-USE|LOGIN-DELAY|LIMIT)\]/i.test(reply);
    const outcome: LoginOutcome = ok ? 'succeeded' : isTemporary ? 'deferred' : 'failed';
    const heard = this.observer?.loginEnded({ mechanism, user }, outcome);
    // If the client has gone, the driver ends the dialogue without waiting for this.
    heard?.catch(() => {});
    if (heard) yield* this.waitFor(() => heard);
  }

  /** As `endLogin`. But if no password can have been tried, the exchange counts as a bad command instead. */
  protected *endSaslLogin(ok: boolean, { challenged, reply }: { challenged: boolean; reply: string }): Steps {
    const aboutMechanism = /^504|mechanism|authentication type/i.test(reply);
    if (ok || challenged || (this.#attempt.hasResponded && !aboutMechanism))
      return yield* this.endLogin(ok, reply);
    this.pauseLogin();
    this[COUNT_BAD_COMMAND]();
  }

  /**
   * Ends a backend connection that has done nothing wrong, with the protocol's last command. A backend takes a bare close
   * for the client's fault, and its log may get the client banned. Whatever it answers is dropped.
   */
  protected *leaveBackend(command: string, lastLine: RegExp): Steps {
    this.server.sendLine(command);
    this.waitLimit = LEAVE_SECONDS;
    try {
      while (!lastLine.test(yield* this.serverLine()));
    } catch (thrown) {
      if (!(thrown instanceof Hangup && thrown.reason === 'unavailable')) throw thrown;
    } finally {
      this.waitLimit = undefined;
    }
    yield 'drop';
  }

  /** Reads a backend's line, or the start of a long one. If it is `partial`, `passReplyLine` must follow. */
  protected *serverLineStart(): Steps<ReplyLine> {
    for (;;) {
      const line = this.server[TAKE_LINE_START](MAX_REPLY_LINE);
      if (line) return line;
      yield* this.moreFrom('server');
    }
  }

  /** Sends such a line to the client, and streams its rest. With `drop`, the rest is only skipped. */
  protected *passReplyLine({ text, partial }: ReplyLine, drop = false): Steps {
    if (!drop) this.client.send(partial ? text : `${text}\r\n`);
    const wasMidReply = this.midReply;
    this.midReply ||= partial && !drop;
    for (let rest = partial; rest; ) {
      const { inbox } = this.server;
      const lf = inbox.peek().indexOf('\n');
      const bytes = inbox.take(lf < 0 ? inbox.length : lf + 1);
      if (!drop) this.client.send(bytes);
      rest = lf < 0;
      if (rest) yield* this.moreFrom('server');
    }
    this.midReply = wasMidReply;
  }
}
