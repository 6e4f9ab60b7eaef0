import { expect, onTestFinished, test, vi } from 'vitest';
import { Standby } from './standby.ts';

/** A worker that has ended two samples' worth of connections, beside a first worker that ends `rate` a millisecond. */
function world({ waits = 1, rate = 20, connections = 10, isFirst = false } = {}) {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const it = { rate, connections, ended: 2 ** 31 - 150, changes: 0, readings: 0 };
  it.standby = new Standby({
    firstWorker: () => (isFirst ? undefined : { slot: 0, connections: it.connections, ended: it.ended | 0 }),
    schedulerTimes() {
      it.readings++;
      return { running: performance.now(), waiting: performance.now() * waits };
    },
    connections: () => 0,
    onChange: () => it.changes++,
  });
  it.pass = (ms) => {
    for (let count = 0; count < ms; count++) {
      it.ended += it.rate;
      vi.advanceTimersByTime(1);
    }
  };
  for (let sample = 0; sample < 2; sample++) {
    it.pass(5);
    for (let count = 0; count < 12; count++) it.standby.connectionEnded();
  }
  return it;
}

test('a worker with no core of its own stands by, and tries again after a second', () => {
  const it = world();
  it.pass(990);
  expect([it.standby.active, it.changes]).toEqual([true, 1]);
  it.pass(10);
  expect([it.standby.active, it.changes]).toEqual([false, 2]);
});

test.each([{ waits: 0.4 }, { rate: 1 }, { connections: 256 }, { isFirst: true }])(
  'with %j it goes on accepting',
  (given) => {
    expect(world(given).changes).toBe(0);
  },
);

test.each([{ rate: 0 }, { connections: 256 }])(
  'it returns at the next check once the first worker has %j',
  (change) => {
    const it = Object.assign(world(), change);
    expect(it.standby.active).toBe(true);
    it.pass(50);
    expect(it.standby.active).toBe(false);
  },
);

test('a worker with a core of its own seldom asks the kernel', () => {
  const it = world({ waits: 0 });
  for (let round = 0; round < 1000; round++) {
    it.pass(1);
    for (let count = 0; count < 20; count++) it.standby.connectionEnded();
  }
  expect(it.readings).toBeLessThan(40);
});
