/** SMTP: RFC 5321, with PIPELINING (2920), SIZE (1870), STARTTLS (3207), AUTH (4954) and SMTPUTF8 (6531). */

import {
  canFollowSasl,
  type DialogueContext,
  type Farewell,
  Hangup,
  isMalformed,
  MAX_SASL_LINE,
  type Steps,
} from '../dialogue/dialogue.ts';
import { offersSize, rewriteEhlo } from './extensions.ts';
import { type Fault, MessageScanner } from './message-scanner.ts';
import { formatCommand, type Path, parsePath } from './path.ts';
import { isBlocked, isPostmaster, mayDeliver, type Policy } from './policy.ts';
import { SmtpReplies } from './smtp-replies.ts';

/** Section 4.5.3.1.4 gives 512 with the CRLF. The extensions' parameters lengthen MAIL and RCPT. */
const LINE_LIMITS = new Map([
  ['MAIL', 1200],
  ['RCPT', 1200],
  ['AUTH', MAX_SASL_LINE],
]);
const DEFAULT_LIMIT = 510;
/** How long a client may be silent after what it may have meant for the end of its message. */
const BARE_END_SECONDS = 1;

const FAREWELLS: Record<Farewell, string> = {
  unavailable: '421 4.3.0 Service not available, try again later',
  shutdown: '421 4.3.2 Service shutting down, try again later',
  idle: '421 4.4.2 Timeout',
  errors: '421 4.7.0 Too many errors',
  logins: '421 4.7.0 Too many failed logins',
};
const FAULTS: Record<Fault, string> = {
  'too big': '552 5.3.4 Message too big',
  blocked: '550 5.7.1 Message content refused',
  'bare line ending': '550 5.6.0 Message has a lone dot beside a bare CR or LF; lines must end in CRLF',
};

/** `hello` is the command that the backend accepted, kept to introduce the client to a new backend connection. */
type State =
  | { name: 'connected' }
  | { name: 'greeted'; hello: string }
  | { name: 'mail'; hello: string; sender: Path; recipients: number }
  /** The backend connection was dropped, to be rid of half a message. */
  | { name: 'dropped'; hello: string };

interface Saved {
  state: State;
  authenticated: boolean;
  backendKnowsSize: boolean;
}

export class SmtpDialogue extends SmtpReplies {
  readonly #policy: Policy;
  #state: State = { name: 'connected' };
  #authenticated = false;
  #backendKnowsSize = false;
  /** The sender of a transaction that has moved here, if the new rules block it. */
  #blockedSender: Path | undefined;

  constructor(context: DialogueContext, policy: Policy) {
    super(context);
    this.#policy = policy;
  }

  protected override farewell(reason: Farewell): string {
    return FAREWELLS[reason];
  }

  protected override *unsolicited(): Steps {
    // The client must not take this for the reply to a command that it has just sent.
    const reply = yield* this.readReply(false);
    if (reply.code >= 400) this.passReply(reply);
    throw new Hangup(reply.code >= 400 ? undefined : 'unavailable');
  }

  protected override *converse(): Steps {
    this.passReply(yield* this.readReply(true));
    yield* this.#commands();
  }

