import { addedLater, type Option, type OptionTable, OWN_CLUSTER, option, SERVICES } from '@portwright/core';
import { DialogueWrap } from '../dialogue/dialogue-wrap.ts';
import { MAIL_OBSERVER, type MailObserver } from '../dialogue/mail-observer.ts';
import { bundledView, concrete, conflict } from '../options.ts';
import { FILTER_LOG, MODULE_TESTS, TEST_NAMES } from '../session.ts';
import { type ModuleTests, testFrom } from '../test-module.ts';
import type { LineContext } from '../verdict.ts';
import { LoginLimit, type LoginRate, parseLoginRate } from './login-limit.ts';
import { type EnvelopeTest, type LoginListener, MailSession } from './mail-session.ts';

export const mailOptions = addedLater({
  maxLoginFailuresPerIp: option.custom<string | 0, LoginRate | undefined>(
    {
      help: 'Failed logins from one address, over all connections and workers, such as `10/10m`.',
      placeholder: 'n/time',
    },
    parseLoginRate,
  ),
  onLogin: option.callback<LoginListener>("Hears each login's result."),
});

type MailTable = typeof mailOptions;

/** The key of the `testEnvelope` in use. Only the SMTP wrapper sets it. */
export const ENVELOPE_TEST: unique symbol = Symbol('envelopeTest');

/** Returns the test that the option or the `tests` module gives. */
export function chooseTest<Test>(
  module: ModuleTests,
  name: string,
  declared: Option<unknown, Test>,
  given: Test,
): Test {
  const exported = testFrom(module, name, declared);
  if (given && exported) conflict(`${name} and the tests module both give that function. Keep one.`);
  return exported ?? given;
}

/** What the SMTP, POP3 and IMAP wrappers share: the log of logins, their limit, and `onLogin`. */
export abstract class MailWrap<Own = unknown> extends DialogueWrap<MailTable & Own> {
  static override options: OptionTable = mailOptions;

  /** @internal */
  protected [ENVELOPE_TEST]: EnvelopeTest | undefined;
  #onLogin: LoginListener | undefined;
  #rate: LoginRate | undefined;

  /** @internal */
  override get [TEST_NAMES](): readonly string[] {
    return ['testLine', 'onLogin'];
  }

  /** @internal */
  override [MAIL_OBSERVER](lines: LineContext): MailObserver {
    const [{ peerAddr }, rate] = [lines.client, this.#rate];
    return new MailSession(lines, {
      log: this.log,
      filterLog: this[FILTER_LOG],
      limit:
        rate && peerAddr !== undefined ? new LoginLimit(this[OWN_CLUSTER].store, rate, peerAddr) : undefined,
      testEnvelope: this[ENVELOPE_TEST],
      onLogin: this.#onLogin,
    });
  }

  protected override async loadResources(): Promise<void> {
    await super.loadResources();
    const options = this[SERVICES].builtIn(bundledView(this, mailOptions)(concrete<MailTable>(this.options)));
    this.#onLogin = chooseTest(this[MODULE_TESTS], 'onLogin', mailOptions.onLogin, options.onLogin);
    this.#rate = options.maxLoginFailuresPerIp;
    if (this.#rate && !options.standalone && !options.clusterUrl)
      conflict(
        'maxLoginFailuresPerIp cannot count, as each client has a process of its own when standalone is off. Set clusterUrl.',
      );
  }
}
