import { COUNT_BAD_COMMAND, Dialogue, Hangup, MAX_REPLY_LINE, type Steps } from './dialogue.ts';
import { type ReplyLine, TAKE_LINE_START } from './leg.ts';

/** The `Hangup` that ends a wait which `waitLimit` had shortened. */
export class WaitExpired extends Hangup {}

/** What the SMTP, POP3 and IMAP dialogues share. It is not in `Dialogue`, whose subclasses may use any name. */
export abstract class MailDialogue extends Dialogue {
  /** In seconds. While it is set, a wait that takes longer throws `WaitExpired`. */
  waitLimit: number | undefined;

  /** Counts a refused SASL exchange as a failed login, or as a bad command if no password can have been tried. */
  protected saslFailed(exchange: { initialResponse: boolean; challenged: boolean; reply: string }): void {
    const aboutMechanism = /^504|mechanism|authentication type/i.test(exchange.reply);
    if (!exchange.challenged && (!exchange.initialResponse || aboutMechanism)) this[COUNT_BAD_COMMAND]();
    else this.loginFailed();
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
