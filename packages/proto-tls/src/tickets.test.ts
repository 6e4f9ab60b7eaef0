import { createSecureContext } from 'node:tls';
import { expect, test } from 'vitest';
import { shareTickets } from './tickets.ts';

test('each ticket gets a whole IV of its own', () => {
  const secure = createSecureContext();
  shareTickets(secure, { secrets: ['last', 'current', 'next'] }, 'scope');
  const ivs = Array.from({ length: 1000 }, () =>
    secure.context.onticketkeycallback(Buffer.alloc(16), Buffer.alloc(16), true).at(-1).toString('hex'),
  );
  expect(new Set(ivs).size).toBe(1000);
  expect(ivs.filter((iv) => iv.length !== 32)).toEqual([]);
});
