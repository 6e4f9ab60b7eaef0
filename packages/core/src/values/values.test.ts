import { deserialize, serialize } from 'node:v8';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeValue } from './decode.ts';
import { encodeValue } from './encode.ts';

const copy = (value) => decodeValue(encodeValue(value).bytes);
const anything = fc.anything({
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withSparseArray: true,
  withTypedArray: true,
  withUnicodeString: true,
  key: fc.oneof(fc.string(), fc.constantFrom('__proto__', 'toString', 'length', '0', '7')),
});

test('a copy is whole, and the same as one through V8', () => {
  fc.assert(
    fc.property(anything, (value) => {
      const { bytes, lacks } = encodeValue(value);
      expect([decodeValue(bytes), lacks]).toStrictEqual([deserialize(serialize(value)), undefined]);
    }),
  );
});

test('damaged bytes give a value or an error, and change no prototype', () => {
  fc.assert(
    fc.property(anything, fc.nat(), fc.nat(255), (value, at, byte) => {
      const { bytes } = encodeValue(value);
      bytes[at % bytes.length] = byte;
      try {
        decodeValue(bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(Error);
      }
      expect(Object.keys(Object.prototype)).toEqual([]);
    }),
  );
});

test('the format stays as it is', () => {
  const value = { a: [1, 'é', undefined, -0], b: Buffer.from('hi'), c: new Map([[1n, new Date(5)]]) };
  const json =
    '[[0],{"a":[1],"b":[2],"c":[3]},["array",1,"é",[4],[5]],["bytes","Buffer",0,2],["map",[6],[7]],["undefined"],["number","-0"],["bigint","1"],["date","5"]]';
  const bytes = Buffer.concat([Buffer.of(0, 0, 0, Buffer.byteLength(json)), Buffer.from(`${json}hi`)]);
  expect([encodeValue(value).bytes, decodeValue(bytes)]).toStrictEqual([bytes, value]);
});

test.each([
  ['a lone surrogate', '\ud800'],
  ['a RegExp', /a+/gu],
  ['a DataView of part of a buffer', new DataView(Uint8Array.of(1, 2, 3).buffer.slice(1))],
  ['an ArrayBuffer', Uint8Array.of(1, 2).buffer],
  ['an empty Buffer', Buffer.alloc(0)],
  ['an object with no prototype', Object.assign(Object.create(null), { a: 1 })],
  ['an array with a named property', Object.assign([1], { name: 'x' })],
])('%s is kept', (_, value) => {
  expect(copy(value)).toStrictEqual(value);
});

test('shared and circular references are kept, at any depth', () => {
  const first = { set: new Set() };
  first.set.add(first);
  let list = first;
  for (let depth = 0; depth < 20_000; depth++) list = { next: list, first };
  let last = copy(list);
  const { first: shared } = last;
  while (last.next) last = last.next;
  expect([last === shared, last.set.has(last)]).toEqual([true, true]);
});

test('an error keeps its built-in class, name, message, stack, cause and simple properties', () => {
  class Mine extends Error {
    name = 'Mine';
    explain() {}
  }
  const error = Object.assign(new TypeError('outer', { cause: new Mine('inner') }), { code: 'E_X' });
  const { bytes, lacks } = encodeValue(error);
  const got = decodeValue(bytes);
  expect([
    got.constructor,
    got.message,
    got.stack,
    { ...got },
    got.cause.name,
    got.cause.message,
    lacks,
  ]).toEqual([TypeError, 'outer', error.stack, { code: 'E_X' }, 'Mine', 'inner', undefined]);
});

test('an instance with no methods, and a value of another context, are whole as plain data', () => {
  class Data {
    count = 1;
  }
  const hidden = Object.defineProperty({}, 'timer', { value: () => {} });
  const { bytes, lacks } = encodeValue([new Data(), hidden, runInNewContext('({ list: [new Set([1])] })')]);
  expect([decodeValue(bytes), lacks]).toStrictEqual([
    [{ count: 1 }, {}, { list: [new Set([1])] }],
    undefined,
  ]);
});

class Cart {
  add() {}
}
class Users extends Map {
  find() {}
}

test.each([
  [{ user: { cart: new Cart() } }, 'the methods of the class Cart at .user.cart'],
  [[new (class extends Cart {})()], 'the methods of the class Cart at .0'],
  [new Users(), 'the methods of the class Users'],
  [new URL('http://localhost/'), 'the methods of the class URL'],
  [Object.create({ a: 1 }), 'inherited properties'],
  [{ [Symbol('a')]: 1 }, 'properties whose keys are symbols'],
  [Object.assign(new Set(), { a: 1 }), 'the properties of a Set'],
  [Object.assign(new Error(), { socket: {} }), 'the objects that are properties of an Error'],
])('what a copy lacks is named: %#', (value, lacks) => {
  expect(encodeValue(value).lacks).toBe(lacks);
});

test.each([
  [{ a: [() => {}] }, 'a function at .a.0 could not be cloned'],
  [new Set([Symbol('a')]), 'a symbol at .0 could not be cloned'],
  [{ a: new Proxy({}, {}) }, 'a proxy at .a could not be cloned'],
])('what has no copy throws: %#', (value, message) => {
  expect(() => encodeValue(value)).toThrow(message);
});
