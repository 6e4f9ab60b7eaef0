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
