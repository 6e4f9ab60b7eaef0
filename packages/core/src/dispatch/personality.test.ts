import { availableParallelism } from 'node:os';
import { expect, test } from 'vitest';
import { coreOptions } from '../options/catalogue.ts';
import { mergeSettings } from '../options/settings.ts';
import { allowedCpus, personalityOf } from './personality.ts';

const of = (code) => personalityOf(mergeSettings(coreOptions, { code }));

test("defaults follow Net::Server's, and give way to what is set", () => {
  expect(of({ serverType: 'PreFork' })).toMatchObject({
    min: 5,
    max: 50,
    minSpare: 2,
    maxSpare: 10,
    maxRequests: 1000,
  });
  expect(of({ serverType: 'PreFork', maxServers: 3 })).toMatchObject({ min: 3, max: 3 });
  expect(of({ serverType: 'Fork', maxRequests: 9 })).toMatchObject({ min: 2, max: 256, maxRequests: 1 });
});

test('contradictions and the impossible are refused', () => {
  expect(() => of({ serverType: 'PreFork', minServers: 4, maxServers: 3 })).toThrow(
    /minServers \(4\) is above/,
  );
  expect(() => of({ serverType: 'Fork', engine: 'node' })).toThrow(/needs the direct engine/);
});

test.each([
  [{ '/sys/fs/cgroup/a/cpu.max': '50000 100000\n', '/sys/fs/cgroup/a/b/cpu.max': 'max 100000\n' }, 1],
  [
    { '/sys/fs/cgroup/cpu/cpu.cfs_quota_us': '100000\n', '/sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000\n' },
    1,
  ],
  [
    { '/sys/fs/cgroup/cpu/cpu.cfs_quota_us': '-1\n', '/sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000\n' },
    availableParallelism(),
  ],
])('auto follows the quota in %j', (files, cpus) => {
  expect(allowedCpus((path) => ({ '/proc/self/cgroup': '0::/a/b\n', ...files })[path] ?? '')).toBe(cpus);
});
