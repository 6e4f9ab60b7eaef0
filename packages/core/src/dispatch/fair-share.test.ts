import { expect, onTestFinished, test } from 'vitest';
import { FairShare } from './fair-share.ts';

test('a worker that is ahead yields, but replaces a connection that has just ended', () => {
  const share = new FairShare(
    () => 0,
    () => {},
  );
  onTestFinished(() => share.ended());
  expect([share.room(1), share.room(10), share.yielding]).toEqual([1, 0, true]);
  share.ended();
  expect([share.yielding, share.room(9)]).toEqual([false, 1]);
  share.began();
  expect(share.room(10)).toBe(0);
});

test.each([
  { least: 0, connections: 0, room: 2 },
  { least: 80, connections: 70, room: 22 },
  { least: 80, connections: 91, room: 1 },
  { least: Infinity, connections: 500, room: Infinity },
])(
  'with $connections against $least elsewhere, it may take $room at once',
  ({ least, connections, room }) => {
    const share = new FairShare(
      () => least,
      () => {},
    );
    expect(share.room(connections)).toBe(room);
  },
);
