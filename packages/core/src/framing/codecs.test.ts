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
    // As the reader does at the end of input, and below for each chunk.
    if (ended) buffer.adopt(buffer.afterSkip(Buffer.alloc(0), true));
    for (let next = take(buffer, ended); next; next = take(buffer, ended)) {
      if (next.done) return messages;
      messages.push(next.value);
    }
    const size = sizes[turn++ % sizes.length];
    buffer.adopt(buffer.afterSkip(Buffer.from(input.subarray(at, at + size)), false));
    at += size;
  }
}

function decodeAll(codec, input, sizes = [Infinity], limit = 100_000, skipping = undefined, seen = []) {
  const decoder = new FrameDecoder(codec, limit, skipping);
  return feed(Buffer.from(input, 'latin1'), sizes, (buffer, ended) => {
    const value = decoder.takeQuickly(buffer);
    const result = value === undefined ? decoder.decode(buffer, ended) : { value };
    if (result && !result.done)
      seen.push(Buffer.isBuffer(result.value) ? result.value.toString('latin1') : result.value);
    return result;
  });
}

/** The messages, the count of skipped records, and the code of the error that ended them. */
function outcomeOf(codec, input, sizes, { limit, oversize = false } = {}) {
  const seen = [];
  const skipping = { oversize, skippedRecord: () => seen.push('(skipped)'), skippedBytes() {} };
  try {
    decodeAll(codec, input, sizes, limit, skipping, seen);
  } catch (error) {
    seen.push(error.code ?? error);
  }
  return seen;
}

const lengths = fc
  .record({
    bytes: fc.constantFrom(1, 2, 3, 4, 8, 'varint'),
    offset: fc.nat(4),
    adjust: fc.integer({ min: -6, max: 3 }),
    endian: fc.constantFrom('big', 'little'),
  })
  .map(codecs.length);
const digitLengths = fc
  .record({
    format: fc.constantFrom('decimal', 'bcd'),
    bytes: fc.integer({ min: 1, max: 5 }),
    offset: fc.nat(1),
  })
  .map(codecs.length);

/** A small alphabet, so that markers overlap each other and the content. */
const letters = (constraints) => fc.string({ unit: fc.constantFrom(...'ab\r\n'), ...constraints });
const marker = letters({ minLength: 1, maxLength: 3 });
const drawnDelimiters = fc
  .record({
    start: letters({ maxLength: 2 }),
    end: fc.array(marker, { minLength: 1, maxLength: 3 }),
    skipEmpty: fc.boolean(),
    resync: fc.boolean(),
  })
  .map((options) => ({ ...options, resync: options.resync && options.start !== '' }));

