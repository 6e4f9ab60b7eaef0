import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inetAddress } from '../address.ts';
import { addressBytes, addressText } from './networks.ts';
import { formatProxyHeader, parseProxyHeader } from './proxy-header.ts';

const SIGNATURE = '0d0a0d0a000d0a515549540a';
const address = fc
  .tuple(fc.oneof(fc.ipV4(), fc.ipV6()), fc.nat(65_535))
  .map(([host, port]) => inetAddress(addressText(addressBytes(host)), port));
const header = fc.tuple(fc.constantFrom(1, 2), address, address);

test('reads back what it writes, and asks for more at every shorter length', () => {
  fc.assert(
    fc.property(header, fc.uint8Array(), ([version, source, destination], after) => {
      const bytes = formatProxyHeader(version, source, destination);
      expect(parseProxyHeader(Buffer.concat([bytes, after]))).toEqual({
        header: { version, source, destination, tlvs: [] },
        length: bytes.length,
      });
      return bytes.every((_, length) => parseProxyHeader(bytes.subarray(0, length)) === undefined);
    }),
  );
});

test('a damaged header is read or refused, and never crashes the parser', () => {
  fc.assert(
    fc.property(
      header,
      fc.array(fc.tuple(fc.nat(), fc.nat(255))),
      fc.uint8Array(),
      (parts, damage, after) => {
        const bytes = Buffer.concat([formatProxyHeader(...parts), after]);
        for (const [at, value] of damage.slice(0, 3)) bytes[at % bytes.length] = value;
        try {
          return (parseProxyHeader(bytes)?.length ?? 0) <= bytes.length;
        } catch (error) {
          return error.code === 'ERR_PROXY_HEADER';
        }
      },
    ),
  );
});

test('LOCAL and UNKNOWN name nobody', () => {
  for (const bytes of [
    Buffer.from('PROXY UNKNOWN whatever\r\n'),
    Buffer.from(`${SIGNATURE}2011000100`, 'hex'),
  ]) {
    expect(parseProxyHeader(bytes)).toMatchObject({ header: { source: undefined }, length: bytes.length });
  }
});

test('exposes TLVs', () => {
  const { header } = parseProxyHeader(
    Buffer.from(`${SIGNATURE}21110011010203040506070800500051010002${'6832'}`, 'hex'),
  );
  expect(header).toMatchObject({
    source: { host: '1.2.3.4', port: 80 },
    tlvs: [{ type: 1, value: Buffer.from('h2') }],
  });
});

test.each([
  ['GET / HTTP/1.1\r\n', /missing/],
  ['PROXY TCP4 1.2.3.4 1.2.3.4 1 2\n', /CRLF/],
  ['PROXY TCP? x y 1 2\r\n', /malformed/],
  ['PROXY TCP4 ::1 ::1 1 2\r\n', /malformed/],
  ['PROXY TCP4 01.2.3.4 1.2.3.4 1 2\r\n', /malformed/],
  ['PROXY TCP4 1.2.3.4 1.2.3.4 1 65536\r\n', /malformed/],
  ['PROXY TCP4 1.2.3.4 1.2.3.4 1 2 3\r\n', /malformed/],
  [`PROXY UNKNOWN ${'x'.repeat(100)}`, /too long/],
  [Buffer.from(`${SIGNATURE}31110000`, 'hex'), /unknown version/],
  [Buffer.from(`${SIGNATURE}2111000401020304`, 'hex'), /shorter/],
  [Buffer.from(`${SIGNATURE}2111000f010203040506070800500051010009`, 'hex'), /runs past/],
  [Buffer.from(`${SIGNATURE}2111001301020304050607080050005103000400000000`, 'hex'), /checksum/],
])('refuses bad header %#', (bytes, message) => {
  expect(() => parseProxyHeader(Buffer.from(bytes))).toThrow(message);
});