  protected override *resumeConversation({ state, authenticated, backendKnowsSize }: Saved): Steps {
    [this.#state, this.#authenticated, this.#backendKnowsSize] = [state, authenticated, backendKnowsSize];
    if (state.name === 'mail' && isBlocked(this.#policy, state.sender)) this.#blockedSender = state.sender;
    yield* this.#commands();
  }

  *#commands(): Steps {
    for (;;) {
      const resumeState: Saved = {
        state: this.#state,
        authenticated: this.#authenticated,
        backendKnowsSize: this.#backendKnowsSize,
      };
      const line = yield* this.nextCommand(MAX_SASL_LINE, { resumeState });
      if (this.exceeds(line, LINE_LIMITS.get(verbOf(line.text)) ?? DEFAULT_LIMIT)) {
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
    if (argument.trim() && ['DATA', 'RSET', 'STARTTLS'].includes(verb)) return this.#syntax();
    if (this.#state.name === 'dropped') yield* this.#recover(verb, this.#state.hello);
    switch (verb) {
      case 'EHLO':
      case 'HELO':
        return yield* this.#hello(text, verb, argument);
      case 'MAIL':
        return yield* this.#mail(argument);
      case 'RCPT':
        return yield* this.#recipient(argument);
      case 'DATA':
        return yield* this.#data();
      case 'AUTH':
        return yield* this.#authenticate(text, argument);
      case 'STARTTLS':
        return yield* this.#secure();
      case 'RSET':
        if ((yield* this.forwardCommand(text)) === 250) this.#endTransaction();
        return;
      case 'QUIT':
        yield* this.forwardCommand(text);
        throw new Hangup();
      case 'VRFY':
      case 'EXPN':
        // Section 7.3: 252 neither confirms nor denies.
        if (!this.#policy.forwardVrfy)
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
    if (!argument.trim()) return this.#syntax();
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
      this.#state = { name: 'greeted', hello: text };
      this.#backendKnowsSize = offersSize(reply.lines);
      const offer = { tls: this.context.tls === 'offered', auth: !this.loginNeedsTls };
      if (rewritten) reply.lines = rewriteEhlo(reply.lines, this.#policy, offer);
      if (sentAhead) reply.lines = reply.lines.length > 1 ? reply.lines.slice(1) : ['250 HELP'];
    }
    this.passReply(reply);
  }

  *#mail(argument: string): Steps {
    const state = this.#state;
    if (state.name !== 'greeted') return this.#outOfOrder();
    const path = parsePath(argument, 'FROM:');
    const size = path?.parameters.get('SIZE')?.value ?? '0';
    if (!path || !/^\d{1,20}$/.test(size)) return this.#syntax();
    if (path.parameters.get('BODY')?.value.toUpperCase() === 'BINARYMIME')
      return this.refuse('555 5.5.4 Not supported', 'BINARYMIME');
    if (Number(size) > (this.#policy.maxMsgSize || Infinity))
      return this.decline(FAULTS['too big'], 'too big');
    if (isBlocked(this.#policy, path)) return this.#refuseSender();
    // If only we offer SIZE, the backend would not know the parameter.
    if (this.#policy.maxMsgSize > 0 && !this.#backendKnowsSize) path.parameters.delete('SIZE');
    const code = yield* this.forwardCommand(formatCommand('MAIL FROM:', path));
    if (code === 250) this.#state = { name: 'mail', hello: state.hello, sender: path, recipients: 0 };
  }

  *#recipient(argument: string): Steps {
    const state = this.#state;
    const policy = this.#policy;
    if (state.name !== 'mail') return this.#outOfOrder();
    if (state.sender === this.#blockedSender) return this.#refuseSender();
    const path = parsePath(argument, 'TO:');
    if (!path?.local) return this.#syntax();
    // Section 4.5.3.1.10: 452 has the client send the rest in another transaction.
    if (state.recipients >= (policy.maxRcpt || Infinity))
      return this.decline('452 4.5.3 Too many recipients', 'maxRcpt');
    if (!isPostmaster(policy, path)) {
      if (isBlocked(policy, path)) return this.decline('550 5.7.1 Recipient refused', 'blocked recipient');
      if (!this.#authenticated && !mayDeliver(policy, path, this.context.peerAddr)) {
        return this.decline('554 5.7.1 Relay access denied', 'relay');
      }
    }
    if ((yield* this.forwardCommand(formatCommand('RCPT TO:', path))) < 300) state.recipients++;
  }

  *#data(): Steps {
    const state = this.#state;
    if (state.name !== 'mail') return this.#outOfOrder();
    if (state.sender === this.#blockedSender) return this.#refuseSender();
    if (state.recipients === 0) return this.decline('554 5.5.1 No valid recipients', 'no recipients');
    if ((yield* this.forwardCommand('DATA')) !== 354) return;

    const message = new MessageScanner(this.#policy);
    for (;;) {
      const content = message.take(this.client.inbox);
      if (!message.fault) this.server.send(content);
      else if (this.#state.name !== 'dropped') {
        // SMTP has no way to take a message back, but none is delivered without its final dot.
        this.#state = { name: 'dropped', hello: state.hello };
        yield 'drop';
      }
      if (message.done) break;
      if (this.server.ended) throw new Hangup('unavailable');
      yield* message.sawBareEnd ? this.#moreAfterBareEnd() : this.moreFrom('client');
    }
    if (message.fault) return this.decline(FAULTS[message.fault], message.fault);
    yield* this.forwardCommand('.');
    this.#endTransaction();
  }

  /**
   * Waits for more after a bare end of message. If none comes, the client is waiting for a reply and gets one. What it
   * sends after that cannot be trusted to be commands.
   */
  *#moreAfterBareEnd(): Steps {
    this.waitLimit = BARE_END_SECONDS;
    try {
      yield* this.moreFrom('client');
    } catch (thrown) {
      if (!(thrown instanceof Hangup)) throw thrown;
      this.decline(FAULTS['bare line ending'], 'bare line ending');
      throw new Hangup();
    } finally {
      this.waitLimit = undefined;
    }
  }

  /** Brings a new backend connection to where the dropped one was. A login cannot be repeated, as we keep no secret. */
  *#recover(verb: string, hello: string): Steps {
    if (verb === 'QUIT') {
      this.client.sendLine('221 2.0.0 Bye');
      throw new Hangup();
    }
    if (this.#authenticated) throw new Hangup('unavailable');
    yield* this.#redial();
    if ((yield* this.askBackend(hello, false)).code !== 250) throw new Hangup('unavailable');
    this.#state = { name: 'greeted', hello };
  }

  *#redial(): Steps {
    yield 'redial';
    if ((yield* this.readReply(false)).code !== 220) throw new Hangup('unavailable');
  }

  *#authenticate(text: string, argument: string): Steps {
    if (this.loginNeedsTls)
      return this.refuse('530 5.7.0 Must issue a STARTTLS command first', 'login without TLS');
    if (this.#state.name !== 'greeted' || this.#authenticated) return this.#outOfOrder();
    if (!canFollowSasl(argument.split(' ')[0] ?? ''))
      return this.refuse('504 5.5.4 Mechanism not supported', 'mechanism');
    const first = yield* this.askBackend(text, true);
    let code = this.passReply(first);
    while (code === 334) {
      yield* this.passSaslResponse();
      code = this.passReply(yield* this.readReply(true));
    }
    if (code === 235) this.#authenticated = true;
    else
      this.saslFailed({
        initialResponse: argument.trim().includes(' '),
        challenged: first.code === 334,
        reply: first.lines.join(),
      });
  }

  /** RFC 3207, section 4.2: both ends forget all that was said in the clear. */
  *#secure(): Steps {
    if (this.context.tls === 'none') return this.refuse('502 5.5.1 Command not implemented', 'STARTTLS');
    if (this.context.tls === 'on') return this.#outOfOrder();
    // RSET alone would not undo a login.
    const { redialAfterTls } = this.context;
    if (this.#authenticated && !redialAfterTls) yield* this.#redial();
    else if ((yield* this.askBackend('RSET', false)).code !== 250) throw new Hangup('unavailable');
    this.#state = { name: 'connected' };
    this.#authenticated = false;
    yield* this.startTls('220 2.0.0 Ready to start TLS');
    if (redialAfterTls) yield* this.#redial();
  }

  #endTransaction(): void {
    if (this.#state.name === 'mail') this.#state = { name: 'greeted', hello: this.#state.hello };
  }

  #refuseSender(): void {
    this.decline('550 5.7.1 Sender refused', 'blocked sender');
  }

  #syntax(): void {
    this.refuse('501 5.5.4 Syntax error in arguments', 'syntax');
  }

  #outOfOrder(): void {
    this.refuse('503 5.5.1 Bad sequence of commands', 'out of order');
  }
}

function verbOf(text: string): string {
  return (/^[a-z]+(?=[ \t]|$)/i.exec(text)?.[0] ?? '').toUpperCase();
}
