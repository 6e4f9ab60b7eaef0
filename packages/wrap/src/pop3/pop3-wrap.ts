import { LIMIT_GOODBYE, type OptionTable } from '@portwright/core';
import type { Dialogue, DialogueContext } from '../dialogue/dialogue.ts';
import { idleTimeout } from '../dialogue/dialogue-wrap.ts';
import { MailWrap } from '../mail/mail-wrap.ts';
import { BUSY_GREETING, SESSION_KIND } from '../session.ts';
import { Pop3Dialogue } from './pop3-dialogue.ts';

export const pop3Options = { idleTimeout: idleTimeout('10m') };

/**
 * A wrapper that follows POP3.
 *
 * @example
 * await new Pop3Wrap({ listenPort: 110, destPort: 10110 }).run();
 */
export class Pop3Wrap extends MailWrap<typeof pop3Options> {
  static override options: OptionTable = pop3Options;

  /** @internal */
  override get [SESSION_KIND](): string | undefined {
    const kind = super[SESSION_KIND];
    return kind && this.dialogue === Pop3Wrap.prototype.dialogue ? 'pop3' : kind;
  }

  /** @internal */
  override get [BUSY_GREETING](): RegExp {
    return /^-ERR/;
  }

  /** @internal */
  get [LIMIT_GOODBYE](): string {
    return '-ERR [SYS/TEMP] Too many connections from your address, try again later\r\n';
  }

  protected override dialogue(context: DialogueContext): Dialogue {
    return new Pop3Dialogue(context);
  }
}
