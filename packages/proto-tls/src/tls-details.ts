/** A TLS socket stays in the worker that made it. A connection that has moved has a record of it instead. */
import type { TLSSocket } from 'node:tls';

const FIELDS = ['servername', 'alpnProtocol', 'authorized', 'authorizationError', 'encrypted'] as const;
const GETTERS = ['getProtocol', 'getCipher', 'getFinished', 'getPeerFinished', 'isSessionReused'] as const;

export interface TlsDetails {
  fields: Record<string, unknown>;
  /** The certificate with its chain. */
  peerCertificate: { raw?: Buffer; issuerCertificate?: unknown };
  results: Record<string, unknown>;
}

export function tlsDetailsOf(socket: TLSSocket): TlsDetails {
  return {
    fields: Object.fromEntries(FIELDS.map((name) => [name, Reflect.get(socket, name)])),
    peerCertificate: socket.getPeerCertificate(true) ?? {},
    results: Object.fromEntries(GETTERS.map((name) => [name, socket[name]()])),
  };
}

export function asRecordedTls({ fields, peerCertificate, results }: TlsDetails): TLSSocket {
  const { issuerCertificate: _chain, ...leaf } = peerCertificate;
  const recorded: object = {
    ...fields,
    ...Object.fromEntries(GETTERS.map((name) => [name, () => results[name]])),
    getPeerCertificate: (withChain?: boolean) => (withChain ? peerCertificate : leaf),
    getPeerX509Certificate: () =>
      leaf.raw && new (process.getBuiltinModule('node:crypto').X509Certificate)(leaf.raw),
  };
  // It has the members of `TlsSession`, which are all that `client.tls` promises after a move.
  return recorded as TLSSocket;
}
