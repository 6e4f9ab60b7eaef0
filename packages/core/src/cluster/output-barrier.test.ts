import { expect, test } from 'vitest';
import { deferred } from '../deferred.ts';
import { CLUSTER_LIMITS } from './limits.ts';
import { OutputBarrier } from './output-barrier.ts';

function barrierWithLog() {
  const [barrier, sent] = [new OutputBarrier(), []];
  return { barrier, sent, send: (name, bytes = 0) => barrier.pass(bytes, async () => sent.push(name)) };
}

test('a call waits for the gates before it, and for no later one', async () => {
  const { barrier, sent, send } = barrierWithLog();
  const gates = [deferred(), deferred(), deferred()];
  const opened = gates.map(({ promise }, index) => send(index) && barrier.closeUntil(promise));
  send(3);
  gates[1].resolve();
  await opened[1];
  expect(sent).toEqual([0]);
  gates[0].resolve();
  expect([await opened[0], sent, barrier.closed]).toEqual([true, [0, 1, 2], true]);
  gates[2].resolve();
  expect([await opened[2], sent, barrier.closed]).toEqual([true, [0, 1, 2, 3], false]);
});

test('a call that throws, or makes another, keeps the order of the rest', async () => {
  const { barrier, sent, send } = barrierWithLog();
  barrier.closeUntil(Promise.resolve());
  const failing = barrier.pass(0, () => send('inner') && expect.unreachable('no hub'));
  send('outer');
  await expect(failing).rejects.toThrow('no hub');
  expect(sent).toEqual(['outer', 'inner']);
});

test('when too much waits, the gates are given up and nothing is lost', async () => {
  const { barrier, sent, send } = barrierWithLog();
  const opened = barrier.closeUntil(deferred().promise);
  send('small');
  send('large', CLUSTER_LIMITS.backlogBytes);
  expect([await opened, sent]).toEqual([false, ['small', 'large']]);
});
