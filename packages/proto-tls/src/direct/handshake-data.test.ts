/** The parsers of what OpenSSL tells of a handshake, and what is done with their results. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SUITES } from '../../../../test/support/record-layers.ts';
import { ReferenceKey, TYPE } from '../../../../test/support/tls-records.ts';
import { fragmentLimitIn } from './fragment-limit.ts';
import { KeyLog } from './key-log.ts';
import { sessionKeysOf } from './session-keys.ts';

const bytesOf = (length) =>
  fc.uint8Array({ minLength: length, maxLength: length }).map((bytes) => Buffer.from(bytes));
const lineOf = (label, random, secret) =>
  Buffer.from(`${label} ${random.toString('hex')} ${secret.toString('hex')}\n`);
const der = (tag, ...parts) => {
  const content = Buffer.concat(parts);
  return Buffer.concat([
    content.length < 128
      ? Buffer.of(tag, content.length)
      : Buffer.of(tag, 0x82, content.length >> 8, content.length),
    content,
  ]);
};

test('a key log returns each secret by its label, and wipes every copy', () => {
  fc.assert(
    fc.property(bytesOf(32), fc.oneof(bytesOf(32), bytesOf(48)), bytesOf(48), (random, secret, other) => {
      const [log, lines] = [
        new KeyLog(),
        [lineOf('SECRET_0', random, other), lineOf('SECRET', random, secret), lineOf('LATE', random, other)],
      ];
      for (const line of lines.slice(0, 2)) log.add(line);
      const found = log.get('SECRET');
      expect(found).toEqual({ secret, clientRandom: random });
      expect(() => log.get('SECRE')).toThrow('did not report its SECRE');
      log.wipe();
      log.add(lines[2]);
      expect(Buffer.concat([...lines, found.secret]).some(Boolean)).toBe(false);
    }),
  );
});

test('the limit on fragments is found among any other fields of a session', () => {
  const field = fc
    .tuple(fc.constantFrom(0x02, 0x04, 0xa3, 0xaf, 0xb0, 0xb2), fc.uint8Array({ maxLength: 300 }))
    .map(([tag, bytes]) => der(tag, bytes));
  const modes = fc.constantFrom(
    [undefined, 16_384],
    [[1], 512],
    [[2], 1024],
    [[3], 2048],
    [[4], 4096],
    [[0, 255], 16_384],
  );
  fc.assert(
    fc.property(fc.array(field), modes, fc.array(field), (before, [mode, limit], after) => {
      const session = der(
        0x30,
        ...before,
        ...(mode ? [der(0xb1, der(0x02, Buffer.from(mode)))] : []),
        ...after,
      );
      expect(fragmentLimitIn(session)).toBe(limit);
      expect(() => fragmentLimitIn(session.subarray(0, -1))).toThrow();
    }),
  );
  expect(() => fragmentLimitIn(undefined)).toThrow(/unknown way/);
});

test('the write number follows the last record that was sent, and is never guessed', () => {
  const [suite] = SUITES;
  const labels = [
    'SERVER_HANDSHAKE_TRAFFIC_SECRET',
    'SERVER_TRAFFIC_SECRET_0',
    'CLIENT_TRAFFIC_SECRET_0',
    'EXPORTER_SECRET',
  ];
  const numberAfter = (make) => {
    const keyLog = new KeyLog();
    const secrets = labels.map((_, index) => Buffer.alloc(32, index));
    for (const [index, label] of labels.entries()) keyLog.add(lineOf(label, secrets[0], secrets[index]));
    const [handshake, traffic, other] = secrets.map((secret) => new ReferenceKey(suite, secret));
    const sealed = (key, count) => Array.from({ length: count }, () => key.seal(TYPE.handshake, 'message'));
    const output = [...sealed(handshake, 4), ...make(sealed, traffic, other)];
    return sessionKeysOf(suite, 'server', { keyLog, output }).write.sequence;
  };
  for (const tickets of [0, 1, 2, 7])
    expect(numberAfter((sealed, traffic) => sealed(traffic, tickets))).toBe(tickets);
  expect(() => numberAfter((sealed, traffic, other) => [...sealed(traffic, 2), ...sealed(other, 1)])).toThrow(
    /not one that we expect/,
  );
  expect(() => numberAfter((sealed, traffic) => [Buffer.concat(sealed(traffic, 2)).subarray(0, -1)])).toThrow(
    /only a part/,
  );
});
