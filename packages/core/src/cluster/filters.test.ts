import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FilterTable, filterForPrefix } from './filters.ts';

const name = fc.string({ unit: fc.constantFrom('a', 'a', 'b', '*', '😀', '😁'), maxLength: 5 });
const step = fc.record({
  name,
  isPrefix: fc.boolean(),
  adds: fc.constantFrom(true, true, false),
  topic: name,
});

test('a table finds what a search through all of its filters would', () => {
  fc.assert(
    fc.property(fc.array(step, { maxLength: 80, size: 'max' }), (steps) => {
      const [table, model] = [new FilterTable(), new Map()];
      for (const { name, isPrefix, adds, topic } of steps) {
        const filter = isPrefix ? filterForPrefix(name) : name;
        if (adds) table.set(filter, [filter]);
        else table.delete(filter);
        if (adds) model.set(filter, { name, isPrefix });
        else model.delete(filter);
        for (const text of [topic, name, name + topic]) {
          const expected = [...model].filter(([, one]) =>
            one.isPrefix ? text.startsWith(one.name) : text === one.name,
          );
          expect((table.match(text, (all) => all.flat()) ?? []).toSorted()).toEqual(
            expected.map(([key]) => key).sort(),
          );
        }
      }
      const prefixes = [...model.values()].filter(({ isPrefix }) => isPrefix).length;
      expect(table.size).toEqual({ prefixes, topics: model.size - prefixes });
    }),
  );
});
