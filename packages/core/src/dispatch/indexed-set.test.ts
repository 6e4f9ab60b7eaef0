import fc from 'fast-check';
import { expect, test } from 'vitest';
import { IndexedSet } from './indexed-set.ts';

test('an IndexedSet has the members that a Set would, even when one leaves twice', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.boolean(), fc.nat(5))), (steps) => {
      const members = Array.from({ length: 6 }, (_, name) => ({ name, index: 0 }));
      const [indexed, model] = [new IndexedSet(), new Set()];
      for (const [joins, name] of steps) {
        const member = members[name];
        if (!joins) for (const set of [indexed, model]) set.delete(member);
        else if (!model.has(member)) for (const set of [indexed, model]) set.add(member);
        expect([indexed.size, new Set(indexed.list())]).toEqual([model.size, model]);
      }
    }),
  );
});
