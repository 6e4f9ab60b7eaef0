import { expect, test } from 'vitest';
import { libc } from './libc.ts';
import { EPOLL, SOCK } from './platform.ts';
import { Watch } from './poller.ts';
import { openPair } from './socket.ts';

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
        heir = new Watch(fresh[0], { onReady: () => heard.push('late event') });
        heir.want(EPOLL.IN);
        setImmediate(resolve);
      };
      return new Watch(fd, { onReady });
    });
    for (const [, peer] of pairs) libc().send(peer, Buffer.of(1), 1, 0);
    for (const watch of watches) watch.want(EPOLL.IN);
  });
  heir.want(0);
  for (const fd of new Set([...pairs.flat(), ...fresh])) libc().close(fd);
  expect(heard).toEqual(['reused']);
});
