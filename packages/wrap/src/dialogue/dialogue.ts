import { PortwrightError } from '@portwright/core';
import type { MailFacts } from '../filter-log.ts';
import { type Action, type Decision, decisionOf } from '../verdict.ts';
import { Leg, type Line, SAVED, type SavedLeg } from './leg.ts';

/** What a dialogue waits for: input, a TLS handshake, the end of its backend or a new one, or a test's verdict. */
export type Wait = 'client' | 'server' | 'either' | 'tls' | 'drop' | 'redial' | { judge: string };
/** A part of a dialogue: a generator that yields whenever it must wait. */
export type Steps<T = void> = Generator<Wait, T, unknown>;

/** The reasons for which a dialogue says goodbye to its client. */
export type Farewell = 'unavailable' | 'shutdown' | 'idle' | 'errors' | 'logins';

/** Thrown to end a dialogue, with the protocol's goodbye if there is a reason to give. */
export class Hangup {
  readonly reason: Farewell | undefined;

  constructor(reason?: Farewell) {
    this.reason = reason;
  }
}

/** Ends a dialogue with no further goodbye. `why` is for the log. */
export class Finished extends Hangup {
  readonly why: string;

  constructor(why: string) {
    super();
    this.why = why;
  }
}

/** The key of what a dialogue calls, under `warnOnly`, for a command that it would have refused. */
export const WOULD_FILTER: unique symbol = Symbol('wouldFilter');

/** What a dialogue knows of its client and the wrapper's options. */
export interface DialogueContext {
  readonly peerAddr: string | undefined;
  /** `offered` means that there is a certificate, so the client can start TLS. */
  readonly tls: 'none' | 'offered' | 'on';
  readonly requireTls: boolean;
  readonly maxBadCommands: number;
  readonly maxLoginAttempts: number;
  /** The operator's limit on commands, on top of the protocol's. 0 is none. */
  readonly maxLineLength: number;
  /** Whether there is a `testLine` to ask. */
  readonly tested: boolean;
  /** The backend learns of the client's TLS when it is dialled, from a PROXY header. So STARTTLS must dial again. */
  readonly redialAfterTls?: boolean;
  /** The server is stopping, and the client is to be sent away between commands. */
  readonly closing: boolean;
  /** Reports a filtered line. Never put the peer's text in `reason`, because any line may hold a password. */
  filtered(action: Action, reason: string, mail?: MailFacts): void;
  /** @internal It is there only under `warnOnly`, where `maxLineLength` and the tests' verdicts are not enforced. */
  [WOULD_FILTER]?: ((action: Action, reason: string, mail?: MailFacts) => void) | undefined;
}

/** RFC 4954, section 4: enough for any deployed SASL mechanism. */
export const MAX_SASL_LINE = 12_288;
export const MAX_REPLY_LINE: number = 64 * 1024;

/** A dialogue between two commands, as it moves to another worker. */
export interface SavedDialogue {
  state: unknown;
  client: SavedLeg;
  server: SavedLeg;
  badCommands: number;
  failedLogins: number;
  /** Who has logged in, in a mail dialogue. */
  user?: string | undefined;
}

// These are symbols, so that they cannot collide with a member of a user's dialogue.
export const CAN_MOVE: unique symbol = Symbol('canMove');
export const RUN_FROM: unique symbol = Symbol('runFrom');
export const ENDING: unique symbol = Symbol('ending');
export const MAIL_FACTS: unique symbol = Symbol('mailFacts');
export const FOLLOW_VERDICT: unique symbol = Symbol('followVerdict');
export const COUNT_BAD_COMMAND: unique symbol = Symbol('countBadCommand');

/**
 * A protocol's state machine, written as a generator: it reads from its two legs, sends to them, and yields
 * when it must wait. It has no socket. One command is at the backend at a time, so replies keep their order.
 *
 * @example
 * *converse(): Steps {
 *   for (;;) {
 *     const { text, tooLong } = yield* this.nextCommand(512);
 *     if (tooLong) this.refuse('ERR too long', 'too long');
 *     else {
 *       this.server.sendLine(text);
 *       this.client.sendLine(yield* this.serverLine());
 *     }
 *   }
 * }
 */
export abstract class Dialogue {
  readonly client: Leg = new Leg();
  readonly server: Leg = new Leg();
  protected readonly context: DialogueContext;
  /** Set while half a reply has gone out, when the client would read a goodbye as part of it. */
  protected midReply = false;
  /** @internal Why it has ended, if it knows a reason beside those of `Farewell`. */
  [ENDING]: string | undefined;
  #badCommands = 0;
  #failedLogins = 0;
  /** Set while `nextCommand` waits, if it was given a state. */
  #resumeState: unknown;

