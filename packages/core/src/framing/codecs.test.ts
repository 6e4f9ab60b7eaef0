import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FrameDecoder } from '../connection/frame-decoder.ts';
import { ReadBuffer } from '../transport/read-buffer.ts';
import { codecs } from './codecs.ts';

const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 700 })), {
  minLength: 1,
});
const marks = fc.constantFrom(...Buffer.from('\r\n\x0b\x1c\0\x02\x03 019:,$#'));
const bytes = fc
  .array(fc.oneof(marks, fc.nat(255)), { maxLength: 300, size: 'medium' })
  .map((list) => Buffer.from(list));

function feed(input, sizes, take) {
  const buffer = new ReadBuffer();
  const messages = [];
  for (let [at, turn] = [0, 0]; ; ) {
    const ended = at >= input.length;
    for (let next = take(buffer, ended); next; next = take(buffer, ended)) {
      if (next.done) return messages;
      messages.push(next.value);
    }
    const size = sizes[turn++ % sizes.length];
    buffer.adopt(Buffer.from(input.subarray(at, at + size)));
    at += size;
  }
}

function decodeAll(codec, input, sizes = [Infinity], limit = 100_000) {
  const decoder = new FrameDecoder(codec, limit);
  return feed(Buffer.from(input, 'latin1'), sizes, (buffer, ended) => {
    const value = decoder.takeQuickly(buffer);
    return value === undefined ? decoder.decode(buffer, ended) : { value };
  });
}

const lengths = fc
  .record({
    bytes: fc.constantFrom(1, 2, 3, 4, 8, 'varint'),
    offset: fc.nat(4),
    adjust: fc.integer({ min: -6, max: 3 }),
    endian: fc.constantFrom('big', 'little'),
  })
  .map(codecs.length);

const KINDS = {
  length: [lengths, bytes],
  delimited: [
    fc
      .constantFrom(
        { end: 0 },
        { start: 2, end: 3 },
        { end: ['\r\n', '\n'], skipEmpty: true },
        { start: '$$', end: '##' },
      )
      .map(codecs.delimited),
    bytes,
  ],
  fixed: [
    fc.constant(codecs.fixed(5)),
    fc.uint8Array({ minLength: 5, maxLength: 5 }).map((list) => Buffer.from(list)),
  ],
  netstring: [fc.constant(codecs.netstring()), bytes],
  mllp: [fc.constant(codecs.mllp()), bytes],
  syslog: [fc.constant(codecs.syslog()), bytes],
  contentLength: [fc.constant(codecs.contentLength()), bytes],
  json: [
    fc.constantFrom(codecs.json(), codecs.json(codecs.length()), codecs.json(codecs.contentLength())),
    fc.json().map((text) => JSON.parse(text)),
  ],
};

/** Leaves out the messages that the codec refuses to encode. */
function encodable(codec, messages) {
  return messages.filter((message) => {
    try {
      return codec.encode(message);
    } catch (error) {
      expect(error.code).toBe('ERR_FRAME');
      return false;
    }
  });
}

test.each(Object.entries(KINDS))(
  '%s gives back any messages, however they are cut',
  (_name, [anyCodec, message]) => {
    let seen = 0;
    fc.assert(
      fc.property(anyCodec, fc.array(message, { maxLength: 6 }), cuts, (codec, all, sizes) => {
        const messages = encodable(codec, all);
        seen += messages.length;
        const input = Buffer.concat(messages.map((one) => codec.encode(one)));
        expect(JSON.stringify(decodeAll(codec, input, sizes))).toBe(JSON.stringify(messages));
      }),
    );
    expect(seen).toBeGreaterThan(50);
  },
);

test.each(Object.entries(KINDS))('%s gives messages or a coded error for any input', (_name, [anyCodec]) => {
  fc.assert(
    fc.property(anyCodec, bytes, cuts, (codec, input, sizes) => {
      const outcome = (pieces) => {
        try {
          return decodeAll(codec, input, pieces);
        } catch (error) {
          return error.code;
        }
      };
      const whole = outcome([Infinity]);
      if (!Array.isArray(whole)) expect(whole).toMatch(/^ERR_(FRAME|READ_LIMIT)$/);
      expect(outcome(sizes)).toEqual(whole);
    }),
  );
});

test("eol: 'any' finds the same lines, however they are cut", () => {
  const text = fc.string({ unit: fc.constantFrom('a', '\r', '\n', '\0') });
  fc.assert(
    fc.property(text, cuts, (input, sizes) => {
      const expected = input.split(/\r[\n\0]?|\n/);
      if (expected.at(-1) === '') expected.pop();
      const lines = feed(Buffer.from(input), sizes, (buffer, ended) => {
        // As the reader does for each chunk.
        if (buffer.awaitsLineFeed && buffer.length > 0) buffer.adopt(buffer.pastLineEnd(buffer.take()));
        const value = buffer.takeAnyLine(1000, 'utf8', ended);
        return value === undefined ? ended && { done: true } : { value };
      });
      expect(lines).toEqual(expected);
    }),
  );
});

