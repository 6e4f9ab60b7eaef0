import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRevocationList } from './revocation.ts';

function der(tag, ...parts) {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const length = content.length < 128 ? [content.length] : [0x82, content.length >> 8, content.length & 255];
  return Buffer.concat([Buffer.of(tag, ...length), content]);
}

/** RFC 5280 writes the years before 2050 with two digits. */
function time(date) {
  const text = date.toISOString().replace(/[-:T]|\.\d+/g, '');
  return date.getUTCFullYear() < 2050 ? der(0x17, text.slice(2)) : der(0x18, text);
}

const dates = fc.integer({ min: 1, max: 4e9 }).map((seconds) => new Date(seconds * 1000));
const lists = fc.record({
  hasVersion: fc.boolean(),
  issuer: fc.uint8Array({ maxLength: 300, size: 'max' }),
  issued: dates,
  next: fc.option(dates),
});
const encode = ({ hasVersion, issuer, issued, next }) =>
  der(
    0x30,
    der(
      0x30,
      hasVersion ? der(2, [1]) : '',
      der(0x30),
      der(0x30, issuer),
      time(issued),
      next ? time(next) : der(0x30),
    ),
  );

test('the issuer and the dates of any list are read', () => {
  fc.assert(
    fc.property(lists, (list) => {
      expect(parseRevocationList(encode(list))).toMatchObject({
        issuer: Buffer.from(list.issuer),
        thisUpdate: list.issued.getTime(),
        nextUpdate: list.next?.getTime(),
      });
    }),
  );
});

test('a list that is cut anywhere is refused', () => {
  fc.assert(
    fc.property(lists.map(encode), fc.nat(), (bytes, at) => {
      expect(() => parseRevocationList(bytes.subarray(0, at % bytes.length))).toThrow();
    }),
  );
});
