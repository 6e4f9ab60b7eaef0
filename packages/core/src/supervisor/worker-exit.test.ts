import { expect, test } from 'vitest';
import { createCounters } from '../counters.ts';
import { Log } from '../log/log.ts';
import { accountForExit } from './worker-exit.ts';

test('the clients of a relay beyond the limit are logged and counted when it is killed', () => {
  const [records, counters] = [[], createCounters()];
  const log = new Log({ write: (record) => records.push(record.msg) }, counters);
  const worker = { assignment: {}, beat: { dependents: { own: 0, relayed: 13 } } };
  const died = accountForExit(log, worker, { state: 'draining', killedFor: 'relay limit' }, {}, false);
  expect([died, counters.lostByRelay, records]).toEqual([
    false,
    13,
    [expect.stringMatching(/^13 clients are lost.*beyond the limit of 64/)],
  ]);
});