  constructor(context: DialogueContext) {
    this.context = context;
  }

  /** The whole conversation, greeting included. Returning ends the connection. */
  protected abstract converse(): Steps;

  /** The line that sends a client away. An empty one closes in silence. */
  protected abstract farewell(reason: Farewell): string;

  /**
   * Takes the place of `converse` for a session that has moved here. It gets a copy of the `resumeState` that the old code
   * gave to `nextCommand`.
   */
  protected resumeConversation?(state: unknown): Steps;

  /** Runs the conversation. Returns the reason if the wrapper ended it. */
  run(): Steps<Farewell | undefined> {
    return this.#withFarewell(this.#fromTheStart());
  }

  /** @internal */
  get [CAN_MOVE](): boolean {
    return this.#resumeState !== undefined;
  }

  /** @internal */
  get [SAVED](): SavedDialogue {
    const [state, badCommands, failedLogins] = [this.#resumeState, this.#badCommands, this.#failedLogins];
    return { state, client: this.client[SAVED], server: this.server[SAVED], badCommands, failedLogins };
  }

  /** @internal As `run`, for a session that has moved here. */
  [RUN_FROM](saved: SavedDialogue): Steps<Farewell | undefined> {
    if (!this.resumeConversation)
      throw new PortwrightError(
        'ERR_STATE',
        'A session has moved here, and the dialogue has no resumeConversation.',
      );
    [this.client[SAVED], this.server[SAVED]] = [saved.client, saved.server];
    [this.#badCommands, this.#failedLogins] = [saved.badCommands, saved.failedLogins];
    return this.#withFarewell(this.resumeConversation(saved.state));
  }

  *#fromTheStart(): Steps {
    yield 'redial';
    yield* this.converse();
  }

  *#withFarewell(conversation: Steps): Steps<Farewell | undefined> {
    try {
      yield* conversation;
      return undefined;
    } catch (thrown) {
      if (!(thrown instanceof Hangup)) throw thrown;
      if (thrown instanceof Finished) this[ENDING] = thrown.why;
      const goodbye = thrown.reason && !this.midReply ? this.farewell(thrown.reason) : '';
      if (goodbye) this.client.sendLine(goodbye);
      return thrown.reason;
    }
  }

  /** The backend has sent something while no command was waiting. In most protocols that is its goodbye. */
  protected *unsolicited(): Steps {
    this.client.sendLine(yield* this.serverLine());
    throw new Hangup();
  }

