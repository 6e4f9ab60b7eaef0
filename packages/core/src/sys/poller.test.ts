import { openSync } from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { needs } from '../../../../test/support/needs.ts';
import { scheduler } from '../transport/scheduler.ts';
import { libc } from './libc.ts';
import { EPOLL, SOCK } from './platform.ts';
import { Watch } from './poller.ts';
import { sharedRing } from './ring.ts';
import { openPair } from './socket.ts';

const { poller } = scheduler();

test('an event that was fetched for a closed descriptor never reaches the next owner of its number', async () => {
  const pairs = [openPair(SOCK.STREAM), openPair(SOCK.STREAM)];
  const heard = [];
  let heir;
  let fresh;
  // Both are ready in one batch. Whichever is told first closes the other, whose number a new socket then takes.
  await new Promise((resolve) => {
    const watches = pairs.map(([fd], index) => {
      const onReady = () => {
        watches[index].want(0);
        watches[1 - index].closing();
        const [victim] = pairs[1 - index];
        libc().close(victim);
        fresh = openPair(SOCK.STREAM);
        heard.push(fresh[0] === victim ? 'reused' : 'not reused');
        heir = new Watch(poller, fresh[0], { onReady: () => heard.push('late event') });
        heir.want(EPOLL.IN);
        setImmediate(resolve);
      };
      return new Watch(poller, fd, { onReady });
    });
    for (const [, peer] of pairs) libc().send(peer, Buffer.of(1), 1, 0);
    for (const watch of watches) watch.want(EPOLL.IN);
  });
  heir.want(0);
  for (const fd of new Set([...pairs.flat(), ...fresh])) libc().close(fd);
  expect(heard).toEqual(['reused']);
});

const cleanUps = [];
const nextTurn = () => new Promise(setImmediate);

/** A watch on a socket that has input. It stops watching at its first event. */
function readable() {
  const [fd, peer] = openPair(SOCK.STREAM);
  libc().send(peer, Buffer.of(1), 1, 0);
  return watched(fd, [fd, peer]);
}

function watched(fd, owned) {
  const heard = [];
  const watch = new Watch(poller, fd, {
    onReady() {
      heard.push('ready');
      watch.wantSoon(0);
    },
    onWatchError: (error) => heard.push(error.code),
  });
  cleanUps.push(() => {
    watch.want(0);
    for (const each of owned) libc().close(each);
  });
  return { watch, heard, owned };
}

afterEach(() => {
  vi.restoreAllMocks();
  for (const cleanUp of cleanUps.splice(0)) cleanUp();
});

describe.each(['through the ring', 'with a call each', 'after the ring has failed'])(
  "a turn's changes %s",
  (way) => {
    function choose(context) {
      if (way !== 'with a call each') needs(context, 'io_uring');
      const ring = sharedRing();
      const add = ring?.add.bind(ring);
      if (way === 'with a call each' && ring) vi.spyOn(ring, 'add').mockReturnValue();
      if (way === 'after the ring has failed')
        vi.spyOn(ring, 'add').mockImplementation((opcode, _set, ...rest) => add(opcode, -1, ...rest));
      return vi.spyOn(libc(), 'epoll_ctl');
    }

    test('reach the kernel, however many they are', async (context) => {
      const calls = choose(context);
      const all = Array.from({ length: 70 }, readable);
      for (const { watch } of all) watch.wantSoon(EPOLL.IN);
      for (let turn = 0; turn < 3; turn++) await nextTurn();
      expect(all.map(({ heard }) => heard)).toEqual(all.map(() => ['ready']));
      expect(calls).toHaveBeenCalledTimes(way === 'through the ring' ? 0 : 140);
    });

    test('fail one by one', async (context) => {
      choose(context);
      // epoll refuses a regular file.
      const file = openSync(import.meta.filename);
      const all = [readable(), watched(file, [file]), readable()];
      for (const { watch } of all) watch.wantSoon(EPOLL.IN);
      await nextTurn();
      expect(all.map(({ heard }) => heard)).toEqual([['ready'], ['EPERM'], ['ready']]);
    });
  },
);

test('a change that is undone in its turn, or whose descriptor closes, never reaches the kernel', async () => {
  const [undone, closed] = [readable(), readable()];
  const calls = [vi.spyOn(libc(), 'epoll_ctl'), sharedRing() && vi.spyOn(sharedRing(), 'add')];
  for (const { watch } of [undone, closed]) watch.wantSoon(EPOLL.IN);
  undone.watch.wantSoon(0);
  closed.watch.closing();
  await nextTurn();
  expect([...undone.heard, ...closed.heard, ...calls.flatMap((spy) => spy?.mock.calls ?? [])]).toEqual([]);
});

test('a removal that is waiting for its turn is made at once when the descriptor is handed on', () => {
  const { watch } = readable();
  watch.want(EPOLL.IN);
  watch.wantSoon(0);
  const calls = vi.spyOn(libc(), 'epoll_ctl');
  watch.want(0);
  expect(calls.mock.calls.map(([, operation]) => operation)).toEqual([EPOLL.DEL]);
});
