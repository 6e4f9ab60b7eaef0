import { isIP } from 'node:net';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import cases from './cases.json' with { type: 'json' };
import { parseInfo } from './parse-info.ts';
import { resolveInfo } from './resolve-info.ts';
import { ipVersionOf } from './words.ts';

afterEach(() => vi.unstubAllEnvs());

describe('parseInfo', () => {
  test.each(cases)('reads $port with $defaults', ({ port, defaults, envIPV, expect: expected, refuse }) => {
    vi.stubEnv('IPV', envIPV);
    if (refuse)
      expect(() => parseInfo(port, defaults)).toThrow(`Cannot use the port ${JSON.stringify(port)}: `);
    else expect(parseInfo(port, defaults)).toStrictEqual(expected);
  });

  test.each([
    ['localhost | 20203 | tcp | IPv*', { host: 'localhost', port: 20203, proto: 'tcp', ipv: '*' }],
    ['smtp/udp', { host: '*', port: 'smtp', proto: 'udp' }],
    ['smtp/myproto', { host: '*', port: 'smtp', proto: 'myproto' }],
    ['mailhost:smtp', { host: 'mailhost', port: 'smtp' }],
    ['ipv6-gateway:80', { host: 'ipv6-gateway', ipv: '*' }],
    ['*:80:udp', { host: '*', port: 80, proto: 'udp' }],
    ['::1|80|udp', { host: '::1', port: 80, proto: 'udp' }],
    [':: 80', { host: '::', port: 80 }],
    ['[::ffff:1.2.3.4]:80', { host: '::ffff:1.2.3.4', ipv: 6 }],
    ['./a.sock', { port: './a.sock', proto: 'unix' }],
    ['/a.sock | SOCK_DGRAM | unix', { port: '/a.sock', unixType: 'SOCK_DGRAM' }],
    ['/run/2/unix', { port: '/run/2', proto: 'unix' }],
    ['/a.sock|mine', { port: '/a.sock', proto: 'mine' }],
  ])('reads %s', (port, expected) => {
    expect(parseInfo(port)).toMatchObject([expected]);
  });

  test.each([
    ['70000', /"70000" is out of range.*0 to 65535/],
    ['smtp(70000)', /"70000" is out of range/],
    ['80.5', /whole number/],
    ['80/IPv5', /"IPv5" is not an IP version. Use IPv4/],
    ['a;b:80', /"a;b" is not a host name/],
    ['999.1.1.1:80', /"999.1.1.1" is not a host name/],
    ['::1:80', /in brackets/],
    ['localhost', /names no port/],
    ['80/tcp/udp', /"udp" is one part too many/],
    ['80/../evil.js', /too many|not a protocol/],
    ['/a.sock|tcp', /cannot use a path/],
    ['/a|SOCK_RAW|unix', /SOCK_STREAM or SOCK_DGRAM/],
    ['8\n0', /control character/],
  ])('names what is wrong with %j', (port, message) => {
    expect(() => parseInfo(port)).toThrow(message);
  });

  test('pairs lists by position and repeats the last value', () => {
    const infos = parseInfo([1, 2, 3], { host: ['a', 'b'], proto: ['udp', 'tcp', 'tls'], ipv: [4, 6] });
    expect(infos.map((info) => Object.values(info).join(' '))).toEqual([
      'a 1 udp 4',
      'b 2 tcp 6',
      'b 3 tls 6',
    ]);
    expect(parseInfo(1, { host: ['a', 'b'] }).map(({ host }) => host)).toEqual(['a', 'b']);
  });

  test('reads back whatever is written with any separators', () => {
    const separator = fc.constantFrom('|', ' ', ', ', '/', ':', ' | ');
    const host = fc.oneof(fc.domain(), fc.ipV4(), fc.ipV6());
    const proto = fc.constantFrom('tcp', 'udp', 'tls', 'mine');
    fc.assert(
      fc.property(host, separator, fc.nat(65_535), separator, proto, (name, one, port, two, protocol) => {
        const written = `${name.includes(':') ? `[${name}]` : name}${one}${port}${two}${protocol}`;
        expect(parseInfo(written)).toEqual([{ host: name, port, proto: protocol, ipv: isIP(name) || '*' }]);
      }),
    );
  });

  test('gives a valid result or a coded refusal for any text', () => {
    const piece = fc.constantFrom(
      ...'[ ] : :: / | , % @ * ( ) . - 0 80 99999 a tcp unix IPv4 IPv SOCK_DGRAM'.split(' '),
      ' ',
    );
    fc.assert(
      fc.property(fc.oneof(fc.string({ unit: piece }), fc.string({ unit: 'binary' })), (text) => {
        let infos;
        try {
          infos = parseInfo(text);
        } catch (error) {
          return error.code === 'ERR_PORT_STRING';
        }
        for (const { port } of infos)
          expect(typeof port === 'string' ? port !== '' : port <= 65_535).toBe(true);
      }),
    );
  });

  test('tells addresses as node:net does', () => {
    const near = fc.string({
      unit: fc.constantFrom(':', '::', '.', '0', '1', 'ffff', '256', '01', '1.2.3.4'),
    });
    fc.assert(
      fc.property(
        fc.oneof(near, fc.ipV6(), fc.ipV4Extended()),
        (text) => (ipVersionOf(text) ?? 0) === isIP(text),
      ),
    );
  });
});

describe('resolveInfo', () => {
  const lookup = async () => [{ address: '127.0.0.1' }, { address: '::1' }, { address: '127.0.0.1' }];
  const show = async (port, options = { lookup }) =>
    (await resolveInfo(parseInfo(port), options)).map((info) => `${info.host} ${info.port} ${info.ipv}`);

  test('gives each address of a name once', async () => {
    expect(await show(['name:80', '[0::1]:80'])).toEqual(['127.0.0.1 80 4', '::1 80 6']);
    expect(await show('name:80/IPv6')).toEqual(['::1 80 6']);
    expect(await show('80')).toEqual(['0.0.0.0 80 4', ':: 80 6']);
  });

  test('looks a service up, and falls back on its number', async () => {
    const lookupService = (name) => (name === 'smtp' ? 25 : undefined);
    expect(await show(['127.0.0.1:smtp(99)', '127.0.0.1:nosuch(26)'], { lookupService })).toEqual([
      '127.0.0.1 25 4',
      '127.0.0.1 26 4',
    ]);
    await expect(show('nosuchservice')).rejects.toMatchObject({ code: 'ERR_UNKNOWN_SERVICE' });
  });

  test('refuses a name without the version asked for', async () => {
    await expect(show('name:80/IPv6', { lookup: () => [{ address: '127.0.0.1' }] })).rejects.toThrow(
      /no IPv6 address/,
    );
  });
});
