import { once } from 'node:events';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Receiver, Sender } from 'ws';
import { acceptDeflate, deflate, inflate, windowBitsIn } from './deflate.ts';
import { FrameParser } from './frame-parser.ts';
import { frameOf, frameTexts, TextBatch } from './frame-writer.ts';

const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 3000 })), {
  minLength: 1,
});
const texts = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary' }),
  fc
    .tuple(fc.constantFrom('a', 'é'), fc.constantFrom(124, 125, 126, 127, 600, 9000))
    .map(([one, count]) => one.repeat(count)),
);
const binaries = fc.oneof(
  {
    weight: 9,
    arbitrary: fc.uint8Array({ maxLength: 700, size: 'medium' }).map((bytes) => Buffer.from(bytes)),
  },
  {
    weight: 1,
    arbitrary: fc.constantFrom(65_535, 65_536).map((length) => Buffer.alloc(length, 'abc\xff', 'latin1')),
  },
);
const shown = (message) =>
  typeof message === 'string' ? `text ${message}` : `binary ${message.toString('hex')}`;

/** Returns what our parser finds, and then the close code of any violation. With `moving`, it is saved after each chunk. */
function parse(input, sizes, { masked = true, maxBytes = 1e6, moving = false } = {}) {
  const seen = [];
  let closed = false;
  const sink = {
    onMessage: (message) => seen.push(shown(message)),
    onPing: (payload) => seen.push(`ping ${payload.toString('hex')}`),
    onClose(code, reason) {
      closed = seen.push(`close ${code} ${reason}`) > 0;
    },
  };
  const rules = { masked, maxBytes, compression: false };
  let parser = new FrameParser(rules, sink);
  try {
    for (let at = 0, turn = 0; at < input.length && !closed; turn++) {
      // The chunk starts at any alignment, and is overwritten afterwards, as a shared read buffer is.
      const chunk = Buffer.concat([
        Buffer.alloc(turn % 4),
        input.subarray(at, at + sizes[turn % sizes.length]),
      ]).subarray(turn % 4);
      at += chunk.length;
      parser.push(chunk);
      chunk.fill(0xee);
      if (moving && turn < 50) parser = new FrameParser(rules, sink, parser.saved);
    }
  } catch (error) {
    seen.push(error.closeCode ?? error);
  }
  return seen;
}

async function parseWithWs(input, isServer) {
  const seen = [];
  const receiver = new Receiver({ isServer, maxPayload: 1e6 })
    .on('message', (data, isBinary) => seen.push(shown(isBinary ? data : String(data))))
    .on('ping', (payload) => seen.push(`ping ${payload.toString('hex')}`))
    .on('conclude', (code, reason) => seen.push(`close ${code} ${reason}`));
  const statusOf = (error) =>
    error[Object.getOwnPropertySymbols(error).find(({ description }) => description === 'status-code')];
  await once(receiver.end(Buffer.from(input)), 'finish').catch((error) => seen.push(statusOf(error)));
  return seen;
}

const wsFrame = (payload, options) =>
  Buffer.concat(Sender.frame(Buffer.from(payload), { readOnly: true, rsv1: false, fin: true, ...options }));

test('it reads any messages that ws has framed, however they are fragmented, cut and moved', () => {
  const message = fc.record({
    data: fc.oneof(texts, binaries),
    pieces: fc.array(fc.nat(200), { maxLength: 3 }),
    pings: fc.boolean(),
  });
  fc.assert(
    fc.property(
      fc.array(message, { maxLength: 5 }),
      cuts,
      fc.boolean(),
      fc.boolean(),
      (messages, sizes, mask, moving) => {
        const [frames, expected] = [[], []];
        for (const { data, pieces, pings } of messages) {
          let [rest, opcode] = [Buffer.from(data), typeof data === 'string' ? 1 : 2];
          for (const size of pieces) {
            frames.push(wsFrame(rest.subarray(0, size), { opcode, mask, fin: false }));
            [rest, opcode] = [rest.subarray(size), 0];
            if (pings) frames.push(wsFrame('p', { opcode: 9, mask })) && expected.push('ping 70');
          }
          frames.push(wsFrame(rest, { opcode, mask }));
          expected.push(shown(data));
        }
        const input = Buffer.concat(frames);
        expect(
          parse(input, input.length > 20_000 ? [...sizes, 9000] : sizes, { masked: mask, moving }),
        ).toEqual(expected);
      },
    ),
  );
});

