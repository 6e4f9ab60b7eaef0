import fc from 'fast-check';
import { expect, test } from 'vitest';
import { internalLink } from '../connection/control.ts';
import { MemoryTransport } from '../transport/memory-transport.ts';
import { Hub } from './hub.ts';
import { encodeHubFrame, packFields } from './wire.ts';

const number = fc.oneof(fc.integer({ min: -2, max: 3 }), fc.double());
const fields = fc
  .array(fc.constantFrom('', 't', '1', 'an envelope of a will'), { maxLength: 5 })
  .map(packFields);
const frame = fc
  .record({
    operation: fc.nat(25),
    call: fc.nat(2),
    first: number,
    second: number,
    name: fc.oneof(fc.constantFrom('', '*', 'a', '__proto__'), fc.string({ unit: 'binary' })),
    payload: fc.oneof(fc.constantFrom(Buffer.from('1'), Buffer.from('t')), fc.uint8Array(), fields),
  })
  .map(encodeHubFrame);
const input = fc.array(
  fc.oneof({ arbitrary: frame, weight: 30 }, { arbitrary: fc.uint8Array(), weight: 1 }),
  { size: 'medium' },
);

test('whatever two workers send, the hub ends only their links, keeps its limit, and forgets them', async () => {
  await fc.assert(
    fc.asyncProperty(input, input, async (...inputs) => {
      const hub = new Hub(() => {});
      hub.store.maxBytes = 1000;
      const served = inputs.map((pieces) => {
        const [ours, theirs] = [new MemoryTransport({}), new MemoryTransport({})];
        MemoryTransport.join(ours, theirs);
        for (const piece of pieces) ours.write(piece);
        ours.end();
        return hub
          .serve(internalLink(theirs))
          .catch((error) => expect(error.code).toMatch(/^ERR_(FRAME|READ_LIMIT)$/));
      });
      await Promise.all(served);
      expect(hub.status).toMatchObject({ topics: 0, prefixes: 0, subscribers: 0, claims: 0, claimBytes: 0 });
      expect(hub.status.storeBytes).toBeLessThanOrEqual(1000);
    }),
  );
});
