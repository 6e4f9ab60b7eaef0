import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Pool } from './pool.ts';

const timeouts = { readyTimeout: 60, drainTimeout: 100, stopTimeout: 25, stopDelay: 0, stuckTimeout: 30 };
const fixed = (count) => ({
  min: count,
  max: count,
  minSpare: 0,
  maxSpare: count,
  exclusive: false,
  maxRequests: 0,
});
const failure = { message: 'boom', status: 2 };

/** A pool in a world that the test moves by hand. */
function world(size) {
  const it = { time: 0, step: 0, ids: 0, orders: [], killed: [], milestones: [], alarm: undefined };
  it.pool = new Pool(
    {
      spawn: () => ++it.ids,
      send: (id, message) => it.orders.push(`${id} ${message.type}`),
      kill: (id) => it.killed.push(id),
      announce: (milestone) => it.milestones.push(milestone),
      now() {
        it.time += it.step;
        return it.time;
      },
      wakeAt: (time) => {
        it.alarm = time;
      },
    },
    timeouts,
  );
  it.send = (type, id, more) => it.pool.dispatch({ type, id, size, timeouts, failure, ...more });
  it.in = (...states) => it.pool.workers.select(undefined, ...states).map(({ id }) => id);
  it.boot = () => {
    for (let [id] = it.in('starting'); id; [id] = it.in('starting')) {
      it.send('bound', id);
      it.send('ready', id);
    }
  };
  it.wait = () => {
    it.time = it.alarm;
    it.send('tick');
  };
  it.boot();
  it.orders.length = 0;
  return it;
}

test('the old generation accepts until every new worker is ready', () => {
  const it = world(fixed(2));
  it.send('reload');
  it.send('bound', 3);
  it.send('ready', 3);
  expect(it.orders).toEqual([]);
  it.send('ready', 4);
  expect(it.orders).toEqual(['3 accept', '4 accept', '1 drain', '2 drain']);
  it.send('closed', 1);
  expect(it.pool.phase.name).toBe('switching');
  it.send('closed', 2);
  expect(it.milestones.at(-1)).toEqual({ type: 'settled', generation: 2 });
});

test('a generation that is not ready in time is killed, and the old one is not touched', () => {
  const it = world(fixed(1));
  it.send('reload');
  it.wait();
  expect([it.time, it.killed, it.orders, it.pool.phase.name]).toEqual([60, [2], [], 'serving']);
});

test('reloads asked for during a reload merge into one', () => {
  const it = world(fixed(1));
  for (let count = 0; count < 5; count++) it.send('reload');
  it.send('exited', 2);
  it.send('exited', 3);
  expect([it.pool.lastGeneration, it.pool.phase.name]).toEqual([3, 'serving']);
});

test('an event whose handling throws does not keep later events from being handled', () => {
  const it = world(fixed(1));
  it.milestones.push = () => expect.unreachable('the log is down');
  expect(() => it.send('reload')).toThrow('the log is down');
  it.milestones = [];
  it.send('stop');
  expect([it.pool.phase.name, it.orders]).toEqual(['stopping', ['1 drain']]);
});

test('after a second crash, the replacement starts only when the wait is over', () => {
  const it = world(fixed(1));
  for (const id of [1, 2]) it.send('exited', id);
  expect([it.in('starting'), it.alarm]).toEqual([[], 0.1]);
  it.wait();
  expect(it.in('starting')).toEqual([3]);
});

test('a crash loop backs off, up to a limit', () => {
  const it = world(fixed(1));
  for (let count = 0; count < 9; count++) {
    it.send('exited', it.ids);
    if (it.in('starting').length === 0) it.wait();
  }
  const delays = it.milestones.filter(({ type }) => type === 'crashed').map(({ retryIn }) => retryIn);
  expect(delays).toEqual([0, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 5, 5]);
});

test.each([1, 2, 3, 4, 5, 6])(
  'a delay that ends at clock reading %i of an early tick is not forgotten',
  (reading) => {
    const it = world(fixed(1));
    it.send('exited', 1);
    it.send('exited', 2);
    it.step = 0.001;
    it.time = it.alarm - (reading - 0.5) * it.step;
    it.send('tick');
    if (it.in('starting').length === 0 && it.alarm !== undefined) it.wait();
    expect(it.in('starting')).toEqual([3]);
  },
);

test('a spent worker leaves only once relieved, and serves on if its relief fails', () => {
  const it = world(fixed(1));
  it.send('spent', 1);
  expect(it.orders).toEqual([]);
  it.send('exited', 2);
  expect(it.orders).toEqual(['1 renew']);
  it.send('spent', 1);
  it.boot();
  expect(it.orders.slice(1)).toEqual(['3 accept', '1 drain']);
});

