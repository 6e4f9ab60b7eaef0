import type { ConnectionOptions } from 'node:tls';
import { deferred, toError } from '@portwright/core';
import type { Cluster, Redis, RedisOptions } from 'ioredis';
import { RedisConnection } from './connection.ts';
import { isRefusal, isSetupFault, replyCodeOf, unlessRefused } from './faults.ts';
import type { Names } from './names.ts';
import { certificateFault, withServerName } from './tls.ts';
import type { Host, RedisUrl } from './url.ts';

/** What ioredis exports. */
export type Ioredis = typeof Redis & { Cluster: typeof Cluster };

/** What it takes to reach Redis. */
export interface Target {
  ioredis: Ioredis;
  url: RedisUrl;
  names: Names;
  tls: ConnectionOptions | undefined;
  sentinelPassword: string | undefined;
}

/**
 * ioredis only carries our commands. It does not reconnect, queue or repeat anything, because it would do so in silence.
 * Its timeouts are off, because they fire before pending input is read. Version 5 ignores the options that it lacks.
 */
export const CLIENT_OPTIONS = {
  lazyConnect: true,
  retryStrategy: null,
  autoResendUnfulfilledCommands: false,
  autoResubscribe: false,
  enableReadyCheck: false,
  connectTimeout: 0,
  disconnectTimeout: 0,
  disableClientInfo: true,
  protocol: 2,
  maintNotifications: 'disabled',
} as const satisfies RedisOptions;

/** The connections of one attempt to use Redis. When the session ends, they all close. */
export class Session {
  readonly target: Target;
  readonly #connections = new Set<RedisConnection>();
  readonly #ended = deferred<Error>();
  #cause: Error | undefined;

  constructor(target: Target) {
    this.target = target;
  }

  get open(): boolean {
    return this.#cause === undefined;
  }

  /** Resolves to the cause. */
  get ended(): Promise<Error> {
    return this.#ended.promise;
  }

  end(cause: Error): void {
    this.#cause ??= cause;
    for (const connection of this.#connections) connection.close(cause);
    this.#ended.resolve(cause);
  }

  /** Watches a client that has not begun to connect. */
  adopt(client: Redis): RedisConnection {
    const connection = new RedisConnection(client);
    this.#connections.add(connection);
    connection.closed.then(() => this.#connections.delete(connection));
    if (this.#cause) connection.close(this.#cause);
    return connection;
  }

  /** Resolves once the server has accepted our credentials and answered a command. */
  async connect(
    host: Host,
    { username, password } = this.target.url.credentials,
    options?: RedisOptions,
  ): Promise<RedisConnection> {
    const { ioredis, tls } = this.target;
    const connection = this.adopt(
      new ioredis({
        ...CLIENT_OPTIONS,
        ...host,
        ...(tls && { tls: withServerName(tls, host) }),
        ...options,
        enableOfflineQueue: false,
        replyMapping: 'legacy',
      }),
    );
    try {
      await connection.run((client) => client.connect());
      // ioredis 5 would report a wrong password only after the next command has failed with NOAUTH.
      if (username || password)
        await connection
          .run((client) => client.call('auth', ...(username ? [username] : []), password ?? ''))
          .catch(unlessRefused);
      await connection.run((client) => client.ping()).catch(unlessOnlyPingIsRefused);
      return connection;
    } catch (error) {
      connection.close(toError(error));
      throw (tls && this.open && (await certificateFault(error, connection.client, host, tls))) || error;
    }
  }

  /** Asks all hosts at once, so that one that hangs delays nothing. Resolves to the first answer. */
  async askAny<T>(hosts: readonly Host[], ask: (session: Session, host: Host) => Promise<T>): Promise<T> {
    const asking = new Session(this.target);
    this.ended.then((cause) => asking.end(cause));
    try {
      return await Promise.any(hosts.map((host) => ask(asking, host)));
    } catch (all) {
      const errors: unknown[] = Object(all).errors ?? [all];
      throw errors.find(isSetupFault) ?? errors[0];
    } finally {
      asking.end(new Error('Another host has answered.'));
    }
  }
}

/** An account may lack PING, and a Redis that cannot save refuses it. With ERR, Redis turns a client away. */
function unlessOnlyPingIsRefused(error: unknown): void {
  if (!isRefusal(error) || replyCodeOf(error) === 'ERR') throw error;
}
