import type { BlockList, Server as NetServer } from 'node:net';
import type { Duplex } from 'node:stream';
import { inSharedContext } from '../async-context.ts';
import type { Connection } from '../connection/connection.ts';
import type { Adapter } from '../dispatch/adapters.ts';
import { sessionOf } from '../dispatch/session.ts';
import type { Listener } from '../protocol/protocol.ts';

/** What we call of a Fastify instance. */
export interface Fastify {
  listen(options: { host: string }): PromiseLike<unknown>;
  close(): PromiseLike<unknown>;
}

/** The members that `net.Server` keeps for its own listening socket. Node's cluster module fills them in this way too. */
interface NetServerParts {
  _handle: object | null;
  _connections: number;
  _pipeName?: string | undefined;
  _emitCloseIfDrained(): void;
  allowHalfOpen?: boolean;
  pauseOnConnect?: boolean;
  noDelay?: boolean;
  keepAlive?: boolean;
  /** In seconds. */
  keepAliveInitialDelay?: number;
  blockList?: BlockList;
}

/** Makes a `node:net` server, or one derived from it, behave as if it had our listener for its own. */
export class AdaptedServer implements Adapter {
  readonly #server: NetServer & NetServerParts;
  readonly #fastify: Fastify | undefined;
  /** How many of our servers it is behind. */
  #users = 0;
  #state: 'closed' | 'listening for us' | 'listening itself' = 'closed';
  #opened: Promise<void> | undefined;

  constructor(server: NetServer, fastify?: Fastify) {
    // Every net.Server has these members, though its type leaves them out.
    this.#server = server as NetServer & NetServerParts;
    this.#fastify = fastify;
  }

  get endsItsClients(): boolean {
    return this.#fastify !== undefined;
  }

  async open(listener: Listener | undefined): Promise<void> {
    // The timers that a server starts now are for all clients, so they must not keep the first one's async context.
    this.#opened ??= inSharedContext(() => this.#listen(listener));
    await this.#opened;
    this.#users++;
  }

  async close(): Promise<void> {
    if (--this.#users > 0) return;
    const state = this.#state;
    [this.#state, this.#opened] = ['closed', undefined];
    if (state !== 'listening for us') return;
    if (this.#fastify) await this.#fastify.close();
    else if (this.#server.listening) await new Promise((resolve) => this.#server.close(resolve));
  }

  /** Opens the server if this is its first client. That is the case where a handler of the user's calls the adapter. */
  async openFor(client: Connection): Promise<void> {
    const adapters = sessionOf(client)?.adapters;
    await (adapters ? adapters.open(this, client.listener) : (this.#opened ?? this.open(undefined)));
  }

  /** Does what `net.Server` does with a socket that it has accepted. Returns false if the server refuses it. */
  admit(client: Connection, stream: Duplex): boolean {
    const server = this.#server;
    const { peerAddr: address } = client;
    const family = address?.includes(':') ? 'IPv6' : 'IPv4';
    const isFull = server._connections >= (server.maxConnections ?? Infinity);
    if (isFull || (address && server.blockList?.check(address, family === 'IPv6' ? 'ipv6' : 'ipv4'))) {
      const local = { localAddress: client.sockAddr, localPort: client.sockPort, localFamily: family };
      if (isFull)
        server.emit('drop', {
          ...local,
          remoteAddress: address,
          remotePort: client.peerPort,
          remoteFamily: family,
        });
      sessionOf(client)?.reportRefusal(isFull ? 'refusedByLimit' : 'refusedByRule');
      client.destroy();
      return false;
    }
    server._connections++;
    client.closed.then(() => {
      server._connections--;
      server._emitCloseIfDrained();
    });
    Object.assign(stream, { server, allowHalfOpen: server.allowHalfOpen === true });
    if (server.pauseOnConnect) stream.pause();
    if (server.noDelay) Reflect.get(stream, 'setNoDelay')?.call(stream, true);
    if (server.keepAlive)
      Reflect.get(stream, 'setKeepAlive')?.call(stream, true, (server.keepAliveInitialDelay ?? 0) * 1000);
    return true;
  }

  async #listen(listener: Listener | undefined): Promise<void> {
    const server = this.#server;
    this.#state = server.listening ? 'listening itself' : 'listening for us';
    if (server.listening) return;
    const listen = (): typeof server => {
      server._pipeName = typeof listener?.port === 'string' ? listener.port : undefined;
      server._handle = handleFor(listener);
      server.emit('listening');
      return server;
    };
    if (!this.#fastify) return void listen();
    // Only Fastify's own `listen` runs its onListen hooks. With an address for the host, it makes no second server.
    const own = Object.getOwnPropertyDescriptor(server, 'listen');
    server.listen = listen;
    try {
      await this.#fastify.listen({ host: '127.0.0.1' });
    } finally {
      if (own) Object.defineProperty(server, 'listen', own);
      else Reflect.deleteProperty(server, 'listen');
    }
  }
}

/** Without `getsockname`, `address()` returns the server's path. */
function handleFor(listener: Listener | undefined): object {
  const { host: address = '0.0.0.0', port = 0 } = listener ?? {};
  const getsockname = (out: object): number => {
    Object.assign(out, { address, family: address.includes(':') ? 'IPv6' : 'IPv4', port });
    return 0;
  };
  return { close() {}, ref() {}, unref() {}, ...(typeof port === 'number' && { getsockname }) };
}
