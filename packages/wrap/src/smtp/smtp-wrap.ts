import { LIMIT_GOODBYE, type OptionTable, SERVICES } from '@portwright/core';
import type { Dialogue, DialogueContext } from '../dialogue/dialogue.ts';
import { chooseTest, ENVELOPE_TEST, MailWrap } from '../mail/mail-wrap.ts';
import { bundledView, missing } from '../options.ts';
import { BUSY_GREETING, FILTER_LOG, MODULE_TESTS, SESSION_KIND, TEST_NAMES } from '../session.ts';
import { AddressList, compileAddressFile, warnOfPaths } from './address-list.ts';
import { hasRelayPolicy, type Policy, smtpOptions } from './policy.ts';
import { SmtpDialogue } from './smtp-dialogue.ts';

/**
 * A wrapper that follows SMTP, and decides who may relay.
 *
 * @example
 * await new SmtpWrap({ listenPort: 25, destPort: 10025, relayDomainList: ['example.com'] }).run();
 */
export class SmtpWrap extends MailWrap<typeof smtpOptions> {
  static override options: OptionTable = smtpOptions;

  #policy: Policy | undefined;

  /** @internal */
  override get [SESSION_KIND](): string | undefined {
    const kind = super[SESSION_KIND];
    return kind && this.dialogue === SmtpWrap.prototype.dialogue ? 'smtp' : kind;
  }

  /** @internal */
  override get [BUSY_GREETING](): RegExp {
    return /^421/;
  }

  /** @internal */
  get [LIMIT_GOODBYE](): string {
    return '421 4.7.0 Too many connections from your address, try again later\r\n';
  }

  /** @internal */
  override get [TEST_NAMES](): readonly string[] {
    return [...super[TEST_NAMES], 'testEnvelope'];
  }

  protected override dialogue(context: DialogueContext): Dialogue {
    return new SmtpDialogue(context, this.#policy ?? this.options);
  }

  protected override async loadResources(): Promise<void> {
    await super.loadResources();
    const { cache, warn } = this[SERVICES];
    const options = bundledView(this, smtpOptions)(this.options);
    const files = options.blockAddrFile.map((file) => cache.compile('addresses', file, compileAddressFile));
    this.#policy = { ...options, blockedByFiles: AddressList.fromFiles(files) };
    this[ENVELOPE_TEST] = chooseTest(
      this[MODULE_TESTS],
      'testEnvelope',
      smtpOptions.testEnvelope,
      options.testEnvelope,
    );
    for (const name of ['blockAddrList', 'blockBodyList'] as const)
      for (const warning of warnOfPaths(name, options[name])) warn(warning);
    if (this[FILTER_LOG].warnsOnly && !hasRelayPolicy(options))
      warn(
        'With warnOnly and allowOpenRelay, no test of the wrapper can stop relaying. Make sure that the backend does.',
      );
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
