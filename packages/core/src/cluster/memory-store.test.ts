import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { CLUSTER_LIMITS } from './limits.ts';
import { MemoryStore } from './memory-store.ts';

afterEach(() => vi.restoreAllMocks());

function storeWithClock(maxBytes) {
  const clock = { now: 0 };
  vi.spyOn(performance, 'now').mockImplementation(() => clock.now);
  return [Object.assign(new MemoryStore(), { maxBytes }), clock];
}

test('the store behaves as a plain table that drops each key at its time', () => {
  const step = fc.record({
    call: fc.constantFrom('set', 'set', 'add', 'delete', 'get', 'size'),
    key: fc.nat(15).map(String),
    value: fc.nat(300).map((length) => 'x'.repeat(length)),
    ttl: fc.nat(40),
    wait: fc.nat(3),
  });
  fc.assert(
    fc.property(fc.array(step, { minLength: 60, maxLength: 120 }), (steps) => {
      const [[store, clock], model] = [storeWithClock(3000), new Map()];
      const bytesOf = (table) =>
        [...table].reduce((sum, [key, { value }]) => sum + key.length * 2 + value.length + 200, 0);
      for (const { call, key, value, ttl, wait } of steps) {
        clock.now += wait;
        for (const [name, { expires }] of model) if (expires <= clock.now) model.delete(name);
        const entry = { value, expires: ttl ? clock.now + ttl : Infinity };
        const set = () => store.set(key, value, ttl, call === 'add');
        if (call === 'get') expect(store.get(key)).toBe(model.get(key)?.value);
        else if (call === 'size') expect(store.size).toEqual({ keys: model.size, bytes: bytesOf(model) });
        else if (call === 'delete') expect(store.delete(key)).toBe(model.delete(key));
        else if (call === 'add' && model.has(key)) expect(set()).toBe(false);
        else if (bytesOf(new Map(model).set(key, entry)) > 3000) expect(set).toThrow(/no room/);
        else expect(set()).toBe(Boolean(model.set(key, entry)));
      }
    }),
    { numRuns: 50 },
  );
});

test('no call deletes more than a few keys from the table, and a key that comes and goes stays in it', () => {
  const [store, clock] = storeWithClock(5000 * (CLUSTER_LIMITS.overheadBytes + 11));
  for (let index = 0; index < 5000; index++) store.set(`k${1000 + index}`, 'x', 10, false);
  const deletions = (call) => {
    const spy = vi.spyOn(Map.prototype, 'delete');
    call();
    const { length } = spy.mock.calls;
    spy.mockRestore();
    return length;
  };
  clock.now = 10;
  const counts = Array.from({ length: 1500 }, (_, index) =>
    deletions(() => store.set(`n${index}`, '', 0, false)),
  );
  expect([Math.max(...counts), store.size.keys]).toEqual([4, 1500]);
  const lock = () => {
    for (let round = 0; round < 3000; round++) store.set('lock', 'x', 0, true) && store.delete('lock');
  };
  expect(deletions(lock)).toBe(1);
});
