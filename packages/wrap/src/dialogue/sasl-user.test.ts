import fc from 'fast-check';
import { expect, test } from 'vitest';
import { saslUserIn } from './sasl-user.ts';

const base64 = (text) => Buffer.from(text).toString('base64');
const text = fc.string({ unit: 'grapheme', minLength: 1, maxLength: 20 });
const escaped = (name) => name.replaceAll('=', '=3D').replaceAll(',', '=2C');

function ntlm(user) {
  const [head, name] = [Buffer.alloc(64), Buffer.from(user, 'utf16le')];
  head.write('NTLMSSP\0\x03', 'latin1');
  head.writeUInt16LE(name.length, 36);
  head.writeUInt32LE(head.length, 40);
  head[60] = 1;
  return Buffer.concat([head, name]);
}

const FORMS = {
  PLAIN: (user, secret) => `other\0${user}\0${secret}`,
  LOGIN: (user) => user,
  'CRAM-MD5': (user) => `${user} b913a602c7eda7a495b4e6e7334d3890`,
  'SCRAM-SHA-1': (user, secret) => `n,,n=${escaped(user)},r=${secret}`,
  OAUTHBEARER: (user, secret) => `n,a=${escaped(user)},\x01auth=Bearer ${secret}\x01\x01`,
  XOAUTH2: (user, secret) => `user=${user}\x01auth=Bearer ${secret}\x01\x01`,
  OTP: (user) => `\0${user}`,
  SECURID: (user, secret) => `\0${user}\0${secret}\0`,
  NTLM: ntlm,
};

test.each(Object.keys(FORMS))('%s shows exactly its user', (mechanism) => {
  fc.assert(
    fc.property(text, text, (user, secret) => {
      expect(saslUserIn(mechanism, undefined, base64(FORMS[mechanism](user, secret)))).toBe(user);
    }),
  );
});

test.each([
  ['PLAIN', undefined, 'alice\0secret'],
  ['PLAIN', undefined, 'secret'],
  ['PLAIN', undefined, '\0alice\0secret\0'],
  ['LOGIN', 'Password:', 'secret'],
  ['LOGIN', '', 'secret'],
  ['CRAM-MD5', undefined, 'alice secret'],
  ['SCRAM-SHA-1', 'r=x', 'c=biws,r=x,p=secret'],
  ['OAUTHBEARER', undefined, 'n,,\x01auth=Bearer secret\x01\x01'],
  ['X-UNKNOWN', undefined, '\0alice\0secret'],
])('%s after the challenge %j takes no name from %j', (mechanism, challenge, response) => {
  expect(saslUserIn(mechanism, challenge && base64(challenge), base64(response))).toBeUndefined();
});

test('any bytes give a short name or none', () => {
  const start = fc.constantFrom('', '\0', 'NTLMSSP\0\x03\0\0\0', 'user=', 'n,,n=');
  fc.assert(
    fc.property(
      fc.constantFrom(...Object.keys(FORMS)),
      start,
      fc.uint8Array({ maxLength: 600, size: 'max' }),
      (mechanism, head, bytes) => {
        const name = saslUserIn(mechanism, undefined, base64(Buffer.concat([Buffer.from(head), bytes])));
        expect(name?.length ?? 0).toBeLessThanOrEqual(256);
      },
    ),
  );
});
