import {
  openWithTls,
  type Protocol,
  type SocketDriver,
  SocketListener,
  type StartTls,
  servicesOf,
  type TlsProvider,
} from '@portwright/core';
import { TlsAcceptor } from './acceptor.ts';
import { secureClient } from './client.ts';
import { prepareDirect, startTlsBy } from './direct-loader.ts';
import type { TlsOptions, TlsSettings } from './options.ts';
import { watchFiles } from './watch.ts';

class TlsListener extends SocketListener<TlsOptions> {
  readonly wrap: StartTls = tlsAcceptor(servicesOf(this.server).builtIn(this.options), this.server);
}

/** TLS over the stream sockets that `below` makes. Its options must include those of TLS. */
export function tlsProtocol(below: SocketDriver<TlsOptions>): Protocol<TlsOptions> {
  return {
    object: (info, server) => new TlsListener(info, server, 'stream', below),
    dial: (_info, options) => openWithTls(options),
  };
}

/** The server's side of the handshake, for another protocol's listener that runs on TLS. */
export function tlsAcceptor(settings: TlsSettings, server: object): StartTls {
  return serverSide(settings, servicesOf(server));
}

function serverSide(settings: TlsSettings, services: Parameters<TlsProvider['server']>[1]): StartTls {
  const acceptor = new TlsAcceptor(settings, services);
  return startTlsBy((stream, hooks) => acceptor.secure(stream, hooks), 'server', settings.sslRecordLayer);
}

export const tlsProvider: TlsProvider = {
  server: (settings: TlsSettings, services) =>
    settings.sslCertFile ? serverSide(settings, services) : undefined,
  client: secureClient,
  prepare: (settings: readonly TlsSettings[], warn) =>
    settings.some(({ sslRecordLayer }) => sslRecordLayer === 'direct') ? prepareDirect(warn) : undefined,
  watch: watchFiles,
};
