import { Duplex } from 'node:stream';
import { connect } from 'node:tls';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scanClientHello } from './client-hello.ts';

function helloFor(servername) {
  return new Promise((resolve) => {
    const socket = new Duplex({ read() {}, write: (chunk) => resolve(chunk) });
    connect({ socket, servername });
  });
}

test('the name is found in a real hello, however it is spread over records, and not before the end', async () => {
  const hellos = { 'a.example': await helloFor('a.example'), '': await helloFor('') };
  fc.assert(
    fc.property(
      fc.constantFrom(...Object.keys(hellos)),
      fc.integer({ min: 16, max: 3000 }),
      fc.nat(),
      (name, size, cut) => {
        const body = hellos[name].subarray(5);
        const records = [];
        for (let at = 0; at < body.length; at += size) {
          const part = body.subarray(at, at + size);
          records.push(Buffer.of(22, 3, 1, part.length >> 8, part.length), part);
        }
        const bytes = Buffer.concat(records);
        expect(scanClientHello(bytes)).toEqual({ name: name || undefined });
        const { needed } = scanClientHello(bytes.subarray(0, cut % bytes.length));
        expect(needed > cut % bytes.length && needed <= bytes.length).toBe(true);
      },
    ),
  );
});

test('a damaged hello never throws, and never asks for bytes that it has', async () => {
  const hello = await helloFor('a.example');
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(200), fc.nat(255))), (changes) => {
      const bytes = Buffer.from(hello);
      for (const [at, value] of changes) bytes[at] = value;
      expect(scanClientHello(bytes).needed ?? Infinity).toBeGreaterThan(bytes.length);
    }),
  );
});
