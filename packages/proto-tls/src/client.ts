import { ipVersionOf, lazy, type ReadFile, type StartTls } from '@portwright/core';
import { handshakeError, loadContext, nodeTls } from './context.ts';
import type { TlsDialSettings } from './options.ts';

/** The client's half of a handshake, with the server's certificate checked against `host`. */
export function secureClient(host: string, settings: TlsDialSettings, readFile: ReadFile): StartTls {
  const { sslCertFile: certFile, sslKeyFile: keyFile, sslCaFile: caFile, sslAlpn, tls } = settings;
  const context = lazy(() =>
    loadContext({ certFile, keyFile, caFile }, { minVersion: 'TLSv1.2', ...tls }, readFile),
  );
  if (certFile || keyFile || caFile) context();
  return (stream) =>
    new Promise((resolve, reject) => {
      const socket = nodeTls().connect({
        host,
        ...(!ipVersionOf(host) && { servername: host }),
        ...(sslAlpn.length > 0 && { ALPNProtocols: [...sslAlpn] }),
        // Set explicitly, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
        rejectUnauthorized: true,
        secureContext: context(),
        ...tls,
        socket: stream,
      });
      socket.on('error', (error) => reject(handshakeError(error)));
      socket.once('close', () => reject(handshakeError('the connection closed')));
      socket.once('secureConnect', () => resolve(socket));
    });
}
