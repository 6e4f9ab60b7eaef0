/** POP3: RFC 1939, with CAPA (2449), STLS (2595) and AUTH (5034). */

import {
  canFollowSasl,
  type Farewell,
  Finished,
  Hangup,
  isMalformed,
  MAX_SASL_LINE,
  type Steps,
} from '../dialogue/dialogue.ts';
import type { ReplyLine } from '../dialogue/leg.ts';
import { MailDialogue } from '../dialogue/mail-dialogue.ts';
import { userName } from '../dialogue/sasl-user.ts';

/** RFC 2449, section 4: 255 with the CRLF. */
const MAX_COMMAND = 253;

const [LF, CR, DOT] = [10, 13, 46];

/** `named` is the authorization state just after an accepted USER. */
type State = 'authorization' | 'named' | 'transaction';

interface Saved {
  state: State;
  offersApop: boolean;
  backendIsStale: boolean;
  name?: string | undefined;
}

const BEFORE: readonly State[] = ['authorization', 'named'];
const AFTER: readonly State[] = ['transaction'];
const NOTHING = /^ *$/;
const MESSAGE = /^ \d{1,10} *$/;
const MAYBE_MESSAGE = /^( \d{1,10})? *$/;

/** Where each command is allowed, and what may follow its name. */
const COMMANDS = new Map<string, [readonly State[], RegExp]>([
  ['CAPA', [[...BEFORE, ...AFTER], NOTHING]],
  ['QUIT', [[...BEFORE, ...AFTER], NOTHING]],
  ['STLS', [BEFORE, NOTHING]],
  ['USER', [BEFORE, /^ [^ ]/]],
  ['PASS', [['named'], /^ ./]],
  ['APOP', [BEFORE, /^ [^ ]+ [\da-f]{32}$/i]],
  ['AUTH', [BEFORE, /^ [\w-]+( [A-Za-z\d+/=]+)?$/]],
  ['STAT', [AFTER, NOTHING]],
  ['NOOP', [AFTER, NOTHING]],
  ['RSET', [AFTER, NOTHING]],
  ['LIST', [AFTER, MAYBE_MESSAGE]],
  ['UIDL', [AFTER, MAYBE_MESSAGE]],
  ['RETR', [AFTER, MESSAGE]],
  ['DELE', [AFTER, MESSAGE]],
  ['TOP', [AFTER, /^ \d{1,10} \d{1,10} *$/]],
]);
const SUPPORTED =
  /^(TOP|USER|UIDL|RESP-CODES|AUTH-RESP-CODE|LOGIN-DELAY|PIPELINING|EXPIRE|IMPLEMENTATION)( |$)/i;

/** The bracketed codes are RFC 3206's. */
/** RFC 5034, section 4. */
const CHALLENGE = /^\+( |$)/;

const FAREWELLS: Record<Farewell, string> = {
  unavailable: '-ERR [SYS/TEMP] Service not available, try again later',
  shutdown: '-ERR [SYS/TEMP] Service shutting down, try again later',
  // RFC 1939, section 3: the autologout timer closes without a response.
  idle: '',
  errors: '-ERR Too many errors',
  logins: '-ERR [AUTH] Too many failed logins',
};

/** After a login, this dialogue never sends QUIT by itself, because that would commit the client's deletions (RFC 1939, section 6). */
export class Pop3Dialogue extends MailDialogue {
  #state: State = 'authorization';
  #offersApop = false;
  /** The backend connection was made before STLS, and so was told that the client has no TLS. */
  #backendIsStale = false;
  /** The argument of the last USER. */
  #name: string | undefined;

  protected override farewell(reason: Farewell): string {
    return FAREWELLS[reason];
  }

  protected override *converse(): Steps {
    const greeting = yield* this.#passStatus();
    if (!greeting.startsWith('+OK')) return;
    this.#offersApop = /<[^<>]+@[^<>]+>/.test(greeting);
    yield* this.#commands();
  }

  protected override *resumeConversation({ state, offersApop, backendIsStale, name }: Saved): Steps {
    this.#name = name;
    [this.#state, this.#offersApop, this.#backendIsStale] = [state, offersApop, backendIsStale];
    yield* this.#commands();
  }

  *#commands(): Steps {
    for (;;) {
      const resumeState: Saved = {
        state: this.#state,
        offersApop: this.#offersApop,
        backendIsStale: this.#backendIsStale,
        name: this.#name,
      };
      const line = yield* this.nextCommand(MAX_SASL_LINE, { resumeState });
      if (this.exceeds(line, /^AUTH /i.test(line.text) ? MAX_SASL_LINE : MAX_COMMAND)) {
        this.refuse('-ERR Line too long', 'too long');
        continue;
      }
      const text = yield* this.judge(line.text, '-ERR Command refused');
      if (text !== undefined) yield* this.#command(text);
    }
  }

