import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRedisUrl } from './url.ts';

const host = fc.record({
  host: fc.oneof(fc.domain(), fc.ipV4(), fc.constantFrom('::1', 'fe80::2')),
  port: fc.option(fc.integer({ min: 1, max: 65_535 }), { nil: undefined }),
});
const word = fc.string({ unit: 'grapheme', minLength: 1 });

test('every part of a URL is read back as it was written', () => {
  const parts = fc.record({
    scheme: fc.constantFrom('redis', 'valkey', 'REDIS'),
    kind: fc.constantFrom('server', 'sentinel', 'cluster'),
    secure: fc.boolean(),
    hosts: fc.array(host, { minLength: 1, maxLength: 4 }),
    name: word.filter((name) => !/^\.\.?$/.test(name)),
    database: fc.nat(20),
    username: fc.option(word, { nil: '' }),
    password: fc.option(word, { nil: '' }),
  });
  fc.assert(
    fc.property(parts, ({ scheme, kind, secure, username, password, ...given }) => {
      const hosts = kind === 'server' ? given.hosts.slice(0, 1) : given.hosts;
      const [name, database] = [
        kind === 'sentinel' ? given.name : '',
        kind === 'cluster' ? 0 : given.database,
      ];
      const list = hosts.map(
        ({ host, port }) => (host.includes(':') ? `[${host}]` : host) + (port ? `:${port}` : ''),
      );
      const account =
        username || password ? `${[username, password].map(encodeURIComponent).join(':')}@` : '';
      const path = [name, database].filter(Boolean).map((part) => `/${encodeURIComponent(part)}`);
      const text = `${scheme}${secure ? 's' : ''}${kind === 'server' ? '' : `+${kind}`}://${account}${list}${path.join('')}`;
      expect(parseRedisUrl(text)).toEqual({
        kind,
        secure,
        hosts: hosts.map(({ host, port }) => ({ host, port: port ?? (kind === 'sentinel' ? 26_379 : 6379) })),
        name,
        database,
        credentials: { username: username || undefined, password: password || undefined },
      });
    }),
  );
});

test('any other text gives a coded error that does not show the password', () => {
  const piece = fc.constantFrom(...'redis rediss +sentinel +cluster :// @ : , / ? # % [ ] h 1 -1'.split(' '));
  fc.assert(
    fc.property(fc.array(piece), fc.array(piece), (before, after) => {
      try {
        expect(parseRedisUrl(`${before.join('')}redis://:hunter2@${after.join('')}`).hosts[0].host).not.toBe(
          '',
        );
      } catch (error) {
        expect(error.code).toBe('ERR_INVALID_OPTION');
        expect(error.message).not.toContain('hunter2');
      }
    }),
  );
});

test.for([
  ['redis://a,b', /redis\+sentinel/],
  ['redis+sentinel://a,b', /\/name/],
  ['redis+sentinel://a,,b/main', /\/name/],
  ['redis+cluster://a/1', /no database/],
  ['redis://a/x', /\/database/],
  ['redis://a?db=1', /\/database/],
  ['http://a', /redis:\/\//],
])('%s is refused', ([text, message]) => {
  expect(() => parseRedisUrl(text)).toThrow(message);
});

test('a password may hold a comma or an at sign as it is', () => {
  expect(parseRedisUrl('redis+cluster://:a,b@c@one,two')).toMatchObject({
    credentials: { password: 'a,b@c' },
    hosts: [{ host: 'one' }, { host: 'two' }],
  });
});
