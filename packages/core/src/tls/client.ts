import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import type { DialSettings } from '../connection/dialer.ts';
import { lazy } from '../lazy.ts';
import { ipVersionOf } from '../ports/words.ts';
import { handshakeError, loadContext, nodeTls } from './context.ts';

/** The client's half of a handshake, with the server's certificate checked against `host`. */
export function secureClient(host: string, settings: DialSettings): (stream: Duplex) => Promise<TLSSocket> {
  const { sslCertFile: certFile, sslKeyFile: keyFile, sslCaFile: caFile, sslAlpn, tls } = settings;
  const context = lazy(() => loadContext({ certFile, keyFile, caFile }, { minVersion: 'TLSv1.2', ...tls }));
  if (certFile || keyFile || caFile) context();
  return (stream) =>
    new Promise((resolve, reject) => {
      const socket = nodeTls().connect({
        host,
        ...(!ipVersionOf(host) && { servername: host }),
        ...(sslAlpn.length > 0 && { ALPNProtocols: [...sslAlpn] }),
        // Said outright, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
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