test('an elastic pool grows to keep its spares, stops at its limit, and shrinks later', () => {
  const it = world({ min: 1, max: 4, minSpare: 1, maxSpare: 2, exclusive: true, maxRequests: 0 });
  for (const id of [1, 2, 3, 4]) {
    it.send('busy', id, { busy: true });
    it.boot();
  }
  expect(it.in('serving')).toEqual([1, 2, 3, 4]);
  for (const id of [1, 2, 3, 4]) it.send('busy', id, { busy: false });
  expect(it.in('serving')).toHaveLength(4);
  it.wait();
  expect(it.in('serving')).toEqual([1, 2]);
});

test('64 workers that relay have no deadline, and further ones keep theirs', () => {
  const it = world(fixed(66));
  const old = it.in('serving');
  it.send('reload');
  it.boot();
  for (const id of old) for (const type of ['closed', 'relaying']) it.send(type, id);
  it.wait();
  expect([it.killed, it.alarm]).toEqual([old.slice(64), undefined]);
});

test('a worker that ignores a stop is killed', () => {
  const it = world(fixed(1));
  it.send('stop');
  it.wait();
  it.send('exited', 1);
  expect([it.killed, it.milestones.at(-1)]).toEqual([[1], { type: 'stopped', status: 0 }]);
});

test('whatever happens, the pool comes back to its size on one generation', () => {
  const event = fc.tuple(
    fc.constantFrom('reload', 'bound', 'ready', 'exited', 'closed', 'spent', 'wait'),
    fc.nat(),
  );
  fc.assert(
    fc.property(fc.array(event, { maxLength: 60 }), (events) => {
      const it = world(fixed(2));
      for (const [type, pick] of events) {
        const ids = [...it.pool.workers.byId.keys()];
        const id = ids[pick % ids.length];
        if (type === 'ready') it.send('bound', id);
        if (type !== 'wait') it.send(type, id);
        else if (it.alarm !== undefined) it.wait();
      }
      for (let round = 0; round < 10; round++) {
        it.boot();
        for (const id of it.in('leaving', 'draining', 'killed')) it.send('exited', id);
        if (it.alarm !== undefined && it.in('starting').length === 0) it.wait();
      }
      const workers = [...it.pool.workers.byId.values()];
      expect(workers.map(({ state, generation }) => [state, generation])).toEqual(
        Array(2).fill(['serving', it.pool.phase.current]),
      );
    }),
  );
});

/** Reloads into a generation with these timeouts, and has each old worker report those events. */
function reloaded(count, more, ...events) {
  const it = world(fixed(count));
  const old = it.in('serving');
  it.send('reload');
  it.send('bound', count + 1, { timeouts: { ...timeouts, ...more } });
  it.boot();
  for (const id of old) for (const type of events) it.send(type, id);
  return it;
}

test('when a relay ends, the oldest worker beyond the limit takes its place', () => {
  const it = reloaded(66, {}, 'closed', 'relaying');
  expect(it.milestones.filter(({ type }) => type === 'relay-limit').map(({ id }) => id)).toEqual([65, 66]);
  it.send('exited', 7);
  it.wait();
  expect([it.killed, it.pool.workers.byId.get(66).killedFor]).toEqual([[66], 'relay limit']);
});

test('relayTimeout ends a relay, also one that began before the option was set', () => {
  const it = reloaded(1, {}, 'closed', 'relaying');
  expect(it.alarm).toBeUndefined();
  it.time = 10;
  it.send('reload');
  it.send('bound', 3, { timeouts: { ...timeouts, relayTimeout: 30 } });
  it.boot();
  it.send('exited', 2);
  expect(it.pool.workers.secondsLeft(it.pool.workers.byId.get(1))).toBe(20);
  it.wait();
  expect([it.time, it.killed, it.alarm]).toEqual([30, [1], undefined]);
});

test('an endless drain has no deadline until a stop', () => {
  const it = reloaded(1, { endlessDrain: true }, 'closed');
  expect([it.alarm, it.pool.workers.secondsLeft(it.pool.workers.byId.get(1))]).toEqual([
    undefined,
    undefined,
  ]);
  it.send('stop');
  it.wait();
  expect([it.time, it.killed]).toEqual([30, [1, 2]]);
});

test('a worker gets overtime for its moves once, and not at a stop', () => {
  const it = reloaded(1, { drainTimeout: 0 }, 'closed', 'overtime', 'overtime');
  expect(it.alarm).toBe(35);
  it.send('stop');
  for (const type of ['closed', 'overtime']) it.send(type, 2);
  it.wait();
  expect([it.time, it.killed.sort()]).toEqual([30, [1, 2]]);
});

test("a reload's own probation applies to its generation alone, also when it has to wait for another", () => {
  const it = world(fixed(1));
  it.send('reload');
  for (const probation of [60, 7]) it.send('reload', undefined, { probation });
  it.boot();
  it.send('closed', 1);
  it.boot();
  expect([it.pool.phase.name, it.alarm]).toEqual(['probation', 60]);
  it.wait();
  it.send('closed', 2);
  it.send('reload');
  it.boot();
  expect(it.pool.phase.name).toBe('switching');
});
