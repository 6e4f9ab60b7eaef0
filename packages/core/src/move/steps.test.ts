import fc from 'fast-check';
import { expect, test } from 'vitest';
import { receiverSteps, senderSteps } from './steps.ts';

/** Two workers, one connection, and the events that are on their way to each. */
function world() {
  const [old, next] = [
    { serves: true, fd: true, busy: false },
    { serves: false, fd: false, busy: false },
  ];
  const lanes = { toOld: [], toNext: [], oldHub: [], nextHub: [] };
  let linked = true;
  const send = (lane, event) => linked && lanes[lane].push(event);
  const unlink = () => {
    send('toOld', 'lost');
    send('toNext', 'lost');
    linked = false;
  };
  old.steps = senderSteps({
    offer() {
      old.busy = true;
      send('toNext', 'offer');
    },
    sync: () => lanes.oldHub.push('synced'),
    letGo: () => Object.assign(old, { serves: false, fd: false, letGo: true }),
    commit() {
      old.committed = linked;
      send('toNext', 'commit');
    },
    keep: () => expect(old.serves).toBe(true),
    finish: () => Object.assign(old, { busy: false }),
    close: unlink,
  });
  next.steps = receiverSteps({
    prepare: () => Object.assign(next, { fd: true, busy: true }),
    sync: () => lanes.nextHub.push('synced'),
    answer: () => send('toOld', 'answer'),
    resume: () => Object.assign(next, { serves: true, busy: false }),
    discard: () => Object.assign(next, { fd: false, busy: false }),
    watch: () => lanes.nextHub.push('settled'),
    report: () => send('toOld', 'resumed'),
  });
  const deliver = (lane, worker) => () =>
    lanes[lane].length > 0 && [lanes[lane].shift()].map((event) => worker.dead || worker.steps.on(event));
  const kill = (worker) => () => {
    Object.assign(worker, { dead: true, serves: false, fd: false, busy: false });
    unlink();
  };
  const progress = [
    deliver('toOld', old),
    deliver('toNext', next),
    deliver('oldHub', old),
    deliver('nextHub', next),
  ];
  return { old, next, progress, faults: [kill(old), kill(next), () => old.dead || old.steps.on('cancel')] };
}

test('under any schedule of kills and stops, at most one worker serves, and none keeps an unused descriptor', () => {
  const outcomes = new Set();
  const step = fc.oneof(
    { arbitrary: fc.nat(3), weight: 14 },
    { arbitrary: fc.integer({ min: 4, max: 6 }), weight: 1 },
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (schedule) => {
      const { old, next, progress, faults } = world();
      old.steps.on('begin');
      for (const choice of schedule) {
        [...progress, ...faults][choice]();
        expect(old.serves && next.serves).toBe(false);
      }
      while (progress.some((deliver) => deliver()));
      for (const worker of [old, next]) expect([worker.fd, worker.busy]).toEqual([worker.serves, false]);
      if (!old.dead && !next.dead) expect(old.serves).toBe(!next.serves);
      if (!old.dead && !old.letGo) expect(old.serves).toBe(true);
      if (!next.dead && old.committed) expect(next.serves).toBe(true);
      outcomes.add(old.serves ? 'stayed' : next.serves ? 'moved' : 'closed');
    }),
  );
  expect([...outcomes].sort()).toEqual(['closed', 'moved', 'stayed']);
});

test("an action that throws keeps neither its row's other actions nor later events from being handled", () => {
  const done = [];
  const names = ['offer', 'sync', 'letGo', 'commit', 'keep', 'finish', 'close'];
  const steps = senderSteps({
    ...Object.fromEntries(names.map((name) => [name, () => done.push(name)])),
    offer: () => expect.unreachable('no offer'),
    keep: () => expect.unreachable('not kept'),
  });
  expect(() => steps.on('begin')).toThrow('no offer');
  expect(() => steps.on('cancel')).toThrow('not kept');
  expect([steps.state, done]).toEqual(['closed', ['close', 'finish']]);
});

test('the commit waits until the hub has all that the old handlers published', () => {
  const done = [];
  const steps = senderSteps(new Proxy({}, { get: (_, action) => () => done.push(action) }));
  for (const event of ['begin', 'answer', 'synced']) steps.on(event);
  expect(done).toEqual(['offer', 'sync', 'letGo', 'sync']);
  steps.on('synced');
  expect(done.slice(4)).toEqual(['commit']);
});
