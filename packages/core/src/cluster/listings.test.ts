import { expect, test } from 'vitest';
import { Listings } from './listings.ts';

function tableOf(count) {
  const names = new Set(Array.from({ length: count }, (_, index) => `k${index}`));
  return { names, fieldsOf: (name) => [name] };
}

test('100,000 names come in short pages, also if none matches, and a listing ends while names are added', () => {
  for (const [prefix, pages, total] of [
    ['k', 100, 100_000],
    ['x', 25, 0],
  ]) {
    const [listings, table, sizes] = [new Listings(), tableOf(100_000), []];
    for (let cursor = 0; sizes.length === 0 || (cursor !== 0 && sizes.length < 200); ) {
      const page = listings.page(table, prefix, cursor);
      for (let added = 0; added < 2000; added++) table.names.add(`k${sizes.length}:${added}`);
      sizes.push(page.fields.length);
      cursor = page.cursor;
    }
    expect([sizes.length, sizes.reduce((sum, size) => sum + size)]).toEqual([pages, total]);
  }
});

test('beyond 16,384 listings, the one that has waited longest is ended with an error', () => {
  const listings = new Listings();
  const table = { ...tableOf(3), fieldsOf: () => [big] };
  const big = Buffer.alloc(2 ** 20 + 1);
  const [first, second] = Array.from({ length: 16_385 }, () => listings.page(table, '', 0).cursor);
  expect(() => listings.page(table, '', first)).toThrow(/has ended this listing/);
  expect(listings.page(table, '', second).fields).toHaveLength(1);
});
