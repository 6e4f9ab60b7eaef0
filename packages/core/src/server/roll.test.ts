import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Roll } from './roll.ts';

test('a roll has the members that a Set would, even when one leaves twice', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.boolean(), fc.nat(5))), (steps) => {
      const members = Array.from({ length: 6 }, (_, name) => ({ name, place: 0 }));
      const [roll, model] = [new Roll(), new Set()];
      for (const [joins, name] of steps) {
        const member = members[name];
        if (!joins) for (const set of [roll, model]) set.delete(member);
        else if (!model.has(member)) for (const set of [roll, model]) set.add(member);
        expect([roll.size, new Set(roll.list())]).toEqual([model.size, model]);
      }
    }),
  );
});
