/** IMAP: RFC 9051 and 3501, with non-synchronizing literals (7888). */

import {
  canFollowSasl,
  type DialogueContext,
  type Farewell,
  Finished,
  Hangup,
  isMalformed,
  MAX_SASL_LINE,
  type Steps,
} from '../dialogue/dialogue.ts';
import type { ReplyLine } from '../dialogue/leg.ts';
import { MailDialogue, WaitExpired } from '../dialogue/mail-dialogue.ts';
import { userName } from '../dialogue/sasl-user.ts';
import {
  AFTER_LOGIN,
  BEFORE_LOGIN,
  isStatus,
  type Literal,
  literalOf,
  loginUserIn,
  rewriteCapabilities,
  tagOf,
  verbOf,
} from './syntax.ts';

/** RFC 7162, section 4, asks for 8192 bytes. Long sets of UIDs need more. */
const MAX_LINE = { beforeLogin: 8192, afterLogin: 65_536 };
/** The limit for all of one command's literals together. RFC 7888, section 5, gives this value for LITERAL-. */
const MAX_LITERALS_BEFORE_LOGIN = 4096;
/** Data responses can be of any length, so they are streamed. This much of each end tells what a line is. */
const PEEK_BYTES = 32;
const LF = 10;
/** After an untagged BAD, how long a tagged result may take. The backend may not have understood the tag. */
const AFTER_BAD_SECONDS = 2;

const FAREWELLS: Record<Farewell, string> = {
  unavailable: '* BYE [UNAVAILABLE] Service not available, try again later',
  shutdown: '* BYE [UNAVAILABLE] Service shutting down, try again later',
  idle: '* BYE Idle for too long',
  errors: '* BYE Too many errors',
  logins: '* BYE Too many failed logins',
};

interface Saved {
  authenticated: boolean;
  backendSaidBye: boolean;
  /** The tag of the IDLE that is under way, if one is. */
  idleTag: string | undefined;
}

export class ImapDialogue extends MailDialogue {
  readonly #maxLiteralSize: number;
  #authenticated = false;
  /** The backend has said BYE, so the client needs none from us. */
  #backendSaidBye = false;
  #backendSaidBad = false;

  constructor(context: DialogueContext, maxLiteralSize: number) {
    super(context);
    this.#maxLiteralSize = maxLiteralSize;
  }

  protected override farewell(reason: Farewell): string {
    return FAREWELLS[reason];
  }

