import { expect, test } from 'vitest';
import { StartupCache } from './startup-cache.ts';

test("a later worker gets the addresses that its generation's first worker found", async () => {
  const entries = {};
  await new StartupCache(entries).lookUp('localhost');
  const [key] = Object.keys(entries);
  // As if the name had led elsewhere at that time.
  entries[key] = JSON.stringify([{ address: '192.0.2.1' }]);
  expect(await new StartupCache(entries).lookUp('localhost')).toEqual([{ address: '192.0.2.1' }]);
});
