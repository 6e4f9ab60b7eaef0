import { deferred, toError, Watchdog } from '@portwright/core';
import type { Redis } from 'ioredis';
import { ClosedFault, LinkFault, makesUnusable, replyCodeOf } from './faults.ts';

/** With the watchdog's own step, a call fails within two seconds. */
const SILENCE_MS = 1750;

/** One connection to one server. It never reconnects, and closes itself when the server is silent or unusable. */
export class RedisConnection {
  readonly client: Redis;
  readonly #closed = deferred<Error>();
  readonly #watchdog = new Watchdog({
    waiting: () => true,
    progress: () => this.#progress(),
    silent: (milliseconds) => {
      if (milliseconds >= SILENCE_MS) this.close(new LinkFault('it has not answered for 2 s'));
    },
  });
  #cause: Error | undefined;
  #idleTicks = 0;

  /** The client must not have begun to connect. */
  constructor(client: Redis) {
    this.client = client;
    client
      .on('connecting', () => this.open && this.#watchdog.start())
      .on('error', (error) => this.close(error))
      .on('end', () => this.close(closedByPeer()));
  }

  get open(): boolean {
    return this.#cause === undefined;
  }

  /** Resolves to the cause. */
  get closed(): Promise<Error> {
    return this.#closed.promise;
  }

  /** Rejects with Redis's reply, or with the cause for which the connection has closed. */
  run<T>(command: (client: Redis) => Promise<T>): Promise<T> {
    return this.#cause ? Promise.reject(this.#cause) : command(this.client).catch(this.#failed);
  }

  close(cause: Error): void {
    if (this.#cause) return;
    this.#cause = cause;
    this.#watchdog.stop();
    this.client.disconnect();
    this.client.stream?.destroy();
    this.#closed.resolve(cause);
  }

  readonly #failed = (error: unknown): never => {
    const isReply = replyCodeOf(error) !== undefined;
    if (!isReply || makesUnusable(error)) this.close(isReply ? toError(error) : closedByPeer());
    throw isReply ? error : this.#cause;
  };

  /** While no answer is due, time itself counts as progress. ioredis limits its own talks with Sentinels. */
  #progress(): number {
    const { status, commandQueue, stream } = this.client;
    return stream && (status !== 'ready' || commandQueue.length > 0) ? stream.bytesRead : --this.#idleTicks;
  }
}

function closedByPeer(): Error {
  return new ClosedFault('the connection was closed');
}
