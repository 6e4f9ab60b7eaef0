import fc from 'fast-check';
import { expect, test } from 'vitest';
import { packFields, unpackFields } from './wire.ts';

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
