import { TestServer as Runner } from '@portwright/core';
// The build writes this file's declarations on their own, so its types may come only from the main entry point.
import type { Connection, Server } from './index.ts';

/** A server in the test's own process, whose connections are in memory. */
export interface TestServer<S = Server> extends AsyncDisposable {
  /** The instance that takes new connections. */
  readonly server: S;
  /**
   * A client from 127.0.0.1. With `split`, what it writes reaches the handler in reads of that many bytes. It is a
   * WebSocket if the server's first port is one, or with `proto: 'ws'`.
   */
  connect(options?: {
    split?: number;
    proto?: 'tcp' | 'ws';
    wsPath?: string;
    wsProtocols?: string | string[];
    wsHeaders?: Record<string, string>;
    wsCompression?: boolean;
  }): Promise<Connection>;
  /** Starts a new instance and moves the connections that can move. If the start fails, the old one serves on. */
  reload(Next?: new (options?: never) => Server): Promise<void>;
  /** Ends every connection, and waits for the handlers and the closing hooks. */
  stop(): Promise<void>;
}

/**
 * Serves a class in the test's own process, with no socket.
 *
 * @example
 * await using server = await testServer(Shout);
 * const client = await server.connect({ split: 1 });
 * client.write('hi\n');
 * assert.equal(await client.readLine(), 'HI');
 */
export function testServer<S extends Server, Options extends object>(
  ServerClass: new (options?: Options) => S,
  options?: NoInfer<Options>,
): Promise<TestServer<S>> {
  return Runner.start(ServerClass, options ?? {});
}
