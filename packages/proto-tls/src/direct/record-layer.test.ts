import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { layerFor, SUITES } from '../../../../test/support/record-layers.ts';
import { dataIn, keyUpdate, TYPE } from '../../../../test/support/tls-records.ts';
import { TRAFFIC_KEY_BYTES } from './traffic-key.ts';

const [TLS13, TLS12] = ['TLSv1.3', 'TLSv1.2'].map((version) =>
  SUITES.filter((suite) => suite.version === version),
);
const anySuite = fc.constantFrom(...SUITES);
const content = fc.oneof(
  fc.uint8Array({ minLength: 1, maxLength: 80 }).map((bytes) => Buffer.from(bytes)),
  fc
    .tuple(fc.constantFrom(255, 256, 4096, 16_000), fc.nat(255))
    .map(([size, fill]) => Buffer.alloc(size, fill)),
);
const cuts = fc.array(fc.integer({ min: 1, max: 9000 }), { minLength: 1 });

/** Gives the layer the bytes in pieces of these sizes, as a transport would. */
function feed(layer, bytes, sizes = [Infinity]) {
  const result = { data: Buffer.alloc(0), failure: undefined, held: Buffer.alloc(0) };
  for (let [at, turn] = [0, 0]; at < bytes.length; at += sizes[turn++ % sizes.length]) {
    const input = Buffer.concat([result.held, bytes.subarray(at, at + sizes[turn % sizes.length])]);
    const { data, used, failure } = layer.open(input);
    result.data = Buffer.concat([result.data, data]);
    result.failure ??= failure;
    result.held = input.subarray(used);
  }
  return result;
}

function write(layer, data) {
  const update = layer.needsNewKey ? layer.updateKey() : Buffer.alloc(0);
  const record = Buffer.concat([
    Buffer.alloc(3 + layer.headerBytes),
    Buffer.from(data),
    Buffer.alloc(layer.trailerBytes),
  ]);
  expect(layer.sealData(record, 3, data.length)).toBe(record.length - 3);
  return Buffer.concat([update, record.subarray(3)]);
}

test('it opens what node:crypto has sealed, however that is padded, rekeyed and cut', () => {
  const record = fc.record({ content, padding: fc.nat(300), update: fc.nat(5) });
  const sequence = fc.constantFrom(0, 254, 2 ** 31 - 2, 2 ** 32 - 2, 2 ** 47);
  fc.assert(
    fc.property(anySuite, sequence, fc.array(record), cuts, (suite, sequence, records, sizes) => {
      const { layer, sender } = layerFor(suite, { sequence });
      const wire = records.flatMap(({ content, padding, update }) => [
        ...(sender.isTls13 && update < 2 ? [sender.sealUpdate(update)] : []),
        sender.seal(TYPE.data, content, padding),
      ]);
      const { data, failure, held } = feed(layer, Buffer.concat(wire), sizes);
      expect([
        data.equals(Buffer.concat(records.map(({ content }) => content))),
        failure,
        held.length,
      ]).toEqual([true, undefined, 0]);
      layer.wipe();
    }),
  );
});

test('node:crypto opens what it has sealed, and no explicit nonce comes twice', () => {
  fc.assert(
    fc.property(
      anySuite,
      fc.constantFrom(0, 254, 2 ** 32 - 2),
      fc.array(content),
      (suite, start, contents) => {
        const { layer, receiver } = layerFor(suite, { sequence: start % (suite.recordLimit - 1000) });
        const wire = [...contents.map((one) => write(layer, one)), layer.sealAlert('close_notify')];
        const records = receiver.openAll(Buffer.concat(wire));
        expect(dataIn(records).equals(Buffer.concat(contents))).toBe(true);
        expect(records.at(-1)).toEqual({ type: TYPE.alert, content: Buffer.of(1, 0) });
        if (receiver.isExplicit)
          expect(new Set(wire.map((one) => one.toString('hex', 5, 13))).size).toBe(wire.length);
        layer.wipe();
      },
    ),
  );
});

