/** MAIL, RCPT and DATA (RFC 5321, section 3.3), with the wrapper's policy for each. */

import {
  type DialogueContext,
  Finished,
  FOLLOW_VERDICT,
  Hangup,
  MAIL_FACTS,
  type Steps,
  WOULD_FILTER,
} from '../dialogue/dialogue.ts';
import type { MailFacts } from '../filter-log.ts';
import { type Fault, MessageScanner } from './message-scanner.ts';
import { addressOf, formatCommand, type Path, parsePath } from './path.ts';
import { blockingEntry, isPostmaster, mayDeliver, type Policy } from './policy.ts';
import { type Reply, SmtpReplies } from './smtp-replies.ts';

/** How long a client may be silent after what it may have meant for the end of its message. */
const BARE_END_SECONDS = 1;
/** The log names this many of a message's recipients, and counts all. */
const MAX_NAMED_RECIPIENTS = 100;
/** Of a peer's text that is no address, the log has this much. */
const MAX_LOGGED_LENGTH = 320;

const REFUSALS = { 'FROM:': '550 5.7.1 Sender refused', 'TO:': '550 5.7.1 Recipient refused' };
const FAULTS: Record<Fault, { reply: string; rule: string }> = {
  'too big': { reply: '552 5.3.4 Message too big', rule: 'maxMsgSize' },
  blocked: { reply: '550 5.7.1 Message content refused', rule: 'blockBodyList' },
  'bare line ending': {
    reply: '550 5.6.0 Message has a lone dot beside a bare CR or LF; lines must end in CRLF',
    rule: 'protocol',
  },
};

/** `hello` is the command that the backend accepted, kept to introduce the client to a new backend connection. */
export type State =
  | { name: 'connected' }
  | { name: 'greeted'; hello: string }
  /** A state from an earlier release has no `named`. */
  | { name: 'mail'; hello: string; sender: Path; recipients: number; named?: string[] }
  /** The backend connection was dropped, to be rid of half a message. */
  | { name: 'dropped'; hello: string };

type Keyword = keyof typeof REFUSALS;

export abstract class SmtpTransaction extends SmtpReplies {
  protected readonly policy: Policy;
  protected state: State = { name: 'connected' };
  protected authenticated = false;
  protected backendKnowsSize = false;
  /** The command that is being answered, and the state that it found. */
  #command: { verb: string; argument: string; state: State } | undefined;
  /** The sender of a transaction that has moved here, until the new rules have let it pass. */
  #uncheckedSender: Path | undefined;

  constructor(context: DialogueContext, policy: Policy) {
    super(context);
    this.policy = policy;
  }

  protected beginCommand(verb: string, argument: string): void {
    this.#command = { verb, argument, state: this.state };
  }

  protected continueAfterMove(state: State): void {
    this.state = state;
    if (state.name === 'mail') this.#uncheckedSender = state.sender;
  }