test.each([
  ['DNS', { bytes: 2 }, '0002abcd', 'abcd'],
  ['Modbus', { bytes: 2, offset: 4 }, '0001000000020103', '000100000103'],
  ['MQTT', { bytes: 'varint', offset: 1 }, `308001${'00'.repeat(128)}`, `30${'00'.repeat(128)}`],
  ['PostgreSQL', { offset: 1, adjust: -4 }, '510000000578', '5178'],
  ['MySQL', { bytes: 3, endian: 'little', adjust: 1 }, '010000070e', '070e'],
  ['MongoDB', { endian: 'little', adjust: -4, keepLength: true }, '05000000aa', '05000000aa'],
  ['HTTP/2', { bytes: 3, adjust: 6 }, '000000040000000000', '040000000000'],
  ['TPKT', { bytes: 2, offset: 2, adjust: -4, keepLength: true }, '03000005ff', '03000005ff'],
  ['Zabbix', { bytes: 8, offset: 5, endian: 'little' }, '5a42584401010000000000000031', '5a4258440131'],
])('codecs.length reads and writes %s', (_name, options, frame, message) => {
  const codec = codecs.length(options);
  expect(decodeAll(codec, Buffer.from(frame + frame, 'hex'), [1]).map((one) => one.toString('hex'))).toEqual([
    message,
    message,
  ]);
  expect(codec.encode(Buffer.from(message, 'hex')).toString('hex')).toBe(frame);
});

test('syslog takes both framings on one connection, and mllp skips line ends', () => {
  expect(decodeAll(codecs.syslog(), '4 <1>\n<2>b\r\n\n3 <3>').map(String)).toEqual(['<1>\n', '<2>b', '<3>']);
  expect(decodeAll(codecs.mllp(), '\r\n\x0bA\x1c\r\n\x0bB\x1c\r\n').map(String)).toEqual(['A', 'B']);
});

test.each([
  [codecs.length(), '\x7f\0\0\0', 'ERR_READ_LIMIT', /2130706436 bytes/],
  [codecs.length({ bytes: 8 }), '\xff'.repeat(8), 'ERR_READ_LIMIT', /limit is/],
  [codecs.length(), '\0\0\0\x05ab', 'ERR_FRAME', /6 bytes into a frame of 9/],
  [codecs.length({ adjust: -4 }), '\0\0\0\x03', 'ERR_FRAME', /less than its own header/],
  [codecs.length({ bytes: 'varint' }), '\x80'.repeat(11), 'ERR_FRAME', /varint/],
  [codecs.netstring(), '01:a,', 'ERR_FRAME', /leading zeros/],
  [codecs.netstring(), '1:a;', 'ERR_FRAME', /comma/],
  [codecs.json(), '{\n', 'ERR_FRAME', /not JSON/],
  [codecs.mllp(), 'MSH', 'ERR_FRAME', /marker/],
  [codecs.contentLength(), 'Content-Length: 1\r\nContent-Length: 2\r\n\r\nab', 'ERR_FRAME', /one decimal/],
  ...[0, -1, 1.5, Number.NaN, '3', null].map((size) => [
    { size: () => size },
    'abc',
    'ERR_FRAME',
    /frame's size/,
  ]),
])('bad input %# is a coded error', (codec, input, code, message) => {
  expect(() => decodeAll(codec, input)).toThrow(
    expect.objectContaining({ code, message: expect.stringMatching(message) }),
  );
});

test.each([
  [codecs.length({ bytes: 1 }), 'x'.repeat(256)],
  [codecs.delimited({ end: '##' }), 'a#'],
  [codecs.mllp(), 'a\x1c\rb'],
  [codecs.fixed(2), 'é!'],
  [codecs.json(), undefined],
])('encoding %# refuses what does not fit its frame', (codec, message) => {
  expect(() => codec.encode(message)).toThrow(expect.objectContaining({ code: 'ERR_FRAME' }));
});

test('passing an encoded frame to a thread leaves the other frames whole', () => {
  const codec = codecs.length();
  const [kept, given] = [codec.encode('kept'), codec.encode('given')];
  try {
    structuredClone(given, { transfer: [given.buffer] });
  } catch {
    // Node 20 copies it instead, and later releases refuse.
  }
  expect([kept, codec.encode('next')].map((frame) => String(codec.decode(frame)))).toEqual(['kept', 'next']);
});