test('nothing of a changed, repeated, dropped, reordered or shortened record is delivered, nor anything behind it', () => {
  const DAMAGE = {
    changed: ([bad, ...rest], at) => [
      bad.map((byte, index) => byte ^ (index === (at >> 3) % bad.length ? 1 << (at & 7) : 0)),
      ...rest,
    ],
    repeated: (rest, _at, previous) => [previous, ...rest],
    dropped: ([, ...rest]) => rest,
    reordered: ([one, other, ...rest]) => [other, one, ...rest],
    shortened: ([bad, ...rest], at) => {
      const short = Buffer.from(bad.subarray(0, 5 + (at % (bad.length - 5))));
      short.writeUInt16BE(short.length - 5, 3);
      return [short, ...rest];
    },
  };
  const kinds = fc.constantFrom(...Object.keys(DAMAGE));
  fc.assert(
    fc.property(
      anySuite,
      fc.array(content, { minLength: 1 }),
      kinds,
      fc.nat(999),
      cuts,
      (suite, good, kind, at, sizes) => {
        const { layer, sender } = layerFor(suite);
        // The last record is long enough to fill whatever a changed length asks for.
        const [before, after] = [
          good,
          ['secret one', 'secret two', Buffer.alloc(2 ** 14), Buffer.alloc(500)],
        ].map((contents) => contents.map((one) => sender.seal(TYPE.data, one)));
        const { data, failure } = feed(
          layer,
          Buffer.concat([...before, ...DAMAGE[kind](after, at, before.at(-1))]),
          sizes,
        );
        expect(data.equals(Buffer.concat(good))).toBe(true);
        const isInHeader = kind === 'changed' && (at >> 3) % after[0].length < 5;
        expect(failure.alert).toMatch(
          isInHeader
            ? /bad_record_mac|unexpected_message|record_overflow|protocol_version/
            : 'bad_record_mac',
        );
        layer.wipe();
      },
    ),
  );
});

test('whatever a peer seals, the layer takes it or names an alert for it, the same however the input is cut', () => {
  const byte = fc.oneof(fc.constantFrom(0, 0, 1, 2, 4, 24, 90), fc.nat(255));
  const record = fc.tuple(fc.constantFrom(0, 20, 21, 22, 22, 22, 23, 24), fc.array(byte, { maxLength: 7 }));
  fc.assert(
    fc.property(
      anySuite,
      fc.constantFrom('server', 'client'),
      fc.array(record),
      cuts,
      (suite, role, records, sizes) => {
        const [whole, cut] = [undefined, sizes.map((size) => (size % 40) + 1)].map((pieces) => {
          const { layer, sender } = layerFor(suite, { role });
          const wire = Buffer.concat(records.map(([type, bytes]) => sender.seal(type, bytes)));
          const { data, failure } = feed(layer, wire, pieces);
          layer.wipe();
          return { data, alert: failure?.alert, message: failure?.message, state: layer.state };
        });
        expect(cut).toEqual(whole);
        expect(whole.alert).not.toBe('internal_error');
        expect(whole.state.messageStart.length).toBeLessThanOrEqual(5);
      },
    ),
  );
});

const header = (type, length, version = 3) => Buffer.of(type, 3, version, length >> 8, length);
const times = (count, make) => Array.from({ length: count }, make);
const ticket = (length) => Buffer.concat([Buffer.of(4, 0, length >> 8, length), Buffer.alloc(length, 24)]);

/** Returns the alert for these records, or `taken` if the data behind them arrives. */
function verdict(suite, make, options) {
  const { layer, sender } = layerFor(suite, options);
  const records = [make(sender)].flat();
  const { data, failure } = feed(layer, Buffer.concat([...records, sender.seal(TYPE.data, 'end')]));
  if (failure) return data.includes('end') ? 'delivered after a failure' : (failure.alert ?? failure.message);
  return data.includes('end') ? 'taken' : layer.state.input;
}

