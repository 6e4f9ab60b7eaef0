import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { needs } from '../../../../test/support/needs.ts';
import { libc } from './libc.ts';
import { SOCK } from './platform.ts';
import { sharedRing } from './ring.ts';
import { openPair } from './socket.ts';
import { TransferBatch } from './transfer-batch.ts';

const [EBADF, EAGAIN, EPIPE] = [-9, -11, -32];
const opened = [];

function pair() {
  const fds = openPair(SOCK.STREAM);
  opened.push(...fds);
  return fds;
}

function closeAll() {
  for (const fd of opened.splice(0)) libc().close(fd);
}

function widowed() {
  const [fd] = pair();
  libc().close(opened.pop());
  return fd;
}

afterEach(() => {
  closeAll();
  vi.restoreAllMocks();
});

describe.each(['through the ring', 'with a call each'])('a batch %s', (way) => {
  const batchOf = (context, direction) => {
    const ring = sharedRing();
    if (way === 'through the ring') {
      needs(context, 'io_uring');
      // So that falling back cannot pass for the ring.
      for (const call of ['recv', 'send']) vi.spyOn(libc(), call).mockReturnValue(-1);
    } else if (ring) vi.spyOn(ring, 'add').mockReturnValue();
    return new TransferBatch(direction, 2 ** 22);
  };

  test('carries each message over its own socket', (context) => {
    const [writes, reads] = [batchOf(context, 'send'), batchOf(context, 'recv')];
    fc.assert(
      fc.property(
        fc.array(fc.uint8Array({ minLength: 1 }), { minLength: 2, maxLength: 32, size: 'max' }),
        (messages) => {
          for (const message of messages) {
            const [near, far] = pair();
            writes.memory.set(message, writes.used);
            writes.add(near, message.length);
            reads.add(far, 1000);
          }
          writes.run();
          reads.run();
          closeAll();
          expect(messages.map((_, index) => new Uint8Array(reads.moved(index)))).toEqual(messages);
        },
      ),
    );
  });

  test('never waits to read, and tells each outcome apart', (context) => {
    const reads = batchOf(context, 'recv');
    for (const fd of [pair()[0], widowed(), -1]) reads.add(fd, 10);
    reads.run();
    expect([...reads.results.subarray(0, 3)]).toEqual([EAGAIN, 0, EBADF]);
  });

  test('never waits to write, and says what is left', (context) => {
    const writes = batchOf(context, 'send');
    const [near] = pair();
    writes.add(near, 2 ** 21);
    writes.add(near, 10);
    writes.add(widowed(), 10);
    writes.run();
    expect(writes.resultOf(0)).toBeGreaterThan(0);
    expect(writes.left(0).length).toBe(2 ** 21 - writes.resultOf(0));
    expect([writes.resultOf(1), writes.left(1).length, writes.resultOf(2)]).toEqual([EAGAIN, 10, EPIPE]);
  });
});

test('a batch refuses what would run past its memory or the ring', () => {
  const batch = new TransferBatch('recv', 100);
  expect(() => batch.add(0, 101)).toThrow(RangeError);
  for (let count = 0; count < 32; count++) batch.add(0, 1);
  expect(() => batch.add(0, 1)).toThrow(RangeError);
});