  *#command(text: string): Steps {
    const verb = (/^[a-z]*/i.exec(text)?.[0] ?? '').toUpperCase();
    const rest = text.slice(verb.length);
    const [states, syntax] = COMMANDS.get(verb) ?? [];
    if (!states || isMalformed(text)) return this.refuse('-ERR Unknown command', 'unknown command');
    const login = ['USER', 'PASS', 'APOP', 'AUTH'].includes(verb);
    if (login && this.loginNeedsTls) return this.refuse('-ERR [AUTH] Use STLS first', 'login without TLS');
    if (!states.includes(this.#state)) return this.refuse('-ERR Not valid in this state', 'out of order');
    if (!syntax?.test(rest)) return this.refuse('-ERR Invalid arguments', 'syntax');
    if (verb === 'AUTH' && !canFollowSasl(rest.split(' ')[1] ?? ''))
      return this.refuse('-ERR Mechanism not supported', 'mechanism');
    if (verb === 'STLS') return yield* this.#secure();

    // APOP answers the first greeting, so that connection is kept for as long as the client might use it.
    if (
      this.#backendIsStale &&
      verb !== 'APOP' &&
      (login || !this.#offersApop) &&
      this.#state === 'authorization'
    )
      yield* this.#redial();

    if (login) return yield* this.#login(verb, text);
    // Trailing blanks must not turn a listing into something else.
    this.server.sendLine(text.trimEnd());
    const status = yield* this.#passStatus();
    if (verb === 'QUIT') throw new Finished('quit');
    if (!status.startsWith('+OK')) return;
    this.midReply = true;
    if (verb === 'CAPA') yield* this.#passCapabilities();
    else if (verb === 'RETR' || verb === 'TOP' || (/^(LIST|UIDL)$/.test(verb) && !rest.trim()))
      yield* this.#passBody();
    this.midReply = false;
  }

  *#login(verb: string, text: string): Steps {
    const [, first = '', second] = text.split(' ');
    if (verb === 'USER') this.#name = userName(text.slice('USER '.length));
    if (verb === 'AUTH') this.beginLogin(first);
    else this.beginLogin(verb === 'APOP' ? verb : 'USER', verb === 'APOP' ? userName(first) : this.#name);
    if (verb === 'AUTH') this.noteSaslResponse(second);
    yield* this.beforeLoginLine();
    this.server.sendLine(text);
    let line = yield* this.#status();
    const challenged = CHALLENGE.test(line.text);
    while (verb === 'AUTH' && CHALLENGE.test(line.text)) {
      yield* this.passReplyLine(line);
      yield* this.answerChallenge(line.text);
      line = yield* this.#status();
    }
    const [ok, reply] = [line.text.startsWith('+OK'), line.text];
    this.#state = !ok ? 'authorization' : verb === 'USER' ? 'named' : 'transaction';
    if (verb === 'AUTH') yield* this.endSaslLogin(ok, { challenged, reply });
    else if (verb === 'USER' && ok) this.pauseLogin();
    else yield* this.endLogin(ok, reply);
    yield* this.passReplyLine(line);
  }

  /** RFC 2595, section 4. The backend keeps its greeting, which APOP needs, and gets no PASS without a new USER. */
  *#secure(): Steps {
    if (this.context.tls !== 'offered') return this.refuse('-ERR STLS not available', 'STLS');
    this.#state = 'authorization';
    yield* this.startTls('+OK Begin TLS negotiation');
    this.#backendIsStale = this.context.redialAfterTls === true;
  }

  *#redial(): Steps {
    this.#backendIsStale = false;
    yield* this.leaveBackend('QUIT', /^/);
    yield 'redial';
    if (!(yield* this.#skipLine()).startsWith('+OK')) throw new Hangup('unavailable');
  }

  /** Returns the line, or the start of a long one. */
  *#skipLine(): Steps<string> {
    const line = yield* this.serverLineStart();
    yield* this.passReplyLine(line, true);
    return line.text;
  }

  *#status(): Steps<ReplyLine> {
    const line = yield* this.serverLineStart();
    if (!/^(\+|-ERR)/.test(line.text)) throw new Hangup('unavailable');
    return line;
  }

  *#passStatus(): Steps<string> {
    const line = yield* this.#status();
    yield* this.passReplyLine(line);
    return line.text;
  }

  *#passCapabilities(): Steps {
    for (let line = yield* this.serverLineStart(); line.text !== '.'; line = yield* this.serverLineStart()) {
      const { text } = line;
      const hidden = this.loginNeedsTls && /^(USER|SASL)\b/i.test(text);
      const mechanisms =
        !hidden && /^SASL /i.test(text) ? text.split(' ').slice(1).filter(canFollowSasl) : [];
      if (mechanisms.length > 0) this.client.sendLine(`SASL ${mechanisms.join(' ')}`);
      yield* this.passReplyLine(line, hidden || !SUPPORTED.test(text));
    }
    if (this.context.tls === 'offered' && this.#state !== 'transaction') this.client.sendLine('STLS');
    this.client.sendLine('.');
  }

  /**
   * Passes a multi-line body on unchanged, up to and including the line that holds only a dot (RFC 1939, section 3).
   */
  *#passBody(): Steps {
    const { inbox } = this.server;
    let seen: 'text' | 'line start' | 'dot' | 'dot cr' | 'end' = 'line start';
    for (;;) {
      const bytes = inbox.peek();
      let at = 0;
      while (at < bytes.length && seen !== 'end') {
        if (seen === 'text') {
          const lf = bytes.indexOf(LF, at);
          at = lf < 0 ? bytes.length : lf + 1;
          if (lf >= 0) seen = 'line start';
          continue;
        }
        const byte = bytes[at++];
        if (byte === LF) seen = seen === 'line start' ? seen : 'end';
        else if (seen === 'line start') seen = byte === DOT ? 'dot' : 'text';
        else seen = seen === 'dot' && byte === CR ? 'dot cr' : 'text';
      }
      this.client.send(inbox.take(at));
      if (seen === 'end') return;
      yield* this.moreFrom('server');
    }
  }
}