describe.each(SUITES)('$version with $algorithm', (suite) => {
  test.each([
    ['the longest record', 'taken', (key) => key.seal(TYPE.data, Buffer.alloc(2 ** 14, 1))],
    [
      'a record of one byte more',
      'record_overflow',
      (key) => key.seal(TYPE.data, Buffer.alloc(2 ** 14 + 1, 1)),
    ],
    ['only the header of a far longer one', 'record_overflow', () => header(TYPE.data, 2 ** 14 + 257)],
    ['a record too short for a tag', 'bad_record_mac', () => header(TYPE.data, 15)],
    ['ChangeCipherSpec', 'unexpected_message', () => [header(TYPE.changeCipherSpec, 1), Buffer.of(1)]],
    ['an encrypted ChangeCipherSpec', 'unexpected_message', (key) => key.seal(TYPE.changeCipherSpec, [1])],
    ['an unknown type', 'unexpected_message', (key) => key.seal(24, 'x')],
    ['an empty alert', 'unexpected_message', (key) => key.seal(TYPE.alert, '')],
    ['an empty handshake record', 'unexpected_message', (key) => key.seal(TYPE.handshake, '')],
    ['a Finished', 'unexpected_message', (key) => key.seal(TYPE.handshake, [20, 0, 0, 0])],
    ['half an alert', 'decode_error', (key) => key.seal(TYPE.alert, [1])],
    ['two alerts in one record', 'decode_error', (key) => key.seal(TYPE.alert, [1, 90, 1, 0])],
    ['close_notify', 'ended', (key) => key.seal(TYPE.alert, [1, 0])],
    ['user_canceled', 'taken', (key) => key.seal(TYPE.alert, [1, 90])],
    ['a fatal alert', 'The peer sent the TLS alert unknown_ca.', (key) => key.seal(TYPE.alert, [2, 48])],
    ['32 empty records', 'taken', (key) => times(32, () => key.seal(TYPE.data, ''))],
    ['33 empty records', 'unexpected_message', (key) => times(33, () => key.seal(TYPE.data, ''))],
    ['33 warnings', 'unexpected_message', (key) => times(33, () => key.seal(TYPE.alert, [1, 90]))],
    [
      'many empty records between data',
      'taken',
      (key) => times(99, (_, at) => key.seal(TYPE.data, at % 30 ? '' : 'x')),
    ],
  ])('%s: %s', (_what, expected, make) => {
    expect(verdict(suite, make)).toBe(expected);
  });

  test('a smaller limit on fragments holds both ways', () => {
    const sized = (size) =>
      verdict(suite, (key) => key.seal(TYPE.data, Buffer.alloc(size, 1)), { maxContent: 512 });
    expect([sized(512), sized(513)]).toEqual(['taken', 'record_overflow']);
    expect(() => write(layerFor(suite, { maxContent: 512 }).layer, Buffer.alloc(513))).toThrow(
      /cannot be sealed/,
    );
  });

  test('a record with a wrong tag leaves no plaintext in the buffer', () => {
    const { layer, sender } = layerFor(suite);
    const record = sender.seal(TYPE.data, 'a secret');
    record[record.length - 1] ^= 1;
    expect([layer.open(record).data.length, record.includes('secret')]).toEqual([0, false]);
  });

  test.each([
    ['an alert', (layer) => layer.sealAlert('close_notify')],
    ['a wipe', (layer) => layer.wipe()],
    ['a move', (layer) => layer.moveKeysTo(Buffer.alloc(2 * TRAFFIC_KEY_BYTES))],
  ])('nothing is sealed after %s', (what, end) => {
    const { layer } = layerFor(suite);
    end(layer);
    expect(() => layer.sealData(Buffer.alloc(99), 0, 1)).toThrow();
    expect(() => layer.updateKey()).toThrow();
    if (what === 'an alert') expect(layer.sealAlert('internal_error')).toHaveLength(0);
    else
      for (const use of [() => layer.sealAlert('close_notify'), () => layer.moveKeysTo(Buffer.alloc(999))])
        expect(use).toThrow(/wiped/);
  });
});

