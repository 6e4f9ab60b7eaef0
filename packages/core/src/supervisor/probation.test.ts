import { expect, test } from 'vitest';
import { ProbationJudge } from './probation.ts';

/** `old` lists [seconds before the reload, clients, errors]. `reports` has [clients, failed, before input] for each worker. */
function rollsBack(old, ...reports) {
  const judge = new ProbationJudge();
  const count = ([ago, total, failed]) => judge.count(1, { total, failed }, 1000 - ago);
  for (const row of old.filter(([ago]) => ago > 0)) count(row);
  judge.beginReload(1, 1000);
  for (const row of old.filter(([ago]) => ago <= 0)) count(row);
  return reports
    .map(([total, failed, failedBeforeInput = 0], id) =>
      judge.judge(id, { total, failed, failedBeforeInput }, 1),
    )
    .some(Boolean);
}

const HEALTHY = [[500, 10_000, 2]];

test.each([
  ['every client fails', HEALTHY, [[10, 10]]],
  ['three fail before any input', [], [[3, 3, 3]]],
  ['a third fail', HEALTHY, [[90, 30]]],
  ['the failures are spread over workers', HEALTHY, Array(10).fill([1, 1])],
  ['all fail, where a third did', [[1, 90, 30]], [[30, 30]]],
])('it rolls back if %s', (_, old, reports) => {
  expect(rollsBack(old, ...reports)).toBe(true);
});

test.each([
  ['nine bad clients are all that came', [], [[9, 9]]],
  ['two fail before any input', [], [[2, 2, 2]]],
  ['a tenth fail', HEALTHY, [[1000, 100]]],
  ['the old code failed as many', [[500, 200, 100]], [[200, 120]]],
  ['a backend went away just before', [...HEALTHY, [2, 20, 20]], [[50, 50, 50]]],
  [
    'bad clients came as the reload began',
    [
      [1, 10_000, 0],
      [0, 20, 15],
    ],
    [[100, 80]],
  ],
  ['errors came late in a long probation', [...HEALTHY, [2, 20, 20], [-50, 0, 1]], [[50, 50]]],
])('it does not if %s', (_, old, reports) => {
  expect(rollsBack(old, ...reports)).toBe(false);
});
