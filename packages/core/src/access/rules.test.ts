import { describe, expect, test } from 'vitest';
import { coreOptions } from '../options/catalogue.ts';
import { mergeSettings } from '../options/settings.ts';
import { PeerNames } from './peer-name.ts';
import { admits } from './rules.ts';

test.each([
  [{}, '10.0.0.1', undefined, true],
  [{ allow: '10\\.0\\.0\\.1' }, '10.0.0.10', undefined, false],
  [{ allow: 'a\\.example|10\\.0\\.0\\.1' }, '10.0.0.2', 'a.example.evil', false],
  [{ allow: /.+\.example/g }, '10.0.0.2', 'A.EXAMPLE', true],
  [{ deny: '10\\..*' }, '192.0.2.1', undefined, false],
  [{ allow: '.*', cidrDeny: '10.0.0.0/8' }, '10.9.9.9', undefined, false],
  [{ cidrAllow: ['2001:db8::/32', '10.0.0.1'] }, '10.0.0.1', undefined, true],
  [{ cidrAllow: ['2001:db8::/32', '10.0.0.1'] }, '2001:db8::5', undefined, true],
  [{ allow: '.*', deny: '^::ffff:127\\.0\\.0\\.2$' }, '127.0.0.2', undefined, false],
  [{ allow: '::FFFF:10\\..*' }, '10.0.0.1', undefined, true],
  [{ allow: '.*:.*' }, '10.0.0.1', undefined, false],
  [{ allow: '\\Q10.0.0.1\\E' }, '10.0.0.1', undefined, true],
  [{ cidrAllow: '10.0.0.0/255.255.0.0' }, '10.0.9.1', undefined, true],
  [{ cidrAllow: '::/0' }, '10.0.0.1', undefined, false],
  [{ cidrAllow: '10.0.0.0/8' }, '::ffff:10.0.0.1', undefined, true],
  [{ cidrAllow: '::ffff:10.0.0.0/104' }, '10.0.0.1', undefined, true],
  [{ cidrAllow: '10.0.0.0/8', deny: 'bad' }, '10.0.0.1', 'bad', false],
])('%j judges %s (%s) as %s', (code, address, name, verdict) => {
  expect(admits(mergeSettings(coreOptions, { code }), address, name)).toBe(verdict);
});

describe('peer names', () => {
  const names = (hostname, forward) =>
    new PeerNames(true, 0.05, {
      lookupService: async () => ({ hostname: await hostname }),
      lookup: async () => forward,
    });

  test('are confirmed only if they lead back', async () => {
    expect(await names('a.example', [{ address: '10.0.0.1' }]).find('10.0.0.1')).toMatchObject({
      confirmed: true,
    });
    expect(await names('a.example', [{ address: '10.0.0.2' }]).find('10.0.0.1')).toMatchObject({
      confirmed: false,
    });
  });

  test.each(['127.0.0.1', '::1', 'a\nb'])('cannot be %j', async (name) => {
    expect(await names(name, []).find('10.0.0.1')).toEqual({ kind: 'nameless' });
  });

  test('are unknown when the lookup hangs', async () => {
    expect(await names(new Promise(() => {})).find('10.0.0.1')).toEqual({ kind: 'unknown' });
  });
});
