import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { HubJobs } from './hub-jobs.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** Returns a function that asks at a time, and finishes any run at once unless it is told otherwise. */
function schedule(jobs = new HubJobs()) {
  return (now, { interval = 1000, until = now, outcome = 'ran', name = 'job' } = {}) => {
    vi.setSystemTime(now);
    const answer = jobs.begin({}, name, interval, 'token');
    vi.setSystemTime(until);
    jobs.finish(name, 'token', outcome);
    return answer;
  };
}

test('intervals follow the clock, and one that was given back or asked for late still runs', () => {
  const ask = schedule();
  expect([
    ask(1300),
    ask(2000, { outcome: 'returned' }),
    ask(2010),
    ask(2020),
    ask(4500),
    ask(4500),
    ask(4500),
  ]).toEqual([
    { wait: 700 },
    { due: 2000, skipped: 0 },
    { due: 2000, skipped: 0 },
    { wait: 980 },
    { due: 3000, skipped: 0 },
    { due: 4000, skipped: 0 },
    { wait: 500 },
  ]);
});

test('intervals are skipped if a run covered them, or if they ended more than five seconds ago', () => {
  const ask = schedule();
  ask(0);
  expect([ask(1000, { until: 4200, outcome: 'overran' }), ask(4200), ask(20_500)]).toEqual([
    { due: 1000, skipped: 0 },
    { due: 4000, skipped: 2 },
    { due: 15_000, skipped: 10 },
  ]);
});

test('a job follows a new interval, and a clock that has been set back', () => {
  const ask = schedule();
  ask(0, { interval: 86_400_000 });
  expect([ask(500_500), ask(100_200), ask(101_000)]).toEqual([
    { due: 500_000, skipped: 0 },
    { wait: 800 },
    { due: 101_000, skipped: 0 },
  ]);
});

test('a hub has 4,096 jobs at most, and forgets those that nobody asks for', () => {
  const ask = schedule();
  for (let count = 0; count < 4096; count++) ask(0, { name: `job${count}` });
  expect(() => ask(0)).toThrow(/4096 jobs/);
  expect(ask(700_000)).toEqual({ wait: 1000 });
});
