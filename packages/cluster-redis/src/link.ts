import { clearInterval, setInterval } from 'node:timers';
import {
  CLUSTER_LIMITS,
  deferred,
  type Log,
  messageOf,
  PortwrightError,
  quote,
  unavailable,
} from '@portwright/core';
import type { Redis } from 'ioredis';

const PING_MS = 1000;
const ignoreError = (): void => {};

/** The two connections to Redis that a worker needs. They count as one link, which is either up or down. */
export class RedisLink {
  readonly commands: Redis;
  readonly messages: Redis;
  /** Settles once the link is up or has failed once. Its result is an error if trying again would not help. */
  readonly firstAttempt: Promise<Error | undefined>;
  /** Puts back what Redis has forgotten, each time that the link comes up. */
  restore: () => Promise<unknown> = async () => {};
  readonly #where: string;
  readonly #pings: NodeJS.Timeout;
  #state: 'connecting' | 'up' | 'down' | 'closed' = 'connecting';

  constructor(commands: Redis, messages: Redis, where: string, log: Log) {
    this.commands = commands;
    this.messages = messages;
    this.#where = where;
    const first = deferred<Error | undefined>();
    this.firstAttempt = first.promise;
    const down = (error?: Error): void => {
      if (this.#state === 'closed') return;
      // Only the message is logged. The client's errors carry their command, which may hold the password.
      if (this.#state !== 'down')
        log.note(
          'warn',
          `Redis at ${where} is away${error ? `: ${quote(error.message)}` : ''}. Trying again.`,
        );
      this.#state = 'down';
      first.resolve(
        error && /WRONGPASS|NOAUTH|NOPERM|AUTH|DB index|certificate/i.test(error.message) ? error : undefined,
      );
    };
    const ready = async (): Promise<void> => {
      if (!this.up) return;
      await this.restore();
      if (this.#state === 'down') log.note('info', `Redis at ${where} is back.`);
      if (this.#state !== 'closed') this.#state = 'up';
      first.resolve(undefined);
    };
    const retry = (error: Error): void => {
      down(error);
      if (this.up) messages.disconnect(true);
    };
    for (const client of [commands, messages])
      client
        .on('error', down)
        .on('close', () => down())
        .on('ready', () => ready().catch(retry));
    // A connection that only listens would never notice that Redis has stopped answering.
    this.#pings = setInterval(() => messages.ping().catch(ignoreError), PING_MS).unref();
  }

  get up(): boolean {
    return this.commands.status === 'ready' && this.messages.status === 'ready';
  }

  get backlog(): number {
    return this.commands.stream?.writableLength ?? 0;
  }

  /** Runs a command. If that fails, it throws an error with one of our codes. */
  async call<T>(command: (client: Redis) => Promise<T>): Promise<T> {
    if (this.commands.status !== 'ready') throw unavailable(`Redis at ${this.#where} is away`);
    if (this.backlog > CLUSTER_LIMITS.backlogBytes) throw unavailable('too much is waiting to be sent to it');
    try {
      return await command(this.commands);
    } catch (error) {
      const message = messageOf(error);
      if (/\bOOM\b/.test(message))
        throw new PortwrightError('ERR_STORE_FULL', `Redis at ${this.#where} has reached its maxmemory.`);
      throw unavailable(`Redis at ${this.#where} failed the call: ${quote(message)}`);
    }
  }

  close(): void {
    this.#state = 'closed';
    clearInterval(this.#pings);
    this.commands.disconnect();
    this.messages.disconnect();
  }
}
