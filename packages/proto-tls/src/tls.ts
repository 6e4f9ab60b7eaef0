import type { Duplex } from 'node:stream';
import {
  type Protocol,
  type SocketDriver,
  SocketListener,
  type StartTls,
  servicesOf,
  type TlsProvider,
} from '@portwright/core';
import { TlsAcceptor } from './acceptor.ts';
import { secureClient } from './client.ts';
import type { TlsOptions, TlsSettings } from './options.ts';
import { watchFiles } from './watch.ts';

class TlsListener extends SocketListener<TlsOptions> {
  readonly #acceptor = new TlsAcceptor(
    servicesOf(this.server).builtIn(this.options),
    servicesOf(this.server),
  );

  wrap(stream: Duplex): Promise<Duplex> {
    return this.#acceptor.secure(stream);
  }
}

/** TLS over the stream sockets that `below` makes. Its options must include those of TLS. */
export function tlsProtocol(below: SocketDriver<TlsOptions>): Protocol<TlsOptions> {
  return {
    object: (info, server) => new TlsListener(info, server, 'stream', below),
    dial: async (_info, options) => options.startTls(await options.open()),
  };
}

/** The server's side of the handshake, for another protocol's listener that runs on TLS. */
export function tlsAcceptor(settings: TlsSettings, server: object): StartTls {
  const acceptor = new TlsAcceptor(settings, servicesOf(server));
  return (stream) => acceptor.secure(stream);
}

export const tlsProvider: TlsProvider = {
  server(settings: TlsSettings, services) {
    if (!settings.sslCertFile) return undefined;
    const acceptor = new TlsAcceptor(settings, services);
    return (stream) => acceptor.secure(stream);
  },
  client: secureClient,
  watch: watchFiles,
};
