import { expect, test, vi } from 'vitest';
import { LinkChannel } from '../move/link-channel.ts';
import { LinkRouter } from './link-router.ts';

/** A worker whose channel takes a packet only when the test says so. */
function stalledWorker() {
  const [kinds, waiting] = [[], []];
  const send = (packet, _handle, done) => kinds.push(packet.portwright) && waiting.push(done);
  const takeAll = () => {
    while (waiting.length > 0) waiting.shift()(null);
    return kinds;
  };
  return {
    linkChannel: new LinkChannel({ send }, (handle) => handle.close()),
    assignment: { snapshot: {} },
    takeAll,
  };
}

const socket = () => ({ fd: 9, close: vi.fn() });

test('when a link closes, the sockets that a stalled worker has not taken are closed, and its messages still arrive', () => {
  const [router, source, target, sockets] = [
    new LinkRouter(),
    stalledWorker(),
    stalledWorker(),
    [socket(), socket()],
  ];
  router.link(source, [target], 2);
  for (const one of sockets) router.forward(source, { portwright: 'socket', id: 1 }, one);
  router.forward(source, { portwright: 'message', id: 1, data: '' });
  router.forward(source, { portwright: 'close', id: 1 });
  for (const { close } of sockets) expect(close).toHaveBeenCalledOnce();
  expect(target.takeAll()).toEqual(['links', 'no socket', 'no socket', 'message', 'close']);
});

test("a worker can neither send on another's link nor announce one", () => {
  const [router, source, target, stray] = [new LinkRouter(), stalledWorker(), stalledWorker(), socket()];
  router.link(source, [target], 2);
  router.forward(stalledWorker(), { portwright: 'socket', id: 1 }, stray);
  router.forward(source, { portwright: 'links', id: 1, ids: [7] });
  expect(stray.close).toHaveBeenCalledOnce();
  expect([source.takeAll(), target.takeAll()]).toEqual([['links'], ['links']]);
});
