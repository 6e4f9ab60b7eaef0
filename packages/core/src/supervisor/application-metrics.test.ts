import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ApplicationMetrics } from './application-metrics.ts';
import { checkMessage } from './check-message.ts';

const metric = (type, samples, more = {}) => ({
  name: 'm',
  help: 'x',
  type,
  aggregator: 'sum',
  samples,
  ...more,
});
const histogram = (le, count, sum) =>
  metric('histogram', [
    ['_bucket', { le }, count],
    ['_sum', {}, sum],
    ['_count', {}, count],
  ]);
const linesOf = (metrics) => metrics.render().match(/^m.*/gm) ?? [];

test('a counter shows all that was ever counted, through any order of reports, resets, gaps and exits', () => {
  const step = fc.tuple(
    fc.nat(2),
    fc.constantFrom('count', 'count', 'reset', 'gap', 'exit'),
    fc.integer({ min: 1, max: 9 }),
  );
  fc.assert(
    fc.property(fc.array(step), (steps) => {
      const metrics = new ApplicationMetrics(expect.unreachable);
      const values = [0, 0, 0];
      let total = 0;
      for (const [worker, action, amount] of steps) {
        if (action === 'count') total += amount;
        if (action !== 'gap') values[worker] = action === 'count' ? values[worker] + amount : 0;
        if (action === 'exit') metrics.forget(worker);
        else
          metrics.record(
            worker,
            action === 'gap' ? [] : [metric('counter', [['', {}, values[worker]]])],
            true,
          );
        expect(Number(linesOf(metrics)[0]?.slice(2) ?? 0)).toBe(total);
      }
    }),
  );
});

test.each([
  ['gauge', 'sum', ['m 8']],
  ['gauge', 'min', ['m 2']],
  ['gauge', 'max', ['m 6']],
  ['gauge', 'average', ['m 4']],
  ['gauge', 'first', ['m 2']],
  ['gauge', 'omit', []],
  ['summary', 'sum', ['m 6']],
])('a %s with the aggregator %s is made of the running workers', (type, aggregator, lines) => {
  const metrics = new ApplicationMetrics(expect.unreachable);
  for (const [worker, value] of [100, 2, 6].entries())
    metrics.record(worker, [metric(type, [['', {}, value]], { aggregator })], true);
  metrics.forget(0);
  expect(linesOf(metrics)).toEqual(lines);
});

test("a histogram's sum may fall, and new buckets start it afresh", () => {
  const metrics = new ApplicationMetrics(expect.unreachable);
  for (const report of [histogram('5', 1, 4), histogram('5', 2, 1)]) metrics.record(1, [report], true);
  expect(linesOf(metrics)).toEqual(['m_bucket{le="5"} 2', 'm_sum 1', 'm_count 2']);
  metrics.record(2, [histogram('9', 1, 7)], true);
  metrics.record(1, [histogram('5', 3, 2)], false);
  expect(linesOf(metrics)).toEqual(['m_bucket{le="9"} 1', 'm_sum 7', 'm_count 1']);
});

test('the totals are bounded, and series that no worker has any more make room', () => {
  const dropped = [];
  const metrics = new ApplicationMetrics((message) => dropped.push(message));
  const report = (worker) => {
    const samples = Array.from({ length: 70 }, (_, index) => [
      '',
      { id: `${worker}-${index}-`.padEnd(10_000, 'x') },
      1,
    ]);
    metrics.record(worker, [metric('counter', samples)], true);
  };
  for (let worker = 0; worker < 10; worker++) report(worker);
  expect([metrics.render().length < 4 * 2 ** 20, dropped[0]]).toEqual([
    true,
    expect.stringMatching(/metric m .* 4 MiB/),
  ]);
  for (let worker = 0; worker < 9; worker++) metrics.forget(worker);
  report(9);
  expect(linesOf(metrics).map((line) => line.slice(0, 8))).toEqual(Array(70).fill('m{id="9-'));
});

test("whatever a worker sends, each series is one line, and none is among the supervisor's own", () => {
  const text = fc.string({
    unit: fc.constantFrom('a', '_', '\n', '"', '\\', ' ', '}', 'portwright_'),
    maxLength: 3,
  });
  const name = fc.oneof(fc.constant('a'), text);
  fc.assert(
    fc.property(name, text, name, text, (name, help, label, value) => {
      const report = metric('counter', [['', { [label]: value }, 1]], { name, help });
      const message = checkMessage({ type: 'metrics', last: false, metrics: [report] });
      const metrics = new ApplicationMetrics(expect.unreachable);
      if (message) metrics.record(1, message.metrics, true);
      expect(metrics.render()).toMatch(
        /^(\n# HELP \w+ .*\n# TYPE \w+ counter\n(?!portwright_)\w+\{\w+="([^"\\\n]|\\.)*"\} 1\n)?$/,
      );
    }),
  );
});
