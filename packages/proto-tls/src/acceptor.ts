import type { Duplex } from 'node:stream';
import type { SecureContext, TLSSocket, TLSSocketOptions } from 'node:tls';
import { PortwrightError, type ReadFile } from '@portwright/core';
import { handshakeError, loadContext, nodeTls } from './context.ts';
import type { TlsSettings } from './options.ts';

/** The server's half of a handshake, for `tls` listeners and for `startTls`. */
export class TlsAcceptor {
  readonly #settings: TlsSettings;
  readonly #options: TLSSocketOptions;

  constructor(settings: TlsSettings, readFile: ReadFile) {
    const { sslCertFile, sslKeyFile, sslCaFile: caFile, sslVerifyMode, sslAlpn, sslSni } = settings;
    if (!sslCertFile) {
      throw new PortwrightError('ERR_TLS_CONFIG', 'TLS needs a certificate. Set sslCertFile and sslKeyFile.');
    }
    if (sslVerifyMode !== 'none' && !caFile) {
      const message = `sslVerifyMode is ${sslVerifyMode}, but nothing says whom to trust. Set sslCaFile.`;
      throw new PortwrightError('ERR_TLS_CONFIG', message);
    }
    const shared = {
      minVersion: settings.sslMinVersion,
      ciphers: settings.sslCipherList,
      passphrase: settings.sslPassphrase,
      honorCipherOrder: true,
      sessionIdContext: 'portwright',
    };
    const named = new Map(
      sslSni.map((entry) => [entry.name, loadContext({ ...entry, caFile }, shared, readFile)]),
    );
    const contextFor = (name: string): SecureContext | undefined =>
      named.get(name) ?? named.get(name.replace(/^[^.]+/, '*'));
    this.#settings = settings;
    this.#options = {
      isServer: true,
      secureContext: loadContext({ certFile: sslCertFile, keyFile: sslKeyFile, caFile }, shared, readFile),
      requestCert: sslVerifyMode !== 'none',
      rejectUnauthorized: sslVerifyMode === 'require',
      ...(sslAlpn.length > 0 && { ALPNProtocols: [...sslAlpn] }),
      ...(named.size > 0 && { SNICallback: (name, done) => done(null, contextFor(name.toLowerCase())) }),
    };
  }

  secure(stream: Duplex): Promise<TLSSocket> {
    return new Promise((resolve, reject) => {
      const socket = new (nodeTls().TLSSocket)(stream, this.#options);
      const fail = (cause: unknown): void => {
        clearTimeout(timer);
        socket.destroy();
        reject(handshakeError(cause));
      };
      const left = (): void => fail('the peer left');
      const seconds = this.#settings.sslHandshakeTimeout;
      const timer =
        seconds > 0 ? setTimeout(fail, seconds * 1000, `it took more than ${seconds} s`) : undefined;
      socket.on('error', fail).on('end', left).on('close', left);
      // Outside a tls.Server, errors in the records come only as this event.
      socket.on('_tlsError', (error: Error) => socket.destroy(error));
      socket.once('secure', () => {
        const fault = this.#clientFault(socket);
        if (fault) return fail(fault);
        clearTimeout(timer);
        socket.off('error', fail).off('end', left).off('close', left).disableRenegotiation();
        resolve(socket);
      });
    });
  }

  /** tls.Server checks the client's certificate for its own sockets; a bare TLSSocket leaves that to us. */
  #clientFault(socket: TLSSocket): unknown {
    const mode = this.#settings.sslVerifyMode;
    if (mode === 'none') return undefined;
    if (!socket.getPeerCertificate().raw)
      return mode === 'require' ? 'the client showed no certificate' : undefined;
    const verdict: unknown = Reflect.get(socket, '_handle')?.verifyError?.();
    socket.authorized = verdict === null;
    return socket.authorized ? undefined : (verdict ?? 'the certificate could not be checked');
  }
}
