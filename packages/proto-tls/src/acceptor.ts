import type { Duplex } from 'node:stream';
import type { SecureContext, TLSSocket, TLSSocketOptions } from 'node:tls';
import { PortwrightError, type ServerServices } from '@portwright/core';
import { peekServerName } from './client-hello.ts';
import { type Credentials, handshakeError, loadContext, nodeTls } from './context.ts';
import type { TlsSettings } from './options.ts';
import { shareTickets } from './tickets.ts';
import { versionRange } from './versions.ts';

/** The server's half of a handshake, for `tls` listeners and for `startTls`. */
export class TlsAcceptor {
  readonly #settings: TlsSettings;
  readonly #options: TLSSocketOptions;

  readonly #default: SecureContext;
  readonly #byName = new Map<string, SecureContext>();

  constructor(settings: TlsSettings, { cache, secret }: Pick<ServerServices, 'cache' | 'secret'>) {
    const { sslCertFile, sslAltCertFile, sslCaFile: caFile, sslVerifyMode, sslAlpn, sslSni } = settings;
    if (!sslCertFile) {
      throw new PortwrightError('ERR_TLS_CONFIG', 'TLS needs a certificate. Set sslCertFile and sslKeyFile.');
    }
    if (sslVerifyMode !== 'none' && !caFile) {
      const message = `sslVerifyMode is ${sslVerifyMode}, but nothing says whom to trust. Set sslCaFile.`;
      throw new PortwrightError('ERR_TLS_CONFIG', message);
    }
    const rules = { ...versionRange(settings), ciphers: settings.sslCipherList, honorCipherOrder: true };
    const load = (pairs: Credentials['pairs']): SecureContext => {
      const credentials = {
        pairs,
        caFile,
        passphrase: settings.sslPassphrase,
        verifies: sslVerifyMode !== 'none',
      };
      const { context, identity } = loadContext(
        credentials,
        { ...rules, sessionIdContext: 'portwright' },
        cache.readFile,
      );
      shareTickets(context, secret, JSON.stringify([identity, rules, sslVerifyMode, sslAlpn]));
      return context;
    };
    const alternative = sslAltCertFile ? [{ certFile: sslAltCertFile, keyFile: settings.sslAltKeyFile }] : [];
    this.#default = load([{ certFile: sslCertFile, keyFile: settings.sslKeyFile }, ...alternative]);
    for (const name of new Set(sslSni.map((entry) => entry.name)))
      this.#byName.set(name, load(sslSni.filter((entry) => entry.name === name)));
    this.#settings = settings;
    this.#options = {
      isServer: true,
      requestCert: sslVerifyMode !== 'none',
      rejectUnauthorized: sslVerifyMode === 'require',
      ...(sslAlpn.length > 0 && { ALPNProtocols: [...sslAlpn] }),
    };
  }

  secure(stream: Duplex): Promise<TLSSocket> {
    return new Promise((resolve, reject) => {
      let current = stream;
      const fail = (cause: unknown): void => {
        clearTimeout(timer);
        current.destroy();
        reject(handshakeError(cause));
      };
      const left = (): void => fail('the peer left');
      const watch = (next: Duplex, on: 'on' | 'off'): unknown =>
        next[on]('error', fail)[on]('end', left)[on]('close', left);
      const seconds = this.#settings.sslHandshakeTimeout;
      const timer =
        seconds > 0 ? setTimeout(fail, seconds * 1000, `it took more than ${seconds} s`) : undefined;
      const shakeHands = (name: string | undefined): void => {
        const socket = new (nodeTls().TLSSocket)(stream, {
          ...this.#options,
          secureContext: this.#contextFor(name),
        });
        watch(current, 'off');
        current = socket;
        watch(socket, 'on');
        // Outside a tls.Server, errors in the records come only as this event.
        socket.on('_tlsError', (error: Error) => socket.destroy(error));
        socket.once('secure', () => {
          const fault = this.#clientFault(socket);
          if (fault) return fail(fault);
          clearTimeout(timer);
          watch(socket, 'off');
          socket.disableRenegotiation();
          resolve(socket);
        });
      };
      if (this.#byName.size === 0) return shakeHands(undefined);
      watch(stream, 'on');
      peekServerName(stream, shakeHands);
    });
  }

  #contextFor(given: string | undefined): SecureContext {
    const name = given?.toLowerCase() ?? '';
    return this.#byName.get(name) ?? this.#byName.get(name.replace(/^[^.]+/, '*')) ?? this.#default;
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
