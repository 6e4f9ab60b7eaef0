import { LIMIT_GOODBYE, type OptionTable, option } from '@portwright/core';
import type { Dialogue, DialogueContext } from '../dialogue/dialogue.ts';
import { idleTimeout } from '../dialogue/dialogue-wrap.ts';
import { MailWrap } from '../mail/mail-wrap.ts';
import { BUSY_GREETING, SESSION_KIND } from '../session.ts';
import { ImapDialogue } from './imap-dialogue.ts';

export const imapOptions = {
  maxLiteralSize: option.size({ help: 'The largest literal after login; 0 is no limit.', default: '100M' }),
  idleTimeout: idleTimeout('30m'),
};

/**
 * A wrapper that follows IMAP.
 *
 * @example
 * await new ImapWrap({ listenPort: 143, destPort: 10143 }).run();
 */
export class ImapWrap extends MailWrap<typeof imapOptions> {
  static override options: OptionTable = imapOptions;

  /** @internal */
  override get [SESSION_KIND](): string | undefined {
    const kind = super[SESSION_KIND];
    return kind && this.dialogue === ImapWrap.prototype.dialogue ? 'imap' : kind;
  }

  /** @internal */
  override get [BUSY_GREETING](): RegExp {
    return /^\* BYE/i;
  }

  /** @internal */
  get [LIMIT_GOODBYE](): string {
    return '* BYE [UNAVAILABLE] Too many connections from your address, try again later\r\n';
  }

  protected override dialogue(context: DialogueContext): Dialogue {
    return new ImapDialogue(context, this.options.maxLiteralSize);
  }
}
