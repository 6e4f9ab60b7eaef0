import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeHubFrame, hubFrames, OPERATION, packFields, unpackFields } from './wire.ts';

test('fields come back as they were packed', () => {
  fc.assert(
    fc.property(fc.array(fc.oneof(fc.string({ unit: 'grapheme' }), fc.uint8Array())), (fields) => {
      expect(unpackFields(packFields(fields))).toEqual(fields.map((field) => Buffer.from(field)));
    }),
  );
});

test('any payload is either refused, or is exactly its fields', () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom(0, 0, 0, 0, 1, 2, 255)), (bytes) => {
      let packed: unknown;
      try {
        packed = [...packFields(unpackFields(Buffer.from(bytes)))];
      } catch (error) {
        packed = error.code;
      }
      expect([bytes, 'ERR_FRAME']).toContainEqual(packed);
    }),
  );
});

test('only a frame with two values may be larger than one message', () => {
  const payload = Buffer.alloc(5 * 2 ** 20);
  const decode = (operation) =>
    hubFrames.decode(encodeHubFrame({ operation, call: 0, first: 0, second: 0, name: 'n', payload }));
  expect(decode(OPERATION.replace).payload).toHaveLength(payload.length);
  expect(() => decode(OPERATION.publish)).toThrow(/too large/);
});
