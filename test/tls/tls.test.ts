import { once } from 'node:events';
import { connect as tlsConnect } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { ask, exchange, hold, talker } from '../support/clients.ts';
import { ENGINES, serve } from '../support/embedded.ts';
import { certificate, scratch } from '../support/files.ts';
import { needs } from '../support/needs.ts';
import { launch } from '../support/processes.ts';

const attempt = (port, tls) => ask(port, 'x', { tls }).catch(() => null);

describe.each(['node', 'direct'])('with the %s record layer', (sslRecordLayer) => {
  async function serveTls(options, members) {
    const directory = scratch();
    const own = await certificate(directory);
    const server = await serve(
      { port: '127.0.0.1:0/ssl', sslRecordLayer, ...own.options, ...options },
      members,
    );
    return Object.assign(server, { tls: { ca: own.cert } });
  }

  test('openssl s_client verifies the certificate and is served', async (context) => {
    needs(context, 'openssl');
    const { port, options } = await serveTls();
    const flags = ['-quiet', '-verify_return_error', '-CAfile', options.sslCertFile];
    const client = launch('openssl', ['s_client', '-connect', `127.0.0.1:${port}`, ...flags]);
    client.child.stdin.write('hello\n');
    await expect.poll(() => client.stdout).toBe('hello\n');
  });

  test('SNI picks the certificate and ALPN the protocol', async () => {
    const other = await certificate(scratch(), '*.other.test', 'other');
    const sslSni = `*.other.test ${other.options.sslCertFile} ${other.options.sslKeyFile}`;
    const server = await serveTls({ sslSni, sslAlpn: ['b', 'a'] }, (client) =>
      client.write(`${client.tls.servername} ${client.tls.alpnProtocol} ${client.peerAddr}\n`),
    );
    const tls = { ca: other.cert, servername: 'WWW.other.test', ALPNProtocols: ['a', 'b'] };
    expect(await attempt(server.port, tls)).toBe('WWW.other.test b 127.0.0.1');
    expect(await attempt(server.port, { ...server.tls, servername: 'localhost' })).toBe(
      'localhost false 127.0.0.1',
    );
  });

  test.each([
    ['require', null],
    ['optional', 'undefined false'],
  ])('sslVerifyMode %s admits only a trusted certificate', async (sslVerifyMode, withNone) => {
    const [good, bad] = [await certificate(scratch(), 'good'), await certificate(scratch(), 'good')];
    const server = await serveTls({ sslVerifyMode, sslCaFile: good.options.sslCertFile }, (client) =>
      client.write(`${client.tls.getPeerCertificate().subject?.CN} ${client.tls.authorized}\n`),
    );
    for (const maxVersion of ['TLSv1.2', 'TLSv1.3']) {
      const as = ({ cert, key }) => attempt(server.port, { ...server.tls, cert, key, maxVersion });
      expect([await as(good), await as(bad), await as({})]).toEqual(['good true', null, withNone]);
    }
  });

  test('TLS 1.1 is refused, and a stalled handshake is ended', async () => {
    // With these ciphers OpenSSL would speak TLS 1.1, so only our minimum version stands in the way.
    const ciphers = 'DEFAULT:@SECLEVEL=0';
    const lenient = await serveTls({ sslCipherList: ciphers });
    const old = { ...lenient.tls, minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers };
    expect(await attempt(lenient.port, old)).toBe(null);
    await expect(ask(lenient.port, 'x', { tls: old })).rejects.toThrow(/alert protocol version/);
    expect(await attempt(lenient.port, { ...old, maxVersion: 'TLSv1.2' })).toBe('x');
    const server = await serveTls({ sslHandshakeTimeout: 0.1 });
    expect(await (await hold(server.port)).rest()).toBe('');
  });

  test('a half-close over TLS still gets its reply', async () => {
    const server = await serveTls();
    const data = 'x'.repeat(3_000_000);
    expect((await exchange(server.port, data, { tls: server.tls })).length).toBe(data.length);
  });

  test('a wrong key, or a missing file or CA, fails at the start', async () => {
    const { sslKeyFile } = (await certificate(scratch())).options;
    await expect(serveTls({ sslKeyFile })).rejects.toThrow(/key does not match/);
    await expect(serveTls({ sslCertFile: '/no/such.pem' })).rejects.toThrow(/such.pem.*ENOENT/);
    await expect(serveTls({ sslCertFile: undefined })).rejects.toThrow(/Set sslCertFile/);
    await expect(serveTls({ sslVerifyMode: 'require' })).rejects.toThrow(/Set sslCaFile/);
  });

  describe.each(ENGINES)('on the %s engine', (engine) => {
    test('startTls discards the plaintext that was queued behind the command', async () => {
      const server = await serveTls({ port: '127.0.0.1:0', engine }, async (client) => {
        for await (const line of client.lines()) {
          client.write(`${client.tls ? 'secure' : 'plain'} ${line}\n`);
          if (line === 'STARTTLS') await client.startTls();
        }
      });
      const plain = await hold(server.port);
      expect(await plain.ask('STARTTLS\r\nINJECTED')).toBe('plain STARTTLS');
      const secure = tlsConnect({ socket: plain, host: '127.0.0.1', ...server.tls });
      await once(secure, 'secureConnect');
      expect(await talker(secure).ask('next')).toBe('secure next');
    });
  });
});
