import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRange } from './networks.ts';
import { PackedNetworks, packNetworks } from './packed-networks.ts';

const host = fc.nat(63);
const FAMILIES = [
  (number) => `0.0.0.${number}`,
  (number) => `255.255.255.${192 + number}`,
  (number) => `::${number.toString(16)}`,
  (number) => `ffff::${number.toString(16)}`,
];
const family = fc.constantFrom(...FAMILIES);

test('a plain IPv4 block is read as it is in any other spelling', () => {
  fc.assert(
    fc.property(fc.ipV4(), fc.nat(32), (address, bits) => {
      expect(parseRange(`${address}/${bits}`)).toEqual(parseRange(`${address} / ${bits}`));
      expect(parseRange(address)).toEqual(parseRange(`${address}-${address}`));
    }),
  );
  for (const text of ['1.2.3.256', '1.2.3.4/33'])
    expect(() => parseRange(text)).toThrow('must be an address');
});

test('packed networks hold exactly the addresses of their ranges, of either family', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(family, host, fc.nat(8))), (ranges) => {
      const texts = ranges.map(
        ([spell, first, more]) => `${spell(first)}-${spell(Math.min(first + more, 63))}`,
      );
      const packed = new PackedNetworks(packNetworks(texts.map(parseRange)));
      for (const spell of FAMILIES)
        for (let number = 0; number < 64; number++) {
          const isListed = ranges.some(
            ([own, first, more]) => own === spell && number >= first && number <= first + more,
          );
          if (packed.contains(spell(number)) !== isListed) expect.fail(`${spell(number)} in ${texts}`);
        }
      expect(packed.isEmpty).toBe(ranges.length === 0);
    }),
    { numRuns: 40 },
  );
});
