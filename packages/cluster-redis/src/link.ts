import { setTimeout as pause } from 'node:timers/promises';
import { deferred, type Log, toError } from '@portwright/core';
import { describeFault, LinkFault } from './faults.ts';
import { type Primary, selectDatabase } from './primary.ts';
import { Session, type Target } from './session.ts';
import { describeRedis } from './url.ts';

const CHECK_MS = 1000;
const RETRY_MS = { step: 50, most: 500 };
/** The log shows up to this many different causes for one outage. */
const MAX_CAUSES = 16;

/** What a link does with each primary that it finds. A rejection replaces the link. */
export interface LinkUser {
  find(session: Session): Promise<Primary>;
  /** Throws if the primary cannot be used. */
  probe(primary: Primary): Promise<void>;
  /** Puts back what Redis has forgotten. The link is up by then. */
  restore(session: Session, primary: Primary): Promise<void>;
  /** Called each second while the link is up. */
  check(primary: Primary): Promise<void>;
  lost(): void;
}

type State =
  { name: 'down'; why: string } | { name: 'up'; primary: Primary } | { name: 'closed'; why: string };

/** A worker's link to Redis. It is either usable, or it is being replaced and the log has said why. */
export class RedisLink {
  readonly name: string;
  readonly #target: Target;
  readonly #log: Log;
  readonly #user: LinkUser;
  readonly #firstAttempt = deferred<Error | undefined>();
  /** The causes that have been logged since the link was last up. */
  readonly #causes = new Set<string>();
  #state: State = { name: 'down', why: 'we are connecting' };
  #session: Session | undefined;
  #failures = 0;

  constructor(target: Target, log: Log, user: LinkUser) {
    this.name = describeRedis(target.url);
    this.#target = target;
    this.#log = log;
    this.#user = user;
  }

  /** It is undefined while the link is down. */
  get primary(): Primary | undefined {
    return this.#state.name === 'up' && this.#state.primary.commands.open ? this.#state.primary : undefined;
  }

  get whyDown(): string {
    return this.#state.name === 'up' ? 'the connection was closed' : this.#state.why;
  }

  /** Resolves once the link is up, or to the cause for which the first attempt failed. Attempts go on until `close`. */
  open(): Promise<Error | undefined> {
    this.#run();
    return this.#firstAttempt.promise;
  }

  close(): void {
    this.#state = { name: 'closed', why: 'the server has stopped' };
    this.#session?.end(new LinkFault(this.#state.why));
  }

  get #closed(): boolean {
    return this.#state.name === 'closed';
  }

  async #run(): Promise<void> {
    while (!this.#closed) {
      const session = new Session(this.#target);
      this.#session = session;
      this.#use(session).catch((error) => session.end(toError(error)));
      const cause = await session.ended;
      if (!this.#closed) this.#goDown(cause);
      await pause(Math.min(++this.#failures * RETRY_MS.step, RETRY_MS.most), undefined, { ref: false });
    }
  }

  async #use(session: Session): Promise<void> {
    const primary = await this.#user.find(session);
    primary.commands.closed.then((cause) => session.end(cause));
    await selectDatabase(primary, this.#target.url.database);
    await this.#user.probe(primary);
    if (!session.open) return;
    this.#state = { name: 'up', primary };
    await this.#user.restore(session, primary);
    if (!session.open) return;
    if (this.#causes.size > 0) this.#log.note('info', `${this.name} is back.`);
    this.#causes.clear();
    this.#firstAttempt.resolve(undefined);
    for (;;) {
      await pause(CHECK_MS, undefined, { ref: false });
      if (!session.open) return;
      await this.#user.check(primary);
      this.#failures = 0;
    }
  }

  #goDown(cause: Error): void {
    const why = describeFault(cause);
    this.#state = { name: 'down', why };
    if (!this.#causes.has(why) && this.#causes.size < MAX_CAUSES) {
      this.#causes.add(why);
      this.#log.note('warn', `${this.name} is not usable: ${why}. Trying again.`);
    }
    this.#user.lost();
    this.#firstAttempt.resolve(cause);
  }
}
