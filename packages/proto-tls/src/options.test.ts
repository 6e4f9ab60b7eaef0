import { expect, test } from 'vitest';
import { adviseOnTls, tlsOptions } from './options.ts';

test.each([
  ['0x03', 'require'],
  [1, 'optional'],
  ['NONE', 'none'],
])('sslVerifyMode %s is %s', (given, mode) => expect(tlsOptions.sslVerifyMode.parse(given)).toBe(mode));

test('an sslSni entry is words or an object, and needs a certificate', () => {
  expect(tlsOptions.sslSni.parse(['A.test a.crt a.key', { name: 'b.test', certFile: 'b.pem' }])).toEqual([
    { name: 'a.test', certFile: 'a.crt', keyFile: 'a.key' },
    { name: 'b.test', certFile: 'b.pem', keyFile: undefined },
  ]);
  expect(() => tlsOptions.sslSni.parse('a.test')).toThrow(/name certFile keyFile/);
});

test('a CA that no client is asked about gets a warning', () => {
  expect(adviseOnTls({ sslCaFile: 'ca', sslVerifyMode: 'none' })).toHaveLength(1);
  expect(adviseOnTls({ sslCaFile: 'ca', sslVerifyMode: 'require' })).toEqual([]);
});
