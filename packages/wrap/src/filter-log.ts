import { type Awaitable, isError, messageOf, SERVICES, type ServerServices } from '@portwright/core';
import type { Logger } from 'pino';
import { type Action, decisionOf, type LineContext, VerdictError } from './verdict.ts';

/**
 * A client must not be able to fill the log, so only its first records show at level 2. Those about mail answer the
 * question where a message has gone, and get as many as Postfix allows recipients.
 */
const MAX_INFO_RECORDS = { lines: 10, mail: 1000 };
const MAX_LOGGED_BYTES = 1000;

/** What the log says of mail that is refused. It has the envelope, and nothing of the message. */
export interface MailFacts {
  from: string | undefined;
  to: string | string[] | undefined;
  helo: string | undefined;
  user: string | undefined;
  /** The option or the test at fault, or `relay`, `protocol` or `backend`. */
  rule: string;
  /** The entry of a block list that has matched. */
  entry?: string | undefined;
  /** The codes that the reply begins with. */
  status: string | undefined;
}

interface Details {
  line?: Buffer | undefined;
  mail?: MailFacts | undefined;
}

interface Wrapper {
  readonly log: Logger;
  readonly [SERVICES]: ServerServices;
}

/** Logs what a wrapper has filtered, or under `warnOnly` would have, and its tests' failures. */
export class FilterLog {
  warnsOnly = false;
  readonly #wrapper: Wrapper;
  readonly #showsLines: () => boolean;
  /** For each connection, the records that did not count toward its `filtered`. */
  readonly #otherRecords = new WeakMap<LineContext, number>();

  constructor(wrapper: Wrapper, showsLines: () => boolean) {
    this.#wrapper = wrapper;
    this.#showsLines = showsLines;
  }

  filtered(context: LineContext, action: Action, reason: string, details: Details): void {
    const message = details.mail && action !== 'replaced' ? 'Refused mail.' : 'Filtered a line.';
    this.#write(context, ++context.filtered, { action, reason }, details, message);
  }

  wouldFilter(context: LineContext, action: Action, reason: string, details: Details): void {
    const message =
      details.mail && action !== 'replaced' ? 'Would have refused mail.' : 'Would have filtered a line.';
    this.#write(context, this.#countOther(context), { action, reason }, details, message);
  }

  refusedByBackend(context: LineContext, mail: MailFacts): void {
    this.#write(context, this.#countOther(context), {}, { mail }, 'Refused mail.');
  }

  sessionEnded(context: LineContext): void {
    const [{ peer }, { log }, others = 0] = [context.client, this.#wrapper, this.#otherRecords.get(context)];
    if (context.filtered > MAX_INFO_RECORDS.lines)
      log.info({ peer, lines: context.filtered }, 'Filtered in all.');
    if (this.warnsOnly && others > MAX_INFO_RECORDS.lines)
      log.info({ peer, lines: others }, 'Warned of in all.');
  }

  /** For `warnOnly`: a test that throws, or returns no verdict, is logged and counts as having said yes. */
  async passOnFailure(context: LineContext, test: () => Awaitable<unknown>): Promise<unknown> {
    try {
      const verdict = await test();
      decisionOf(verdict);
      return verdict;
    } catch (error) {
      this.testFailed(context, error);
      return true;
    }
  }

  /** An error's message often quotes the line. So below level 4, the log shows only where the error was thrown. */
  testFailed(context: LineContext, error: unknown): void {
    this.#wrapper[SERVICES].counters.handlerErrors++;
    const { name = typeof error, stack = '', message = '' } = isError(error) ? error : {};
    const shown = error instanceof VerdictError || this.#showsLines();
    const frames = stack.slice(stack.indexOf(message) + message.length).replace(/^[^\n]*/, '');
    const why = shown ? messageOf(error) : 'Its message is withheld, as it may quote the line.';
    // Under warnOnly the connection goes on, so the same test can throw at each of its lines.
    const level = this.warnsOnly && this.#countOther(context) > MAX_INFO_RECORDS.lines ? 'debug' : 'error';
    this.#wrapper.log[level](
      { peer: context.client.peer, err: { type: name, stack: frames } },
      `A test threw ${name}. ${why}`,
    );
  }

  #countOther(context: LineContext): number {
    const count = (this.#otherRecords.get(context) ?? 0) + 1;
    this.#otherRecords.set(context, count);
    return count;
  }

  #write(
    context: LineContext,
    count: number,
    fields: object,
    { line, mail }: Details,
    message: string,
  ): void {
    const { log } = this.#wrapper;
    const level = count <= MAX_INFO_RECORDS[mail ? 'mail' : 'lines'] ? 'info' : 'debug';
    if (!log.isLevelEnabled(level)) return;
    const text = this.#showsLines() ? line?.toString('utf8', 0, MAX_LOGGED_BYTES) : undefined;
    log[level]({ peer: context.client.peer, ...mail, ...fields, line: text }, message);
  }
}
