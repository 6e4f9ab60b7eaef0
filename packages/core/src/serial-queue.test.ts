import { expect, test } from 'vitest';
import { SerialQueue } from './serial-queue.ts';

test('an item that the handler pushes waits for the current one', () => {
  const order = [];
  const queue = new SerialQueue((item) => {
    if (item === 1) queue.push(2);
    order.push([item, queue.busy]);
  });
  queue.push(1);
  expect([order, queue.busy]).toEqual([
    [
      [1, true],
      [2, true],
    ],
    false,
  ]);
});

test('after a throw, the waiting items and later ones are handled, and no error is lost', () => {
  const handled = [];
  const queue = new SerialQueue((item) => {
    handled.push(item);
    if (item === 'a') for (const next of 'bc') queue.push(next);
    if (item < 'c') throw new Error(item);
  });
  expect(() => queue.push('a')).toThrow(
    expect.objectContaining({ errors: [new Error('a'), new Error('b')] }),
  );
  queue.push('d');
  expect(handled.join('')).toBe('abcd');
});
