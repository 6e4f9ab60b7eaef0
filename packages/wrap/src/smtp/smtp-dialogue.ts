/** SMTP: RFC 5321, with PIPELINING (2920), SIZE (1870), STARTTLS (3207), AUTH (4954) and SMTPUTF8 (6531). */

import {
  canFollowSasl,
  type Farewell,
  Finished,
  Hangup,
  isMalformed,
  MAX_REPLY_LINE,
  MAX_SASL_LINE,
  type Steps,
} from '../dialogue/dialogue.ts';
import { offersSize, rewriteEhlo } from './extensions.ts';
import { SmtpTransaction, type State } from './smtp-transaction.ts';

/** Section 4.5.3.1.4 gives 512 with the CRLF. The extensions' parameters lengthen MAIL and RCPT. */
const LINE_LIMITS = new Map([
  ['MAIL', 1200],
  ['RCPT', 1200],
  ['AUTH', MAX_SASL_LINE],
]);
const DEFAULT_LIMIT = 510;

const FAREWELLS: Record<Farewell, string> = {
  unavailable: '421 4.3.0 Service not available, try again later',
  shutdown: '421 4.3.2 Service shutting down, try again later',
  idle: '421 4.4.2 Timeout',
  errors: '421 4.7.0 Too many errors',
  logins: '421 4.7.0 Too many failed logins',
};

interface Saved {
  state: State;
  authenticated: boolean;
  backendKnowsSize: boolean;
}

export class SmtpDialogue extends SmtpTransaction {
  protected override farewell(reason: Farewell): string {
    // We are stopping between two commands, and the backend must not hold a bare close against the client.
    if (reason === 'shutdown') this.server.sendLine('QUIT');
    return FAREWELLS[reason];
  }

  protected override *unsolicited(): Steps {
    // The client must not take this for the reply to a command that it has just sent.
    const reply = yield* this.readReply(false);
    if (reply.code >= 400) this.passReply(reply);
    throw new Hangup(reply.code >= 400 ? undefined : 'unavailable');
  }

  protected override *converse(): Steps {
    if (this.policy.refuseEarlyTalkers) yield* this.#greetPatientClient();
    else this.passReply(yield* this.readReply(true));
    yield* this.#commands();
  }

  protected override *resumeConversation({ state, authenticated, backendKnowsSize }: Saved): Steps {
    [this.authenticated, this.backendKnowsSize] = [authenticated, backendKnowsSize];
    this.continueAfterMove(state);
    yield* this.#commands();
  }