test('it judges any frames as ws does', async () => {
  const payload = fc.oneof(
    fc.constantFrom(
      '',
      'a',
      'é',
      'x'.repeat(126),
      Buffer.of(3, 232),
      Buffer.of(3, 237),
      Buffer.of(3, 232, 0xc3),
    ),
    fc.uint8Array({ maxLength: 4 }),
  );
  const first = fc.oneof(
    { weight: 9, arbitrary: fc.constantFrom(0x81, 0x82, 0x01, 0x02, 0x00, 0x80, 0x88, 0x89, 0x8a) },
    { weight: 1, arbitrary: fc.nat(255) },
  );
  const frame = fc
    .tuple(first, payload, fc.nat(20))
    .map(([byte, data, masking]) => wsFrame(data, { opcode: 1, mask: masking > 0 }).fill(byte, 0, 1));
  await fc.assert(
    fc.asyncProperty(fc.array(frame, { maxLength: 6 }), cuts, async (frames, sizes) => {
      const close = frames.findIndex(([byte]) => byte === 0x88);
      const input = Buffer.concat(close < 0 ? frames : frames.slice(0, close + 1));
      expect(parse(input, sizes)).toEqual(await parseWithWs(input, true));
    }),
    process.env.FUZZ_SECONDS ? {} : { numRuns: 1500 },
  );
});

test('any bytes give messages or a close code, however they are cut', () => {
  const byte = fc.oneof(fc.constantFrom(0x81, 0x82, 0x01, 0x80, 0x89, 0, 1, 2, 126, 127), fc.nat(255));
  fc.assert(
    fc.property(
      fc.array(byte, { maxLength: 60, size: 'medium' }),
      cuts,
      fc.boolean(),
      (bytes, sizes, masked) => {
        const whole = parse(Buffer.from(bytes), [Infinity], { masked, maxBytes: 100 });
        expect(whole.filter((one) => typeof one === 'object')).toEqual([]);
        expect(parse(Buffer.from(bytes), sizes, { masked, maxBytes: 100 })).toEqual(whole);
      },
    ),
  );
});

test('ws reads whatever we have framed, singly or in a batch', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.array(texts, { maxLength: 5 }),
      binaries,
      fc.boolean(),
      async (all, binary, masked) => {
        const single = Buffer.concat([
          ...all.map((text) => frameOf(1, text, masked)),
          frameOf(2, binary, masked),
        ]);
        expect(await parseWithWs(single, masked)).toEqual([...all, binary].map(shown));
        const batch = new TextBatch();
        expect(all.every((text) => batch.add(text))).toBe(true);
        expect(batch.finish().equals(frameTexts(all))).toBe(true);
      },
    ),
  );
});

test('a message inflates to what was deflated, up to the limit and no further', () => {
  fc.assert(
    fc.property(binaries, fc.integer({ min: 8, max: 15 }), (bytes, windowBits) => {
      const compressed = deflate(bytes, windowBits);
      expect(inflate(compressed, bytes.length).equals(bytes)).toBe(true);
      if (bytes.length > 1)
        expect(() => inflate(compressed, bytes.length - 1)).toThrow(
          expect.objectContaining({ closeCode: 1009 }),
        );
    }),
  );
});

test('whatever is offered, our answer is one that we would accept ourselves, and has none of the offer in it', () => {
  const words = [
    'permessage-deflate',
    'server_max_window_bits',
    'client_max_window_bits',
    'server_no_context_takeover',
    'x',
    '9',
    '15',
    '07',
    ...';,=" \\',
  ];
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...words), { size: 'medium' }), (parts) => {
      const { answer } = acceptDeflate(`${parts.join('')}, permessage-deflate`) ?? {};
      if (!answer) return expect(parts).toContain('"');
      expect(answer).toMatch(
        /^permessage-deflate; server_no_context_takeover; client_no_context_takeover(; server_max_window_bits=(9|15))?$/,
      );
      expect(windowBitsIn(answer)).toBe(15);
    }),
  );
});

test.each([
  ['permessage-deflate; client_max_window_bits', 15],
  ['permessage-deflate; server_max_window_bits="10"', 10],
  ['x; y="a,permessage-deflate", permessage-deflate;server_max_window_bits=8', 8],
  ['permessage-deflate; server_max_window_bits, permessage-deflate; server_max_window_bits=11', 11],
  ['permessage-deflate; server_max_window_bits=16', undefined],
  ['permessage-deflate; unknown', undefined],
  ['permessage-deflate; server_no_context_takeover; server_no_context_takeover', undefined],
])('the offer %s gives a window of %s bits', (offer, windowBits) => {
  expect(acceptDeflate(offer)?.windowBits).toBe(windowBits);
});

test('one byte that is not ASCII is found at any place in a long text, at any alignment', () => {
  const sink = { onMessage() {}, onCompressed() {}, onPing() {}, onClose() {} };
  for (let place = 0; place < 600; place++) {
    const frame = frameOf(1, Buffer.alloc(600, 'a').fill(0xff, place, place + 1), true);
    const shifted = Buffer.concat([Buffer.alloc(place % 7), frame]).subarray(place % 7);
    const parser = new FrameParser({ masked: true, compression: false, maxBytes: 600 }, sink);
    expect(() => parser.push(shifted)).toThrow(expect.objectContaining({ closeCode: 1007 }));
  }
});
