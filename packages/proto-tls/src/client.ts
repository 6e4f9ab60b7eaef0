import { lazy, type ReadFile, type StartTls, serverNameOption } from '@portwright/core';
import { handshakeError, loadContext, nodeTls } from './context.ts';
import { startTlsBy } from './direct-loader.ts';
import type { Handshake } from './handshake.ts';
import { KeyFile } from './key-file.ts';
import type { TlsDialSettings } from './options.ts';

/** The client's half of a handshake, with the server's certificate checked against `host`. */
export function secureClient(host: string, settings: TlsDialSettings, readFile: ReadFile): StartTls {
  const { sslCertFile: certFile, sslKeyFile: keyFile, sslCaFile: caFile, sslAlpn, tls } = settings;
  const credentials = {
    pairs: certFile ? [{ certFile, keyFile }] : [],
    caFile,
    crlFile: settings.sslCrlFile,
    passphrase: settings.sslPassphrase ?? tls.passphrase,
    verifies: caFile !== undefined,
  };
  const context = lazy(
    () => loadContext(credentials, { minVersion: 'TLSv1.2', ...keyAlone(), ...tls }, readFile).context,
  );
  // The certificate may come in `tls`, with only its key in a file.
  const keyAlone = (): { key?: Buffer } =>
    keyFile && !certFile ? { key: new KeyFile(keyFile, readFile).bytes } : {};
  if (certFile || keyFile || caFile || settings.sslCrlFile) context();
  const handshake: Handshake = (stream, hooks) =>
    new Promise((resolve, reject) => {
      const socket = nodeTls().connect({
        host,
        ...serverNameOption(host),
        ...(sslAlpn.length > 0 && { ALPNProtocols: [...sslAlpn] }),
        // This is set explicitly, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
        rejectUnauthorized: true,
        secureContext: context(),
        ...tls,
        ...(tls.servername && serverNameOption(tls.servername)),
        socket: stream,
      });
      hooks?.onSocket(socket);
      socket.on('error', (error) => reject(handshakeError(error)));
      socket.once('close', () => reject(handshakeError('the connection closed')));
      socket.once('secureConnect', () => resolve(socket));
    });
  return startTlsBy(handshake, 'client', settings.sslRecordLayer);
}
