import { connect } from 'node:net';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { needs } from '../../../../test/support/needs.ts';
import { AcceptBatch, acceptQueueLength } from './accept-batch.ts';
import { libc } from './libc.ts';
import { sharedRing } from './ring.ts';
import { decodeSockaddr } from './sockaddr.ts';
import { bindSocket, localAddressOf, openSocket } from './socket.ts';

const EAGAIN = -11;

async function listenerWith(waiting) {
  const address = { family: 4, host: '127.0.0.1', port: 0 };
  const fd = openSocket(address, 'stream', (opened) => bindSocket(opened, address));
  libc().listen(fd, 100);
  const clients = Array.from({ length: waiting }, () =>
    connect(localAddressOf(fd).port, address.host).on('error', () => {}),
  );
  onTestFinished(() => {
    for (const client of clients) client.destroy();
    libc().close(fd);
  });
  await expect.poll(() => acceptQueueLength(fd)).toBe(waiting);
  return { fd, ports: clients.map(({ localPort }) => localPort) };
}

/** Each accept's errno, or else its peer's port. */
function accept(batch, fd, wanted) {
  return Array.from({ length: batch.run(fd, wanted) }, (_, index) => {
    if (batch.resultOf(index) < 0) return batch.resultOf(index);
    libc().close(batch.resultOf(index));
    return decodeSockaddr(Buffer.from(batch.peerNameOf(index), 'latin1')).port;
  });
}

afterEach(() => vi.restoreAllMocks());

test('it takes no more than are wanted, and never waits for one that has not come', async (context) => {
  needs(context, 'io_uring accept');
  const { fd, ports } = await listenerWith(5);
  const batch = new AcceptBatch();
  expect(accept(batch, fd, 3)).toEqual(ports.slice(0, 3));
  expect(acceptQueueLength(fd)).toBe(2);
  expect(accept(batch, fd, 4)).toEqual([...ports.slice(3), EAGAIN, EAGAIN]);
});

test("where the kernel does not know the request's flag, it accepts one at a time from then on", async (context) => {
  needs(context, 'io_uring');
  const { fd, ports } = await listenerWith(3);
  const ring = sharedRing();
  const add = ring.add.bind(ring);
  const UNKNOWN_FLAG = 1 << 30;
  vi.spyOn(ring, 'add').mockImplementation((opcode, ...rest) => add(opcode | UNKNOWN_FLAG, ...rest));
  const batch = new AcceptBatch();
  expect([3, 2, 2, 2].map((wanted) => accept(batch, fd, wanted))).toEqual(
    [...ports, EAGAIN].map((one) => [one]),
  );
  expect(ring.add).toHaveBeenCalledTimes(3);
});
