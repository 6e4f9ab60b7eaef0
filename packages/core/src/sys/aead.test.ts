import { expect, test } from 'vitest';
import { AeadKey } from './aead.ts';

const keyTo = (use) => new AeadKey('AES-128-GCM', use, Buffer.alloc(16));

test.each([
  [0, 85, 0],
  [1, 84, 0],
  [-1, 1, 0],
  [0, -1, 0],
  [0.5, 1, 0],
  [Number.NaN, 1, 0],
  [2 ** 32, 1, 0],
  [0, 2 ** 32, 0],
  [0, 1, 17],
  [0, 1, -1],
])('a start of %d, a length of %d and %d bytes of additional data never reach OpenSSL', (...numbers) => {
  const memory = Buffer.alloc(300, 7);
  const view = memory.subarray(100, 200);
  for (const use of ['seal', 'open']) expect(() => keyTo(use)[use](view, ...numbers)).toThrow(RangeError);
  expect(memory).toEqual(Buffer.alloc(300, 7));
});

test('a message and its tag may fill their buffer, and nothing beside it changes', () => {
  const memory = Buffer.alloc(300, 7);
  keyTo('seal').seal(memory.subarray(100, 200), 0, 84, 16);
  expect(keyTo('open').open(memory.subarray(100, 200), 0, 84, 16)).toBe(true);
  expect(Buffer.concat([memory.subarray(0, 184), memory.subarray(200)])).toEqual(Buffer.alloc(284, 7));
});

test('a key of the wrong size, for the other direction, or after its end, is refused', () => {
  expect(() => new AeadKey('AES-256-GCM', 'seal', Buffer.alloc(16))).toThrow(RangeError);
  expect(() => keyTo('open').seal(Buffer.alloc(99), 0, 1, 0)).toThrow(/cannot seal/);
  const key = keyTo('seal');
  key.destroy();
  key.destroy();
  expect(() => key.seal(Buffer.alloc(99), 0, 1, 0)).toThrow(/cannot seal/);
});