describe.each(TLS13)('$version with $algorithm', (suite) => {
  const message = (bytes) => (key) => key.seal(TYPE.handshake, bytes);
  const inPieces = (key) => {
    const records = [...keyUpdate(1)].map((byte) => key.seal(TYPE.handshake, [byte]));
    key.update();
    return records;
  };

  test.each([
    ['an alert in the clear', 'unexpected_message', () => [header(TYPE.alert, 2), Buffer.of(1, 0)]],
    ['a record of zeros', 'unexpected_message', (key) => key.seal(0, '', 9)],
    ['padding beyond the limit', 'record_overflow', (key) => key.seal(TYPE.data, 'x', 2 ** 14)],
    ['another warning', 'The peer sent the TLS alert 112.', (key) => key.seal(TYPE.alert, [1, 112])],
    ['a KeyUpdate in five records', 'taken', inPieces],
    ['data inside a KeyUpdate', 'unexpected_message', message([24, 0])],
    ['a KeyUpdate that is too long', 'decode_error', message([24, 0, 0, 2, 0, 0])],
    ['a KeyUpdate with an unknown request', 'illegal_parameter', message(keyUpdate(2))],
    ['two KeyUpdates in one record', 'unexpected_message', message([...keyUpdate(0), ...keyUpdate(0)])],
    ['the old key after a KeyUpdate', 'bad_record_mac', message(keyUpdate(0))],
    ['32 KeyUpdates', 'taken', (key) => times(32, () => key.sealUpdate(1))],
    ['33 KeyUpdates', 'unexpected_message', (key) => times(33, () => key.sealUpdate(0))],
    ['a ticket from a client', 'unexpected_message', message(ticket(9))],
  ])('%s: %s', (_what, expected, make) => {
    expect(verdict(suite, make)).toBe(expected);
  });

  test('a client skips tickets that share or span records, and takes no CertificateRequest', () => {
    const bytes = Buffer.concat([ticket(300), ticket(5), ticket(40)]);
    const spread = (key) =>
      [bytes.subarray(0, 2), bytes.subarray(2, 330), bytes.subarray(330)].map((part) => message(part)(key));
    const verdicts = [spread, message(bytes.subarray(0, 99)), message([13, 0, 0, 0])].map((make) =>
      verdict(suite, make, { role: 'client' }),
    );
    expect(verdicts).toEqual(['taken', 'unexpected_message', 'unexpected_message']);
  });

  test('any number of requests get one KeyUpdate, before the next data', () => {
    const { layer, sender, receiver } = layerFor(suite);
    const answerTo = (...requests) => {
      feed(layer, Buffer.concat(requests.map((request) => sender.sealUpdate(request))));
      return receiver.openAll(write(layer, 'x')).map(({ content }) => content.toString('hex'));
    };
    expect([answerTo(0), answerTo(1, 1, 0), answerTo()]).toEqual([['78'], ['1800000100', '78'], ['78']]);
    // A peer that only listens may rekey any number of times, as long as we send.
    for (let round = 0; round < 40; round++) expect(answerTo(1)).toHaveLength(2);
  });

  test("the last record under a key's limit is a KeyUpdate", () => {
    const { layer, receiver } = layerFor(suite, { sequence: suite.recordLimit - 3 });
    const records = receiver.openAll(Buffer.concat(times(4, () => write(layer, 'x'))));
    expect(records.map(({ type }) => type)).toEqual([23, 23, 22, 23, 23]);
  });
});

describe.each(TLS12)('$version with $algorithm', (suite) => {
  test.each([
    ['another version', 'protocol_version', 'server', () => header(TYPE.data, 40, 1)],
    ['a ClientHello', 'no_renegotiation', 'server', (key) => key.seal(TYPE.handshake, [1, 0, 0, 0])],
    ['a HelloRequest', 'no_renegotiation', 'client', (key) => key.seal(TYPE.handshake, [0, 0, 0, 0])],
    ['a KeyUpdate', 'unexpected_message', 'server', (key) => key.seal(TYPE.handshake, keyUpdate(0))],
    ['a warning', 'taken', 'server', (key) => key.seal(TYPE.alert, [1, 112])],
  ])('%s: %s', (_what, expected, role, make) => {
    expect(verdict(suite, make, { role })).toBe(expected);
  });

  test("at a key's limit, only an alert is left", () => {
    const { layer, receiver } = layerFor(suite, { sequence: suite.recordLimit - 2 });
    const last = write(layer, 'x');
    expect(() => write(layer, 'x')).toThrow(expect.objectContaining({ code: 'ERR_TLS_KEY_LIMIT' }));
    expect(receiver.openAll(Buffer.concat([last, layer.sealAlert('internal_error')]))).toHaveLength(2);
  });
});

test('AES-GCM has the limit of RFC 8446, section 5.5', () => {
  expect(SUITES.map(({ recordLimit }) => recordLimit)).toEqual(
    times(2, () => [23_726_566, 23_726_566, 2 ** 48 - 1]).flat(),
  );
});
