import type { OptionTable } from '@portwright/core';
import type { Dialogue, DialogueContext } from '../dialogue/dialogue.ts';
import { DialogueWrap } from '../dialogue/dialogue-wrap.ts';
import { missing } from '../options.ts';
import { BUSY_GREETING, SESSION_KIND } from '../session.ts';
import { hasRelayPolicy, smtpOptions } from './policy.ts';
import { SmtpDialogue } from './smtp-dialogue.ts';

/**
 * A wrapper that follows SMTP, and decides who may relay.
 *
 * @example
 * await new SmtpWrap({ listenPort: 25, destPort: 10025, relayDomainList: ['example.com'] }).run();
 */
export class SmtpWrap extends DialogueWrap<typeof smtpOptions> {
  static override options: OptionTable = smtpOptions;

  /** @internal */
  override get [SESSION_KIND](): string | undefined {
    const kind = super[SESSION_KIND];
    return kind && this.dialogue === SmtpWrap.prototype.dialogue ? 'smtp' : kind;
  }

  /** @internal */
  override get [BUSY_GREETING](): RegExp {
    return /^421/;
  }

  protected override dialogue(context: DialogueContext): Dialogue {
    return new SmtpDialogue(context, this.options);
  }

  protected override settleOptions(given: this['options']): this['options'] {
    const options = super.settleOptions(given);
    if (!hasRelayPolicy(options) && !options.allowOpenRelay) {
      missing(
        "A backend that trusts the wrapper's address would be an open relay. Set relayDomainList or relayIpList, or else allowOpenRelay.",
      );
    }
    return options;
  }
}
