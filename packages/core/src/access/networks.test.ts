import fc from 'fast-check';
import ipaddr from 'ipaddr.js';
import { expect, test } from 'vitest';
import { inNetworks, parseNetwork } from './networks.ts';

test('a set of networks holds the addresses that ipaddr.js finds in any of them', () => {
  const byte = fc.constantFrom(0, 1, 127, 128, 255);
  const address = fc
    .oneof(...[4, 16].map((length) => fc.array(byte, { minLength: length, maxLength: length })))
    .map((bytes) => ipaddr.fromByteArray(bytes));
  const network = fc
    .tuple(address, fc.nat(128))
    .map(([base, bits]) => [base, base.kind() === 'ipv4' ? bits % 33 : bits]);
  fc.assert(
    fc.property(fc.array(network), address, (networks, peer) => {
      const expected = networks.some(([base, bits]) => base.kind() === peer.kind() && peer.match(base, bits));
      expect(
        inNetworks(
          networks.map((one) => parseNetwork(one.join('/'))),
          String(peer),
        ),
      ).toBe(expected);
    }),
  );
});

test('a range holds its ends and what lies between, and nothing else', () => {
  const text = (number) => [24, 16, 8, 0].map((shift) => (number >>> shift) & 255).join('.');
  const number = fc.integer({ min: 1, max: 2 ** 32 - 2 });
  fc.assert(
    fc.property(number, number, (one, other) => {
      const [first, last] = [Math.min(one, other), Math.max(one, other)];
      const range = parseNetwork(`${text(first)}-${text(last)}`);
      expect([first - 1, first, last, last + 1].map((peer) => range.contains(text(peer)))).toEqual([
        false,
        true,
        true,
        false,
      ]);
    }),
  );
});

test.each(['10.0.0.0/0.0.0.255', '10.0.0.0/255.0.255.0', '10.0.0.1-::1', '10.0.0.1-5', '1/8/8', '256/8'])(
  '%s is refused',
  (text) => {
    expect(() => parseNetwork(text)).toThrow();
  },
);