  protected *mail(argument: string, isTested = false): Steps {
    const { state, policy } = this;
    if (state.name !== 'greeted') return this.outOfOrder();
    const path = parsePath(argument, 'FROM:');
    const size = path?.parameters.get('SIZE')?.value ?? '0';
    if (!path || !/^\d{1,20}$/.test(size)) return this.syntaxError();
    if (path.parameters.get('BODY')?.value.toUpperCase() === 'BINARYMIME')
      return this.refuse('555 5.5.4 Not supported', 'BINARYMIME');
    if (Number(size) > (policy.maxMsgSize || Infinity)) return this.#refuseMessage('too big');
    if (this.#isBlocked(path, 'FROM:')) return;
    const verdict = isTested || (yield* this.#testEnvelope('FROM:', path, path));
    if (verdict !== true) return verdict === false ? undefined : yield* this.mail(verdict, true);
    // If only we offer SIZE, the backend would not know the parameter.
    if (policy.maxMsgSize > 0 && !this.backendKnowsSize) path.parameters.delete('SIZE');
    const { code } = yield* this.#forward(formatCommand('MAIL FROM:', path));
    if (code === 250)
      this.state = { name: 'mail', hello: state.hello, sender: path, recipients: 0, named: [] };
  }

  protected *recipient(argument: string, isTested = false): Steps {
    const { state, policy } = this;
    if (state.name !== 'mail') return this.outOfOrder();
    if (this.#isSenderBlockedNow(state.sender)) return;
    const path = parsePath(argument, 'TO:');
    if (!path?.local) return this.syntaxError();
    // Section 4.5.3.1.10: 452 has the client send the rest in another transaction.
    if (state.recipients >= (policy.maxRcpt || Infinity))
      return this.#refuseBy('maxRcpt', '452 4.5.3 Too many recipients', 'maxRcpt');
    if (!isPostmaster(policy, path)) {
      if (this.#isBlocked(path, 'TO:')) return;
      if (!this.authenticated && !mayDeliver(policy, path, this.context.peerAddr))
        return this.#refuseBy('relay', '554 5.7.1 Relay access denied', 'relay');
    }
    const verdict = isTested || (yield* this.#testEnvelope('TO:', state.sender, path));
    if (verdict !== true) return verdict === false ? undefined : yield* this.recipient(verdict, true);
    if ((yield* this.#forward(formatCommand('RCPT TO:', path))).code >= 300) return;
    if (++state.recipients <= MAX_NAMED_RECIPIENTS) state.named?.push(addressOf(path));
  }

  protected *data(): Steps {
    const { state } = this;
    if (state.name !== 'mail') return this.outOfOrder();
    if (this.#isSenderBlockedNow(state.sender)) return;
    if (state.recipients === 0) return this.decline('554 5.5.1 No valid recipients', 'no recipients');
    if ((yield* this.#forward('DATA')).code !== 354) return;

    const wouldFilter = this.context[WOULD_FILTER];
    const message = new MessageScanner(this.policy, wouldFilter === undefined);
    for (;;) {
      const content = message.take(this.client.inbox);
      if (!message.fault) this.server.send(content);
      else if (this.state.name !== 'dropped') {
        // SMTP has no way to take a message back, but none is delivered without its final dot.
        this.state = { name: 'dropped', hello: state.hello };
        yield 'drop';
      }
      if (message.done) break;
      if (this.server.ended) throw new Hangup('unavailable');
      yield* message.sawBareEnd ? this.#moreAfterBareEnd() : this.moreFrom('client');
    }
    const { fault, blockedBy: entry, size: bytes } = message;
    if (fault) return this.#refuseMessage(fault, fault === 'blocked' ? entry : undefined);
    if (entry)
      wouldFilter?.('answered', 'blocked', this[MAIL_FACTS]('blockBodyList', FAULTS.blocked.reply, entry));
    const { code, lines } = yield* this.#forward('.');
    const [, queueId] = /(?:queued as |\bid=)([\w.-]{1,64})/i.exec(lines.join()) ?? [];
    if (code < 300)
      this.observer?.passedOn({ ...this.#envelope(), recipients: state.recipients, bytes, queueId });
    this.endTransaction();
  }

  protected endTransaction(): void {
    if (this.state.name === 'mail') this.state = { name: 'greeted', hello: this.state.hello };
  }

  protected syntaxError(): void {
    this.refuse('501 5.5.4 Syntax error in arguments', 'syntax');
  }

  protected outOfOrder(): void {
    this.refuse('503 5.5.1 Bad sequence of commands', 'out of order');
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
      this.#refuseMessage('bare line ending');
      throw new Finished('a bare line ending');
    } finally {
      this.waitLimit = undefined;
    }
  }

  *#forward(command: string): Steps<Reply> {
    const reply = yield* this.askBackend(command, true);
    const facts = reply.code >= 400 && this[MAIL_FACTS]('backend', reply.lines[0] ?? String(reply.code));
    if (facts) this.observer?.refusedByBackend(facts);
    this.passReply(reply);
    return reply;
  }

  // The policy.

  /** If the address is on a block list, this refuses the command, unless the wrapper only warns. */
  #isBlocked(path: Path, keyword: Keyword): boolean {
    const { rule, entry } = blockingEntry(this.policy, path) ?? {};
    if (!rule) return false;
    const [reason, wouldFilter] = [
      keyword === 'TO:' ? 'blocked recipient' : 'blocked sender',
      this.context[WOULD_FILTER],
    ];
    if (wouldFilter) wouldFilter('answered', reason, this[MAIL_FACTS](rule, REFUSALS[keyword], entry));
    else this.#refuseBy(rule, REFUSALS[keyword], reason, entry);
    return !wouldFilter;
  }

  #isSenderBlockedNow(sender: Path): boolean {
    if (sender === this.#uncheckedSender && this.#isBlocked(sender, 'FROM:')) return true;
    this.#uncheckedSender = undefined;
    return false;
  }

  /** Returns whether the command goes on, or the argument that takes the place of its own. */
  *#testEnvelope(keyword: Keyword, sender: Path, path: Path): Steps<boolean | string> {
    const test = this.observer?.testEnvelope;
    if (!test) return true;
    const { helo = '', user } = this.#envelope();
    const envelope = {
      from: addressOf(sender),
      to: keyword === 'TO:' ? addressOf(path) : undefined,
      helo,
      user,
    };
    const decision = this[FOLLOW_VERDICT](
      yield* this.waitFor(() => test(envelope)),
      'testEnvelope',
      REFUSALS[keyword],
    );
    if (decision?.replacement === undefined) return !decision;
    const text = Buffer.from(decision.replacement).toString('latin1');
    const [, whole] = /^(?:MAIL|RCPT) +((?:FROM|TO):.*)$/i.exec(text) ?? [];
    const parameters = [...path.parameters.values()].map(({ word }) => word);
    const argument = whole ?? [`${keyword}<${text}>`, ...parameters].join(' ');
    this.beginCommand(keyword === 'TO:' ? 'RCPT' : 'MAIL', argument);
    return argument;
  }

  // The log.

  #refuseMessage(fault: Fault, entry?: string): void {
    this.#refuseBy(FAULTS[fault].rule, FAULTS[fault].reply, fault, entry);
  }

  #refuseBy(rule: string, reply: string, reason: string, entry?: string): void {
    this.client.sendLine(reply);
    this.context.filtered('answered', reason, this[MAIL_FACTS](rule, reply, entry));
  }

  protected override [MAIL_FACTS](rule: string, reply = '', entry?: string): MailFacts | undefined {
    if (!['MAIL', 'RCPT', 'DATA'].includes(this.#command?.verb ?? '')) return undefined;
    // The rest of a reply may quote the message.
    const [, code, enhanced] = /^(\d{3})(?:[ -](\d\.\d{1,3}\.\d{1,3}))?/.exec(reply) ?? [];
    return { rule, entry, status: enhanced ? `${code} ${enhanced}` : code, ...this.#envelope() };
  }

  /** The envelope as far as the present command has it. */
  #envelope(): Pick<MailFacts, 'from' | 'to' | 'helo' | 'user'> {
    const { verb, argument = '', state = this.state } = this.#command ?? {};
    const given = (keyword: Keyword): string => {
      const path = parsePath(argument, keyword);
      return path ? addressOf(path) : shown(argument);
    };
    const open = state.name === 'mail' ? state : undefined;
    return {
      from: verb === 'MAIL' ? given('FROM:') : open && addressOf(open.sender),
      to: verb === 'RCPT' ? given('TO:') : verb === 'DATA' ? open?.named : undefined,
      helo: 'hello' in state ? shown(state.hello.slice('HELO '.length).trim()) : undefined,
      user: this.user,
    };
  }
}

function shown(bytes: string): string {
  return Buffer.from(bytes, 'latin1').toString().slice(0, MAX_LOGGED_LENGTH);
}
