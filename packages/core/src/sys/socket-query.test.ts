import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { sendQueueOf } from './send-queue.ts';
import { pendingOutputOf, queryFor } from './socket-query.ts';

test.each([
  ['IPv4', { host: '127.0.0.1' }],
  ['IPv6', { host: '::1' }],
  ['IPv4 mapped into IPv6', { host: '::ffff:127.0.0.1' }],
  ['a unix socket', { path: `\0portwright-query-${process.pid}` }],
])("over %s, a query finds what the socket's owner would", async (_, where) => {
  const server = createServer().listen({ ...where, ...(where.host && { port: 0 }) });
  await once(server, 'listening');
  const client = connect({ ...where, ...(where.host && { port: server.address().port }) });
  const [socket] = await once(server, 'connection');
  onTestFinished(() => void [client.destroy(), socket.destroy(), server.close()]);
  const { fd } = socket._handle;
  const query = queryFor(fd);
  socket.write(Buffer.alloc(2 ** 24));
  await expect.poll(() => pendingOutputOf(query) === sendQueueOf(fd).pending).toBe(true);
  expect(pendingOutputOf(query)).toBeGreaterThan(0);
  client.resume();
  await expect.poll(() => pendingOutputOf(query)).toBe(0);
});