  /**
   * Waits between commands, which is where a dialogue may be sent away. With a `resumeState`, it may also move to the
   * new code here, which goes on in `resumeConversation`.
   */
  protected *nextCommand(limit: number, options?: { resumeState?: unknown }): Steps<Line> {
    const { maxBadCommands, maxLoginAttempts } = this.context;
    if (maxBadCommands > 0 && this.#badCommands >= maxBadCommands) throw new Hangup('errors');
    if (maxLoginAttempts > 0 && this.#failedLogins >= maxLoginAttempts) throw new Hangup('logins');
    for (;;) {
      while (this.server.inbox.length > 0) yield* this.unsolicited();
      if (this.context.closing) throw new Hangup('shutdown');
      const line = this.client.takeLine(limit);
      if (line) return line;
      if (this.client.ended) throw new Hangup();
      if (this.server.ended) throw new Hangup('unavailable');
      this.#resumeState = this.resumeConversation && options?.resumeState;
      try {
        yield 'either';
      } finally {
        this.#resumeState = undefined;
      }
    }
  }

  /** Whether a command is over the protocol's limit for it, or the operator's. */
  protected exceeds({ text, tooLong }: Line, limit: number): boolean {
    if (tooLong || text.length > limit) return true;
    const { maxLineLength, [WOULD_FILTER]: wouldFilter } = this.context;
    if (text.length <= (maxLineLength || limit)) return false;
    wouldFilter?.('answered', 'too long', this[MAIL_FACTS]('maxLineLength'));
    return !wouldFilter;
  }

  /** Asks `testLine`. Returns the command to go on with, or undefined if it has been dealt with. */
  protected *judge(text: string, refusal: string): Steps<string | undefined> {
    if (!this.context.tested) return text;
    const decision = this[FOLLOW_VERDICT](
      yield { judge: Buffer.from(text, 'latin1').toString() },
      'testLine',
      refusal,
    );
    if (!decision) return text;
    return decision.replacement === undefined
      ? undefined
      : Buffer.from(decision.replacement).toString('latin1');
  }

  /** @internal Logs a test's verdict, and sends any reply. Returns undefined if the command may go on as it is. */
  protected [FOLLOW_VERDICT](verdict: unknown, rule: string, refusal: string): Decision | undefined {
    const decision = decisionOf(verdict);
    if (!decision) return undefined;
    const { action, reply } = decision;
    const facts = this[MAIL_FACTS](rule, action === 'dropped' ? refusal : reply);
    const { [WOULD_FILTER]: wouldFilter } = this.context;
    if (wouldFilter) return void wouldFilter(action, 'test', facts);
    this.context.filtered(action, 'test', facts);
    if (reply !== undefined) this.client.send(Buffer.from(`${reply}\r\n`));
    if (action === 'closed') throw new Finished('a test closed it');
    // Silence would leave the client waiting for ever.
    if (action === 'dropped') this.client.sendLine(refusal);
    return decision;
  }

  /** Answers a command ourselves, as a matter of policy. */
  protected decline(reply: string, reason: string): void {
    this.client.sendLine(reply);
    this.context.filtered('answered', reason, this[MAIL_FACTS]('protocol', reply));
  }

  /** @internal Describes the mail that the present command is about, for the record of its refusal by that rule. */
  protected [MAIL_FACTS](_rule: string, _reply?: string): MailFacts | undefined {
    return undefined;
  }

  /** As `decline`, for a command that counts toward `maxBadCommands`. */
  protected refuse(reply: string, reason: string): void {
    this.#badCommands++;
    this.decline(reply, reason);
  }

  protected loginFailed(): void {
    this.#failedLogins++;
  }

  /** @internal */
  protected [COUNT_BAD_COMMAND](): void {
    this.#badCommands++;
  }

  protected get loginNeedsTls(): boolean {
    return this.context.requireTls && this.context.tls !== 'on';
  }

  /** Sends the go-ahead and shakes hands. Whatever came behind the command is not to be trusted, and is dropped. */
  protected *startTls(goAhead: string): Steps {
    this.client.sendLine(goAhead);
    this.client.discard();
    yield 'tls';
  }

  protected *moreFrom(side: 'client' | 'server'): Steps {
    if (this[side].ended) throw new Hangup(side === 'server' ? 'unavailable' : undefined);
    yield side;
  }

  /** A line in the middle of a command. */
  protected *clientLine(limit: number): Steps<Line> {
    for (;;) {
      const line = this.client.takeLine(limit);
      if (line) return line;
      yield* this.moreFrom('client');
    }
  }

  protected *serverLine(): Steps<string> {
    for (;;) {
      const line = this.server.takeLine(MAX_REPLY_LINE);
      if (line?.tooLong) throw new Hangup('unavailable');
      if (line) return line.text;
      yield* this.moreFrom('server');
    }
  }

  /** Passes on the client's answer to a SASL challenge. One that is not base64 cancels the exchange. */
  protected *passSaslResponse(): Steps {
    this.server.sendLine(saslResponseIn(yield* this.clientLine(MAX_SASL_LINE)));
  }

  /** Moves counted bytes from one side to the other, or with no `to` drops them. */
  protected *passBytes(count: number, from: 'client' | 'server', to?: Leg): Steps {
    for (let left = count; left > 0; ) {
      while (this[from].inbox.length === 0) yield* this.moreFrom(from);
      if (to === this.server && to.ended) throw new Hangup('unavailable');
      const bytes = this[from].inbox.take(left);
      to?.send(bytes);
      left -= bytes.length;
    }
  }
}

/** Returns the line if it is base64, and otherwise the asterisk that cancels an exchange. */
export function saslResponseIn({ text, tooLong }: Line): string {
  return !tooLong && /^[A-Za-z\d+/=]*$/.test(text) ? text : '*';
}

/** A NUL or a stray CR may end the line early at the backend, which would then see a command that we did not. */
export function isMalformed(text: string): boolean {
  return /[\0\r\n]/.test(text);
}

/** Some mechanisms can encrypt what follows, or bind to a TLS session that ends at us. */
export function canFollowSasl(mechanism: string): boolean {
  return (
    /^[\w-]{1,20}$/.test(mechanism) &&
    !/^(GSSAPI|GSS-SPNEGO|DIGEST-MD5|KERBEROS_V\d|EXTERNAL)$|-PLUS$/i.test(mechanism)
  );
}