const KINDS = {
  length: [lengths, bytes],
  digits: [digitLengths, bytes],
  resync: [
    fc.constantFrom(codecs.mllp({ resync: true }), codecs.delimited({ start: 2, end: 3, resync: true })),
    bytes,
  ],
  uncounted: [fc.constant(codecs.syslog({ counted: false })), fc.string().map((text) => Buffer.from(text))],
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

const BOM = '\xef\xbb\xbf';
const bounds = fc.record({ limit: fc.integer({ min: 8, max: 30 }), oversize: fc.boolean() });
const MANY = process.env.FUZZ_SECONDS ? {} : { numRuns: 3000 };

test('with any delimiters, limit and input, the outcome does not depend on how the bytes were split', () => {
  const input = fc.string({ unit: fc.constantFrom(...'aab\r\nxxx', BOM), maxLength: 60, size: 'large' });
  fc.assert(
    fc.property(drawnDelimiters, input, cuts, bounds, (options, text, sizes, limits) => {
      const codec = codecs.delimited(options);
      const whole = outcomeOf(codec, text, [Infinity], limits);
      expect(whole.every((one) => typeof one === 'string')).toBe(true);
      for (const pieces of [sizes, [1]]) expect(outcomeOf(codec, text, pieces, limits)).toEqual(whole);
    }),
    MANY,
  );
});

test.each(Object.entries(KINDS))('%s skips the same input, however it is split', (_name, [anyCodec]) => {
  const pieces = [...'\r\n\0\x0b\x1c\x02\x03 \xef', BOM, '1', '3 abc', '1:a,', '{}', '0001', 'x'.repeat(20)];
  const input = fc.array(fc.constantFrom(...pieces, 'Content-Length: 1\r\n\r\n'), {
    size: 'medium',
    maxLength: 12,
  });
  fc.assert(
    fc.property(anyCodec, input, cuts, fc.integer({ min: 25, max: 40 }), (codec, parts, sizes, limit) => {
      const outcome = (cut) => outcomeOf(codec, parts.join(''), cut, { limit, oversize: true });
      for (const cut of [sizes, [1]]) expect(outcome(cut)).toEqual(outcome([Infinity]));
    }),
  );
});

const { delimited, json, length, mllp, netstring, syslog, contentLength } = codecs;

test.each([
  ['a last JSON line', json(), '{"a":1}\n{"a":2}', [{ a: 1 }, { a: 2 }]],
  ['a last null', json(), 'null', [null]],
  ['a cut JSON line', json(), '1\n{"a":', [1, 'ERR_FRAME']],
  ['a last GELF message', json(delimited({ end: 0 })), '{}\0\n\0{"a":2}', [{}, { a: 2 }]],
  ['blanks, NULs and marks around JSON', json(), `${BOM}1\r\n \t\r\n\0${BOM}2\0\n3\0 `.trimEnd(), [1, 2, 3]],
  ['blanks after the last JSON line', json(), '1\n  ', [1]],
  ['a mark inside a counted frame', json(netstring()), `4:${BOM}1,`, [1]],
  ['cut JSON in a counted frame', json(netstring()), '3:12', ['ERR_FRAME']],
  ['a last line', delimited({ end: ['\r\n', '\n'] }), 'a\nb', ['a', 'b']],
  ['a cut frame that is no line', delimited({ end: '##' }), 'a##b', ['a', 'ERR_FRAME']],
  ['CR and CR LF', delimited({ end: ['\r\n', '\r'] }), 'a\r\nb\r\rc\r\n', ['a', 'b', '', 'c']],
  ['a marker inside a longer one', delimited({ end: ['abc', 'b'] }), '1abc2abd3ab', ['1', '2a', 'd3a']],
  [
    'filler between marked frames',
    delimited({ start: 2, end: 3 }),
    `${BOM}\x02a\x03\r\n\0\x02b\x03\n`,
    ['a', 'b'],
  ],
  ['a start marker that looks like filler', delimited({ start: '\n', end: ';' }), '\na;\r\nb;', ['a', 'b']],
  ['a start marker as content', delimited({ start: 2, end: 3 }), '\x02a\x02b\x03', ['a\x02b']],
  [
    'resync',
    delimited({ start: '<<', end: '>', resync: true }),
    'x<y<<cut<<a>z<<b><',
    ['a', 'b', 'ERR_FRAME'],
  ],
  [
    "syslog's trailers",
    syslog(),
    `${BOM}<1>a\0<2>b\r\n<3>c\n\x004 <4>d\0<5>e`,
    ['<1>a', '<2>b', '<3>c', '<4>d', '<5>e'],
  ],
  ['a cut counted record', syslog(), '9 <11>a', ['ERR_FRAME']],
  ['a cut count', syslog(), '12', ['ERR_FRAME']],
  [
    'lines that begin with a number',
    syslog({ counted: false }),
    '3 disks failed\n12',
    ['3 disks failed', '12'],
  ],
  ["MLLP's trailers", mllp(), `${BOM}\x0bA\x1c\r\0\x0bB\x1c\n\x0bC\x1c\x0bD\x1c`, ['A', 'B', 'C', 'D']],
  ['a cut MLLP block', mllp(), '\x0bMSH|1\rPID|cu\x0bMSH|2\r\x1c\r', ['ERR_FRAME']],
  [
    'a cut MLLP block, with resync',
    mllp({ resync: true }),
    '\x0bMSH|1\rPID|cu\x0bMSH|2\r\x1c\r',
    ['MSH|2\r'],
  ],
  ['a cut last MLLP block', mllp(), '\x0bMSH|1\r', ['ERR_FRAME']],
  ['filler between netstrings', netstring(), `${BOM}1:a,\r\n\x001:b,\n`, ['a', 'b']],
  ['filler before headers', contentLength(), `${BOM}Content-Length: 1\r\n\r\na\0\n`, ['a']],
  ['decimal lengths', length({ format: 'decimal' }), `${BOM}0005hello\r\n   2hi0000`, ['hello', 'hi', '']],
  ['a length that is no number', length({ format: 'decimal' }), '0x10', ['ERR_FRAME']],
  ['a blank length', length({ format: 'decimal' }), '    ', ['ERR_FRAME']],
  ['BCD lengths', length({ format: 'bcd', bytes: 2 }), '\x00\x12twelve bytes', ['twelve bytes']],
  ['a length that is no BCD', length({ format: 'bcd', bytes: 1 }), '\x0a', ['ERR_FRAME']],
])('%s', (_name, codec, input, expected) => {
  for (const size of [Infinity, 1, 2]) expect(outcomeOf(codec, input, [size])).toEqual(expected);
});

test('digit lengths are written as they are read', () => {
  expect(String(length({ format: 'decimal' }).encode('hello'))).toBe('0005hello');
  expect(String(length({ format: 'decimal', keepLength: true }).encode('????hi'))).toBe('0002hi');
  expect(length({ format: 'bcd', bytes: 2 }).encode('x'.repeat(123)).toString('hex', 0, 2)).toBe('0123');
});

test.each(Object.entries({ ...KINDS, fixed: undefined }).filter(([, kind]) => kind))(
  '%s skips exactly the frames that are too long',
  (_name, [anyCodec, message]) => {
    fc.assert(
      fc.property(anyCodec, fc.array(message, { maxLength: 6 }), cuts, (codec, all, sizes) => {
        const frames = encodable(codec, all).map((one) => codec.encode(one));
        const expected = frames.flatMap((frame) =>
          frame.length > 30 ? ['(skipped)'] : outcomeOf(codec, frame),
        );
        expect(outcomeOf(codec, Buffer.concat(frames), sizes, { limit: 30, oversize: true })).toEqual(
          expected,
        );
      }),
    );
  },
);

test("a user's codec can skip a long frame only if it names its terminators", () => {
  const size = (input) => input.indexOf(';') + 1 || undefined;
  const outcome = (codec) =>
    outcomeOf(codec, `${'x'.repeat(20_000)};a;`, [100], { limit: 9, oversize: true });
  expect(outcome({ size, terminators: [Buffer.from(';')] })).toEqual(['(skipped)', 'a;']);
  expect(outcome({ size })).toEqual(['ERR_READ_LIMIT']);
});

test('a counted frame that ends while it is being skipped is an error', () => {
  expect(outcomeOf(netstring(), '99:ab', [1], { limit: 9, oversize: true })).toEqual([
    '(skipped)',
    'ERR_FRAME',
  ]);
});

test('json has limits on depth and on values, which the text of a string does not count toward', () => {
  const nested = (depth) => `${'['.repeat(depth)}${']'.repeat(depth)}\n`;
  expect(outcomeOf(json(), nested(1000))).toHaveLength(1);
  expect(outcomeOf(json(), nested(1000))[0]).toBeInstanceOf(Array);
  expect(outcomeOf(json(), nested(1001))).toEqual(['ERR_READ_LIMIT']);
  expect(outcomeOf(json(), `[${'{},'.repeat(400_000)}1]\n`, [Infinity], { limit: 1e7 })).toEqual([
    'ERR_READ_LIMIT',
  ]);
  const small = json(undefined, { maxDepth: 1, maxValues: 7 });
  expect(outcomeOf(small, '["[[\\",,,,,",2,3]\n[1,2,3,4]\n')).toEqual([['[[",,,,,', 2, 3], 'ERR_READ_LIMIT']);
});
