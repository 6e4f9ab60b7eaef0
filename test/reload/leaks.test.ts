import { expect, test } from 'vitest';
import { ask } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { childrenOf, descriptorCount } from '../support/processes.ts';

test('100 reloads leak no descriptor or process', { tags: 'slow' }, async () => {
  const daemon = await Daemon.start(app('v', { port: ['127.0.0.1:0', '127.0.0.1:0/udp', './s'] }));
  const census = () => [daemon.pid, ...childrenOf(daemon.pid)].map(descriptorCount);
  await daemon.reload();
  await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(1);
  const before = census();
  for (let count = 0; count < 100; count++) expect(await daemon.reload()).toBe('Reloaded.');
  await expect.poll(() => childrenOf(daemon.pid)).toHaveLength(1);
  await expect.poll(() => census().map((count, index) => count <= before[index])).toEqual([true, true]);
  expect(await ask(daemon.port, 'x')).toMatch(/ x$/);
});
