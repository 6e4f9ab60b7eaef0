import type { Awaitable } from '../awaitable.ts';
import type { Connection } from '../connection/connection.ts';
import type { Datagram } from '../connection/datagram.ts';
import type { Handlers } from '../dispatch/handlers.ts';
import type { ServerOptions } from '../options/catalogue.ts';

/** What a subclass overrides, in the order that it is called. Each may be async. None runs in the supervisor. */
export abstract class Hooks<Own, Bundled> implements Handlers {
  /** Runs before flags and the conf file are read. Options that it returns count as given in code. */
  // biome-ignore lint/suspicious/noConfusingVoidType: an override with no return statement must type-check
  configureHook(): Awaitable<ServerOptions<Own, Bundled> | void> {}

  /** Runs once `this.options` is final. */
  postConfigureHook(): Awaitable<void> {}

  /** Runs in a worker that follows a reload, before it adopts the listeners. */
  restartOpenHook(): Awaitable<void> {}

  /** Runs once `this.listeners` is bound, before privileges are dropped. */
  postBindHook(): Awaitable<void> {}

  /** Runs after `user`, `group` and `chroot` have taken effect, before the first client. */
  preLoopHook(): Awaitable<void> {}

  /** Runs in each worker, just before it reports that it is ready. */
  childInitHook(): Awaitable<void> {}

  /** A client has arrived, and its real address is known. */
  postAcceptHook(_client: Connection | Datagram): Awaitable<void> {}

  /** Decides on a client that the access rules have admitted. Returning nothing, or throwing, keeps the client out. */
  allowDenyHook(_client: Connection | Datagram): Awaitable<boolean> {
    return true;
  }

  /** Serves one connection, which ends when this settles. The default echoes. */
  processRequest(client: Connection): Awaitable<void> {
    return echo(client);
  }

  /** Serves a connection that has moved here, with a copy of the `resumeState` that the old code left on it. */
  resumeRequest?(client: Connection, state: unknown): Awaitable<void>;

  /** Serves one datagram. The default echoes. */
  processDatagram(datagram: Datagram): Awaitable<void> {
    datagram.reply(datagram.data);
  }

  /** Runs in place of the handler, for a client that was refused. */
  requestDeniedHook(_client: Connection | Datagram): Awaitable<void> {}

  /** Runs after the handler or the refusal, while the client can still be written to. */
  postProcessRequestHook(_client: Connection | Datagram, _processed: boolean): Awaitable<void> {}

  /** The last hook for a client. Its connection is closing or closed. */
  postClientConnectionHook(_client: Connection | Datagram): Awaitable<void> {}

  /** No more clients are taken, and the open ones are about to be drained. */
  preServerCloseHook(): Awaitable<void> {}

  /** Runs after `preServerCloseHook`, in a worker that a reload has replaced. */
  restartCloseHook(): Awaitable<void> {}

  /** Runs in each worker, after its last client. */
  childFinishHook(): Awaitable<void> {}

  /** The start has failed, or a worker has met an uncaught error. */
  fatalHook(_error: Error): Awaitable<void> {}
}

async function echo(client: Connection): Promise<void> {
  for await (const chunk of client) client.write(chunk);
}
