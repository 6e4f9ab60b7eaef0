import type { Duplex } from 'node:stream';
import type { TLSSocket, TLSSocketOptions } from 'node:tls';
import type { CertificateSet, LoadedCertificates, ServerServices } from '@portwright/core';
import { peekServerName } from './client-hello.ts';
import { handshakeError, nodeTls } from './context.ts';
import type { HandshakeHooks } from './handshake.ts';
import { ListenerContexts } from './listener-contexts.ts';
import type { TlsSettings } from './options.ts';
import { shareTickets } from './tickets.ts';

/** The server's half of a handshake, for `tls` listeners and for `startTls`. */
export class TlsAcceptor implements LoadedCertificates {
  readonly #settings: TlsSettings;
  readonly #options: TLSSocketOptions;
  readonly #load: () => ListenerContexts;
  #contexts: ListenerContexts;

  constructor(settings: TlsSettings, services: Pick<ServerServices, 'cache' | 'secret' | 'certificates'>) {
    const { sslVerifyMode, sslAlpn } = settings;
    const { cache, secret } = services;
    this.#load = () =>
      new ListenerContexts(settings, cache.readFile, (context, identity) =>
        shareTickets(context, secret, identity),
      );
    this.#contexts = this.#load();
    services.certificates.push(this);
    this.#settings = settings;
    this.#options = {
      isServer: true,
      requestCert: sslVerifyMode !== 'none',
      rejectUnauthorized: sslVerifyMode === 'require',
      ...(sslAlpn.length > 0 && { ALPNProtocols: [...sslAlpn] }),
    };
  }

  get certificates(): CertificateSet {
    return this.#contexts.certificates;
  }

  reload(): void {
    this.#contexts = this.#load();
  }

  secure(stream: Duplex, hooks?: HandshakeHooks): Promise<TLSSocket> {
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
          secureContext: this.#contexts.for(name),
        });
        hooks?.onSocket(socket);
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
      if (!this.#contexts.hasNames) return shakeHands(undefined);
      watch(stream, 'on');
      if (hooks) hooks.peekServerName(shakeHands);
      else peekServerName(stream, shakeHands);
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
