import { Hangup, type Steps } from '../dialogue/dialogue.ts';
import type { ReplyLine } from '../dialogue/leg.ts';
import { MailDialogue } from '../dialogue/mail-dialogue.ts';

/** More lines than this of one reply are not gathered, but streamed. */
const MAX_REPLY_LINES = 200;

export interface Reply {
  code: number;
  /** The lines that have not been streamed to the client already. */
  lines: string[];
}

/** Reads an SMTP backend's replies (RFC 5321), and passes them on to the client. */
export abstract class SmtpReplies extends MailDialogue {
  protected *forwardCommand(command: string): Steps<number> {
    return this.passReply(yield* this.askBackend(command, true));
  }

  protected *askBackend(command: string, forClient: boolean): Steps<Reply> {
    this.server.sendLine(command);
    return yield* this.readReply(forClient);
  }

  /**
   * Reads a reply. A hyphen after the code means that more lines follow (section 4.2.1). A reply that is too long to
   * gather is streamed if it is `forClient`, and is cut otherwise.
   */
  protected *readReply(forClient: boolean, first?: ReplyLine): Steps<Reply> {
    const lines: string[] = [];
    for (let line = first ?? (yield* this.serverLineStart()); ; line = yield* this.serverLineStart()) {
      if (!/^[2-5]\d\d([ -]|$)/.test(line.text)) throw new Hangup('unavailable');
      const last = line.text[3] !== '-';
      const streamed = forClient && (line.partial || lines.length >= MAX_REPLY_LINES);
      if (streamed) for (const text of lines.splice(0)) this.client.sendLine(text);
      else if (last || lines.length < MAX_REPLY_LINES) lines.push(line.text);
      this.midReply ||= streamed;
      yield* this.passReplyLine(line, !streamed);
      if (!last) continue;
      this.midReply = false;
      return { code: Number(line.text.slice(0, 3)), lines };
    }
  }

  protected passReply({ code, lines }: Reply): number {
    if (lines.length > 0) this.client.sendLine(lines.join('\r\n'));
    if (code === 421) throw new Hangup();
    return code;
  }
}
