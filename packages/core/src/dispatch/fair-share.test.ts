import { expect, onTestFinished, test } from 'vitest';
import { FairShare } from './fair-share.ts';

test('a worker that is ahead yields, but replaces a connection that has just ended', () => {
  const share = new FairShare(
    () => 0,
    () => {},
  );
  onTestFinished(() => share.ended());
  expect([share.mayAccept(1), share.mayAccept(10), share.yielding]).toEqual([true, false, true]);
  share.ended();
  expect([share.yielding, share.mayAccept(9)]).toEqual([false, true]);
  share.began();
  expect(share.mayAccept(10)).toBe(false);
});
