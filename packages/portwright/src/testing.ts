import { TestServer } from '@portwright/core';
import type { Server } from '@portwright/preset';

export type { TestConnectOptions, TestServer } from '@portwright/core';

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
  return TestServer.start(ServerClass, options ?? {});
}