  protected override *unsolicited(): Steps {
    const held = yield* this.#response();
    // With no command under way, a tagged response can only be the end of an IDLE that the backend cut short.
    if (held !== undefined) throw new Hangup('unavailable');
    if (this.#backendSaidBye) throw new Hangup();
  }

  protected override *moreFrom(side: 'client' | 'server'): Steps {
    if (side === 'server' && this.server.ended && this.#backendSaidBye) throw new Hangup();
    yield* super.moreFrom(side);
  }

  protected override *converse(): Steps {
    const greeting = yield* this.serverLineStart();
    if (!/^\* (OK|PREAUTH|BYE)\b/i.test(greeting.text)) throw new Hangup('unavailable');
    this.#authenticated = /^\* PREAUTH/i.test(greeting.text);
    // PREAUTH leaves no room for STARTTLS.
    if (this.#authenticated && this.loginNeedsTls) throw new Hangup('unavailable');
    yield* this.#pass(greeting);
    yield* this.#commands();
  }

  protected override *resumeConversation({ authenticated, backendSaidBye, idleTag }: Saved): Steps {
    [this.#authenticated, this.#backendSaidBye] = [authenticated, backendSaidBye];
    if (idleTag !== undefined) yield* this.#idle(idleTag);
    yield* this.#commands();
  }

  #saved(idleTag?: string): Saved {
    return { authenticated: this.#authenticated, backendSaidBye: this.#backendSaidBye, idleTag };
  }

  *#commands(): Steps {
    while (!this.#backendSaidBye) {
      const line = yield* this.nextCommand(MAX_LINE.afterLogin, { resumeState: this.#saved() });
      const tag = tagOf(line.text) ?? '*';
      if (this.exceeds(line, verbOf(line.text) === 'AUTHENTICATE' ? MAX_SASL_LINE : this.#lineLimit)) {
        yield* this.#reject(line.text, 'BAD Line too long', 'too long');
        continue;
      }
      const text = yield* this.judge(line.text, `${tag} NO Command refused`);
      if (text === undefined) yield* this.#skipRest(literalOf(line.text));
      else if (JSON.stringify(literalOf(text)) === JSON.stringify(literalOf(line.text)))
        yield* this.#command(text);
      else yield* this.#reject(line.text, 'NO Command refused', 'a replacement changed a literal');
    }
  }

  get #lineLimit(): number {
    return this.#authenticated ? MAX_LINE.afterLogin : MAX_LINE.beforeLogin;
  }

  get #literalLimit(): number {
    return this.#authenticated ? this.#maxLiteralSize || Number.MAX_SAFE_INTEGER : MAX_LITERALS_BEFORE_LOGIN;
  }

  *#command(text: string): Steps {
    const [tag, verb, literal] = [tagOf(text), verbOf(text), literalOf(text)];
    const login = verb === 'LOGIN' || verb === 'AUTHENTICATE';
    if (!tag || isMalformed(text)) return yield* this.#reject(text, 'BAD Malformed command', 'malformed');
    if (!(this.#authenticated ? AFTER_LOGIN : BEFORE_LOGIN).includes(verb)) {
      return yield* this.#reject(
        text,
        'BAD Command unknown or not valid in this state',
        'unknown or out of order',
      );
    }
    if (login && this.loginNeedsTls)
      return yield* this.#reject(text, 'NO [PRIVACYREQUIRED] Use STARTTLS first', 'login without TLS');
    if (literal && literal.size > this.#literalLimit)
      return yield* this.#reject(text, 'NO [TOOBIG] Literal too big', 'literal too big');
    if (verb === 'AUTHENTICATE' && (literal || !canFollowSasl(text.split(' ')[2] ?? ''))) {
      return yield* this.#reject(text, 'NO Mechanism not supported', 'mechanism');
    }
    if (verb === 'STARTTLS') {
      if (this.context.tls === 'offered' && text.split(' ').length === 2) return yield* this.#secure(tag);
      return yield* this.#reject(text, 'BAD STARTTLS not available', 'STARTTLS');
    }
    if (verb === 'ID' && !this.#authenticated) {
      // A backend that trusts our address would believe an x-originating-ip in it, as with SMTP's XCLIENT.
      yield* this.#skipRest(literal);
      return this.client.sendLine(`* ID NIL\r\n${tag} OK ID completed`);
    }

    const [, , mechanism = '', initialResponse] = text.split(' ');
    if (verb === 'LOGIN') this.beginLogin('IMAP LOGIN', userName(loginUserIn(text)));
    else if (login) this.beginLogin(mechanism);
    if (verb === 'AUTHENTICATE') this.noteSaslResponse(initialResponse);
    let result = (yield* this.#sendCommand(tag, text, login)) ?? (yield* this.#answer(tag));
    const challenged = result.text.startsWith('+');
    while (result.text.startsWith('+')) {
      if (verb !== 'AUTHENTICATE' && verb !== 'IDLE') throw new Hangup('unavailable');
      yield* this.passReplyLine(result);
      if (verb === 'IDLE') return yield* this.#idle(tag);
      yield* this.answerChallenge(result.text);
      result = yield* this.#answer(tag);
    }
    const ok = /^[^ ]+ OK\b/i.test(result.text);
    if (login && ok) this.#authenticated = true;
    const reply = result.text.slice(tag.length);
    if (verb === 'AUTHENTICATE') yield* this.endSaslLogin(ok, { challenged, reply });
    else if (login) yield* this.endLogin(ok, reply);
    yield* this.#pass(result);
    if (verb === 'LOGOUT' && ok) throw new Finished('quit');
  }

  *#secure(tag: string): Steps {
    if (this.context.redialAfterTls) yield* this.leaveBackend('bye LOGOUT', /^bye /);
    yield* this.startTls(`${tag} OK Begin TLS negotiation`);
    if (!this.context.redialAfterTls) return;
    yield 'redial';
    const greeting = yield* this.serverLineStart();
    if (!/^\* OK\b/i.test(greeting.text)) throw new Hangup('unavailable');
    yield* this.passReplyLine(greeting, true);
  }

  /**
   * Sends a command with its literals. Each goes as a synchronizing one, so its bytes leave only when the backend has
   * said that it takes them for data. Returns the result, if the backend ended the command early.
   */
  *#sendCommand(tag: string, first: string, isLogin: boolean): Steps<ReplyLine | undefined> {
    let room = this.#literalLimit;
    let isUserNext = isLogin && /^[^ ]+ LOGIN +\{\d+\+?\}$/i.test(first);
    for (let text = backendTag(tag) + first.slice(tag.length); ; ) {
      const literal = literalOf(text);
      if (literal && literal.size > room) this.#abandon(tag, 'NO [TOOBIG] Literal too big');
      if (isLogin) yield* this.beforeLoginLine();
      this.server.sendLine(literal?.nonSync ? `${text.slice(0, -'+}'.length)}}` : text);
      if (!literal) return undefined;
      const answer = yield* this.#answer(tag);
      if (!answer.text.startsWith('+')) {
        yield* this.#skipRest(literal);
        return answer;
      }
      yield* this.passReplyLine(answer, literal.nonSync);
      if (!this.#authenticated) room -= literal.size;
      if (isLogin) this.pauseLogin();
      if (isUserNext) this.nameLoginUser(userName(yield* this.#peekAtClient(literal.size)));
      isUserNext = false;
      yield* this.passBytes(literal.size, 'client', this.server);
      const line = yield* this.clientLine(this.#lineLimit);
      if (this.exceeds(line, this.#lineLimit) || isMalformed(line.text))
        this.#abandon(tag, 'BAD Malformed command');
      text = line.text;
    }
  }

  *#peekAtClient(count: number): Steps<string> {
    while (this.client.inbox.length < count) yield* this.moreFrom('client');
    return this.client.inbox.peek(count).toString('latin1');
  }

  /** Ends the session, because half a command is at the backend, and IMAP has no way to take it back. */
  #abandon(tag: string, reply: string): never {
    this.decline(`${tag} ${reply}`, 'refused in mid-command');
    throw new Hangup('errors');
  }

  *#reject(text: string, reply: string, reason: string): Steps {
    this.refuse(`${tagOf(text) ?? '*'} ${reply}`, reason);
    yield* this.#skipRest(literalOf(text));
  }

  /**
   * Drops the rest of a command that will not run. Only a non-synchronizing literal is on its way (RFC 7888, section
   * 4).
   */
  *#skipRest(first: Literal | undefined): Steps {
    for (let literal = first; literal?.nonSync; ) {
      if (literal.size > this.#literalLimit) throw new Hangup('errors');
      yield* this.passBytes(literal.size, 'client');
      literal = literalOf((yield* this.clientLine(this.#lineLimit)).text);
    }
  }

  /** RFC 9051, section 6.3.13. Updates flow until the client's next line, which must be DONE. */
  *#idle(tag: string): Steps {
    for (;;) {
      const { text } = yield* this.nextCommand(this.#lineLimit, { resumeState: this.#saved(tag) });
      this.server.sendLine('DONE');
      yield* this.#skipRest(literalOf(text));
      const result = yield* this.#answer(tag);
      const goesOn = result.text.startsWith('+');
      if (!goesOn && text.toUpperCase() === 'DONE') return yield* this.#pass(result);
      yield* this.passReplyLine(result, !goesOn);
      if (!goesOn) return this.refuse(`${tag} BAD Expected DONE`, 'not DONE');
    }
  }

  /** Passes untagged responses on, and returns the first continuation request or tagged result. */
  *#answer(tag: string): Steps<ReplyLine> {
    this.#backendSaidBad = false;
    try {
      for (;;) {
        const held = yield* this.#response();
        if (this.#backendSaidBad) this.waitLimit = AFTER_BAD_SECONDS;
        if (held === undefined) continue;
        if (held.text.startsWith('+')) return held;
        if (!held.text.startsWith(`${backendTag(tag)} `)) throw new Hangup('unavailable');
        return { ...held, text: tag + held.text.slice(tag.length) };
      }
    } catch (thrown) {
      // Nobody can tell what the backend will make of its next input, so the session ends here.
      if (thrown instanceof WaitExpired && !this.midReply)
        this.#abandon(tag, 'BAD The server did not understand the command');
      throw thrown;
    } finally {
      this.waitLimit = undefined;
    }
  }

  /** Passes one untagged response on, with its literals. A response of any other kind is returned, and not sent. */
  *#response(): Steps<ReplyLine | undefined> {
    const { inbox } = this.server;
    while (inbox.length < PEEK_BYTES && !inbox.peek().includes(LF)) yield* this.moreFrom('server');
    const head = inbox.peek(PEEK_BYTES).toString('latin1');
    if (isStatus(head.replace(/\r?\n.*/s, '')) || /^\* CAPABILITY /i.test(head)) {
      const line = yield* this.serverLineStart();
      if (!line.text.startsWith('* ')) return line;
      yield* this.#pass(line);
      return undefined;
    }
    this.midReply = true;
    for (let literal = yield* this.#streamLine(); literal; literal = yield* this.#streamLine()) {
      yield* this.passBytes(literal.size, 'server', this.client);
    }
    this.midReply = false;
    return undefined;
  }

  *#streamLine(): Steps<Literal | undefined> {
    const { inbox } = this.server;
    for (let tail = ''; ; yield* this.moreFrom('server')) {
      const lf = inbox.peek().indexOf(LF);
      const bytes = inbox.take(lf < 0 ? inbox.length : lf + 1);
      this.client.send(bytes);
      tail = (tail + bytes.subarray(-PEEK_BYTES).toString('latin1')).slice(-PEEK_BYTES);
      if (lf >= 0) return literalOf(tail.replace(/\r?\n$/, ''));
    }
  }

  *#pass({ text, partial }: ReplyLine): Steps {
    const offer = { tls: this.context.tls === 'offered' && !this.#authenticated, login: !this.loginNeedsTls };
    this.#backendSaidBye ||= /^\* BYE\b/i.test(text);
    this.#backendSaidBad ||= /^\* BAD\b/i.test(text);
    // The start of a long line may end within a word, which is left as it is.
    const whole = partial ? Math.max(text.lastIndexOf(' '), 0) : text.length;
    yield* this.passReplyLine({
      text: rewriteCapabilities(text.slice(0, whole), offer) + text.slice(whole),
      partial,
    });
  }
}

/**
 * Returns the tag to send to the backend, of the same length. The grammar allows `]` in a tag, but Dovecot answers that
 * with an untagged BAD.
 */
function backendTag(tag: string): string {
  return tag.replaceAll(']', '_');
}