  /** Passes each line of the greeting on as it comes, as the first lines of a slow one are meant to tempt the client. */
  *#greetPatientClient(): Steps {
    for (let isLast = false; !isLast; ) {
      while (
        !this.server.ended &&
        !this.server.inbox.peek(MAX_REPLY_LINE).includes('\n') &&
        this.server.inbox.length < MAX_REPLY_LINE
      ) {
        yield this.client.ended ? 'server' : 'either';
        if (this.client.inbox.length === 0) continue;
        this.decline('521 5.5.1 Protocol error: wait for the greeting', 'early talker');
        throw new Finished('early talker');
      }
      const line = yield* this.serverLineStart();
      if (!/^[2-5]\d\d([ -]|$)/.test(line.text)) throw new Hangup('unavailable');
      yield* this.passReplyLine(line);
      isLast = line.text[3] !== '-';
      if (isLast && line.text.startsWith('421')) throw new Hangup();
    }
  }

  *#commands(): Steps {
    for (;;) {
      const resumeState: Saved = {
        state: this.state,
        authenticated: this.authenticated,
        backendKnowsSize: this.backendKnowsSize,
      };
      const line = yield* this.nextCommand(MAX_SASL_LINE, { resumeState });
      const verb = verbOf(line.text);
      this.beginCommand(verb, line.text.slice(verb.length + 1));
      if (this.exceeds(line, LINE_LIMITS.get(verb) ?? DEFAULT_LIMIT)) {
        this.refuse('500 5.5.2 Line too long', 'too long');
        continue;
      }
      const text = yield* this.judge(line.text, '550 5.7.1 Command refused');
      if (text !== undefined) yield* this.#command(text);
    }
  }

  *#command(text: string): Steps {
    if (isMalformed(text)) return this.refuse('500 5.5.2 Malformed command', 'malformed');
    const verb = verbOf(text);
    const argument = text.slice(verb.length + 1);
    if (argument.trim() && ['DATA', 'RSET', 'STARTTLS'].includes(verb)) return this.syntaxError();
    if (this.state.name === 'dropped') yield* this.#recover(verb, this.state.hello);
    // A test may have replaced the command.
    this.beginCommand(verb, argument);
    switch (verb) {
      case 'EHLO':
      case 'HELO':
        return yield* this.#hello(text, verb, argument);
      case 'MAIL':
        return yield* this.mail(argument);
      case 'RCPT':
        return yield* this.recipient(argument);
      case 'DATA':
        return yield* this.data();
      case 'AUTH':
        return yield* this.#authenticate(text, argument);
      case 'STARTTLS':
        return yield* this.#secure();
      case 'RSET':
        if ((yield* this.forwardCommand(text)) === 250) this.endTransaction();
        return;
      case 'QUIT':
        yield* this.forwardCommand(text);
        throw new Finished('quit');
      case 'VRFY':
      case 'EXPN':
        // Section 7.3: 252 neither confirms nor denies.
        if (!this.policy.forwardVrfy)
          return this.decline('252 2.5.2 Cannot verify; send some mail and see', verb);
        return void (yield* this.forwardCommand(text));
      case 'NOOP':
      case 'HELP':
        return void (yield* this.forwardCommand(text));
      case 'XCLIENT':
      case 'XFORWARD':
        return this.refuse('550 5.7.0 Not permitted', verb);
      case 'BDAT':
        this.refuse('502 5.5.1 Command not implemented', verb);
        // RFC 3030, section 2: the chunk follows without a pause, and is not commands.
        return yield* this.passBytes(Number.parseInt(argument, 10) || 0, 'client');
      default:
        return this.refuse('500 5.5.1 Command not recognized', 'unknown command');
    }
  }

  *#hello(text: string, verb: string, argument: string): Steps {
    if (!argument.trim()) return this.syntaxError();
    this.server.sendLine(text);
    const first = yield* this.serverLineStart();
    const rewritten = verb === 'EHLO' && first.text.startsWith('250');
    // A greeting that is too long to gather is sent to the client at once, and an empty one takes its place in the
    // reply.
    const sentAhead = rewritten && first.partial;
    if (sentAhead) yield* this.passReplyLine({ ...first, text: `250-${first.text.slice('250 '.length)}` });
    const reply = yield* this.readReply(
      !rewritten,
      sentAhead ? { text: first.text.slice(0, '250 '.length), partial: false } : first,
    );
    if (reply.code === 250) {
      this.state = { name: 'greeted', hello: text };
      this.backendKnowsSize = offersSize(reply.lines);
      const offer = { tls: this.context.tls === 'offered', auth: !this.loginNeedsTls };
      if (rewritten) reply.lines = rewriteEhlo(reply.lines, this.policy, offer);
      if (sentAhead) reply.lines = reply.lines.length > 1 ? reply.lines.slice(1) : ['250 HELP'];
    }
    this.passReply(reply);
  }

  /** Brings a new backend connection to where the dropped one was. A login cannot be repeated, as we keep no secret. */
  *#recover(verb: string, hello: string): Steps {
    if (verb === 'QUIT') {
      this.client.sendLine('221 2.0.0 Bye');
      throw new Finished('quit');
    }
    if (this.authenticated) throw new Hangup('unavailable');
    yield* this.#redial();
    if ((yield* this.askBackend(hello, false)).code !== 250) throw new Hangup('unavailable');
    this.state = { name: 'greeted', hello };
  }

  *#redial(): Steps {
    yield 'redial';
    if ((yield* this.readReply(false)).code !== 220) throw new Hangup('unavailable');
  }

  *#authenticate(text: string, argument: string): Steps {
    if (this.loginNeedsTls)
      return this.refuse('530 5.7.0 Must issue a STARTTLS command first', 'login without TLS');
    if (this.state.name !== 'greeted' || this.authenticated) return this.outOfOrder();
    const [mechanism = '', ...rest] = argument.split(' ');
    if (!canFollowSasl(mechanism)) return this.refuse('504 5.5.4 Mechanism not supported', 'mechanism');
    this.beginLogin(mechanism);
    this.noteSaslResponse(rest.find(Boolean));
    yield* this.beforeLoginLine();
    let reply = yield* this.askBackend(text, true);
    const challenged = reply.code === 334;
    while (reply.code === 334) {
      this.passReply(reply);
      yield* this.answerChallenge(reply.lines.at(-1) ?? '');
      reply = yield* this.readReply(true);
    }
    this.authenticated = reply.code === 235;
    yield* this.endSaslLogin(this.authenticated, { challenged, reply: reply.lines.join() });
    this.passReply(reply);
  }

  /** RFC 3207, section 4.2: both ends forget all that was said in the clear. */
  *#secure(): Steps {
    if (this.context.tls === 'none') return this.refuse('502 5.5.1 Command not implemented', 'STARTTLS');
    if (this.context.tls === 'on') return this.outOfOrder();
    // RSET alone would not undo a login.
    const redials = this.authenticated || this.context.redialAfterTls;
    if (redials) yield* this.leaveBackend('QUIT', /^\d{3}(?!-)/);
    else if ((yield* this.askBackend('RSET', false)).code !== 250) throw new Hangup('unavailable');
    if (this.authenticated) this.observer?.loggedOut();
    [this.state, this.authenticated, this.user] = [{ name: 'connected' }, false, undefined];
    yield* this.startTls('220 2.0.0 Ready to start TLS');
    if (redials) yield* this.#redial();
  }
}

function verbOf(text: string): string {
  return (/^[a-z]+(?=[ \t]|$)/i.exec(text)?.[0] ?? '').toUpperCase();
}
