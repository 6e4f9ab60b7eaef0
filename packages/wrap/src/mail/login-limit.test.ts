import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { LoginLimit, parseLoginRate } from './login-limit.ts';

const clock = vi.hoisted(() => ({ now: 0 }));
vi.mock('@portwright/core', async (original) => ({ ...(await original()), realTime: () => clock.now }));

test('an attempt waits for the unanswered ones for 30 seconds, and no longer', async () => {
  let pending = 0;
  const store = {
    increment: async (_key, by) => {
      pending += by;
      return pending;
    },
    get: async () => {
      clock.now += 10_000;
    },
  };
  const attempt = () => new LoginLimit(store, { failures: 1, seconds: 60 }, '127.0.0.1').acquire();
  expect(await attempt()).toBe('acquired');
  clock.now = 0;
  expect([await attempt(), clock.now, pending]).toEqual(['busy', 30_000, 1]);
});

test('a rate is a count and a time', () => {
  const units = fc.constantFrom(['', 1], ['s', 1], ['m', 60], ['h', 3600], ['d', 86_400]);
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 1e6 }),
      fc.integer({ min: 1, max: 20 }),
      units,
      fc.constantFrom('/', ' / '),
      (failures, time, [unit, seconds], slash) => {
        expect(parseLoginRate(`${failures}${slash}${time}${unit}`)).toEqual({
          failures,
          seconds: time * seconds,
        });
      },
    ),
  );
  expect([parseLoginRate('5/h'), parseLoginRate(0), parseLoginRate('0')]).toEqual([
    { failures: 5, seconds: 3600 },
    undefined,
    undefined,
  ]);
});

test.each([10, '', '10/', '/10m', '0/10m', '-1/m', '1.5/m', '10/0', '10/soon', '1/2/3', true])(
  '%j is no rate',
  (value) => {
    expect(() => parseLoginRate(value)).toThrow(/must/);
  },
);
