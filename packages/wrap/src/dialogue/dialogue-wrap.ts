import {
  type Awaitable,
  ageOf,
  type Connection,
  listenerSettings,
  type Option,
  type OptionTable,
  offerToEndEarly,
  option,
  parseInfo,
  protocolName,
  receivedBytes,
  SERVICES,
  sentBytes,
} from '@portwright/core';
import { type Settings, serverOptions } from '@portwright/preset';
import { concrete, conflict, missing, type WrapTable, wrapOptions } from '../options.ts';
import { ProtoWrap } from '../proto-wrap.ts';
import { FILTER_LOG, RESUME, SESSION_KIND, STATE_FOR, TEST_NAMES } from '../session.ts';
import type { LineContext } from '../verdict.ts';
import { type Dialogue, type DialogueContext, WOULD_FILTER } from './dialogue.ts';
import { Driver, type SavedDriver } from './driver.ts';
import { MailDialogue } from './mail-dialogue.ts';
import { MAIL_OBSERVER, type MailContext, type MailObserver, tlsVersionOf } from './mail-observer.ts';

export const dialogueOptions = {
  requireTls: option.boolean({ help: 'Refuse a login until TLS is on.', default: false }),
  maxLoginAttempts: option.integer({ help: 'Failed logins before the goodbye; 0 is no limit.', default: 3 }),
  maxBadCommands: option.integer({
    help: 'Refused commands before the goodbye; 0 is no limit.',
    default: 20,
  }),
};

type DialogueTable = typeof dialogueOptions;

/** Each mail protocol's RFC sets a minimum idle timeout, which replaces the server's default. */
export function idleTimeout(fallback: string): Option<number | string, number> {
  return option.duration({ help: 'Say goodbye to a client this idle; 0 is never.', default: fallback });
}

/**
 * A wrapper that follows its protocol, by running a `Dialogue` for each client.
 *
 * @example
 * class FingerWrap extends DialogueWrap {
 *   protected override dialogue(context: DialogueContext) {
 *     return new FingerDialogue(context);
 *   }
 * }
 */
export abstract class DialogueWrap<Own = unknown> extends ProtoWrap<DialogueTable & Own> {
  static override options: OptionTable = dialogueOptions;

  /** Returns the dialogue for a new client. */
  protected abstract dialogue(context: DialogueContext): Dialogue;

  protected override relay(lines: LineContext): Promise<void> {
    return this.#converse(lines, undefined);
  }

  /** @internal */
  override get [SESSION_KIND](): string | undefined {
    return this.relay === DialogueWrap.prototype.relay ? 'dialogue' : undefined;
  }

  /** @internal */
  override get [TEST_NAMES](): readonly string[] {
    return ['testLine'];
  }

  /** @internal A mail wrapper returns one for each session. */
  [MAIL_OBSERVER](_lines: LineContext): MailObserver | undefined {
    return undefined;
  }

  /** @internal */
  override [RESUME](lines: LineContext, own: unknown): Promise<void> {
    // The session's format says what this is.
    return this.#converse(lines, own as SavedDriver);
  }

  async #converse(lines: LineContext, saved: SavedDriver | undefined): Promise<void> {
    const { client } = lines;
    const { requireTls, maxBadCommands, maxLoginAttempts } = concrete<DialogueTable>(this.options);
    const test = this.testFor(lines);
    const [log, mail] = [this[FILTER_LOG], this[MAIL_OBSERVER](lines)];
    const maxLineLength = (): number => this.maxLineLength;
    let closing = false;
    const context: MailContext = {
      [MAIL_OBSERVER]: mail,
      requireTls,
      maxBadCommands,
      maxLoginAttempts,
      peerAddr: client.peerAddr,
      tested: test !== undefined,
      redialAfterTls: concrete(this.options).sendProxy === 2,
      filtered: (action, reason, facts) => this.noteFiltered(lines, action, reason, undefined, facts),
      [WOULD_FILTER]: log.warnsOnly
        ? (action, reason, facts) => log.wouldFilter(lines, action, reason, { mail: facts })
        : undefined,
      get tls() {
        return client.tls ? 'on' : client.canStartTls ? 'offered' : 'none';
      },
      get maxLineLength() {
        return maxLineLength();
      },
      get closing() {
        return closing;
      },
    };
    const dialogue = this.dialogue(context);
    // The driver keeps the idle time itself, because it must send a goodbye before the close.
    const idleSeconds = saved?.idleSeconds ?? client.timeout(0);
    const driver = new Driver(dialogue, {
      client,
      test: test && this.#guarded(test, lines),
      idleSeconds,
      openBackend: () => this.openBackend(client),
      stateFor: (save) => this[STATE_FOR](lines, save),
    });
    const sayGoodbye = (): true => {
      closing = true;
      driver.wake();
      return true;
    };
    client.onDrain((phase) => phase === 'closing' && sayGoodbye());
    offerToEndEarly(client, sayGoodbye);
    let reason = 'a test failed';
    try {
      reason = await driver.run(saved);
    } finally {
      await mail?.sessionEnded(reason);
      if (!client.moved)
        this.#logEnd(client, dialogue instanceof MailDialogue ? dialogue.user : undefined, reason);
    }
  }

  /** Under `warnOnly`, a test that throws lets its command pass. */
  #guarded(
    test: (line: string) => Awaitable<unknown>,
    lines: LineContext,
  ): (line: string) => Awaitable<unknown> {
    const log = this[FILTER_LOG];
    return log.warnsOnly ? (line) => log.passOnFailure(lines, () => test(line)) : test;
  }

  #logEnd(client: Connection, user: string | undefined, reason: string): void {
    const traffic = { received: receivedBytes(client), sent: sentBytes(client), seconds: ageOf(client) };
    const fields = { peer: client.peer, user, tls: tlsVersionOf(client), ...traffic, reason };
    this.log[reason === 'unavailable' ? 'warn' : 'info'](fields, 'A session has ended.');
  }

  protected override async loadResources(): Promise<void> {
    await super.loadResources();
    const { onLongLine, halfCloseTimeout } = concrete(this.options);
    const { warn } = this[SERVICES];
    if (onLongLine !== wrapOptions.onLongLine.default)
      warn('onLongLine is not used, as this wrapper refuses a long command whole.');
    if (halfCloseTimeout !== undefined)
      warn('halfCloseTimeout is not used by this wrapper. Use idleTimeout.');
  }

  /** Lines are never logged, because any of them may hold a password. */
  protected override get showsLines(): boolean {
    return false;
  }

  protected override settleOptions(
    given: Settings<WrapTable & DialogueTable & Own>,
  ): Settings<WrapTable & DialogueTable & Own> {
    const settled = super.settleOptions(given);
    const options = concrete<DialogueTable>(settled);
    if (options.testReply)
      conflict('testReply is for the plain line filter; this wrapper follows the replies itself.');
    const infos = options.standalone ? parseInfo(options.port, options) : [];
    const covered =
      infos.length > 0 &&
      infos.every(
        (info) =>
          ['tls', 'wss'].includes(protocolName(info)) ||
          listenerSettings(serverOptions, options, info).sslCertFile,
      );
    if (options.requireTls && !options.sslCertFile && !covered) {
      missing('requireTls would lock everyone out, as there is no certificate. Set sslCertFile.');
    }
    return settled;
  }
}
