import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HeldMessages } from './held-messages.ts';

test('the undelivered messages are all there if they fit the limit, however many came before them', () => {
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.nat(2), fc.string({ minLength: 1 }))),
      fc.nat(),
      fc.nat(60),
      (all, cut, limit) => {
        const messages = all.map(([publisher, data], index) => ({
          topic: 't',
          publisher,
          sequence: index + 1,
          data,
        }));
        const held = new HeldMessages(limit);
        for (const message of messages) held.add(message);
        const count = cut % (messages.length + 1);
        const delivered = new Map(
          messages.slice(0, count).map(({ publisher, sequence }) => [publisher, sequence]),
        );
        const rest = messages.slice(count);
        const fits = rest.reduce((sum, { data }) => sum + data.length, 0) <= limit;
        expect(held.after(delivered)).toEqual(fits ? rest : undefined);
      },
    ),
  );
});
