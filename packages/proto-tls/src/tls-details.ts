/** A TLS socket stays in the worker that made it. A connection that has moved, or is direct, has a record of it. */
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

const DETAILS: unique symbol = Symbol('details');

interface Recorded {
  readonly [DETAILS]: TlsDetails;
}

/** All records share these functions, which saves each connection seven closures. */
const METHODS = {
  ...Object.fromEntries(
    GETTERS.map((name) => [
      name,
      function (this: Recorded): unknown {
        return this[DETAILS].results[name];
      },
    ]),
  ),
  getPeerCertificate(this: Recorded, withChain?: boolean): object {
    const { peerCertificate } = this[DETAILS];
    const { issuerCertificate: _chain, ...leaf } = peerCertificate;
    return withChain ? peerCertificate : leaf;
  },
  getPeerX509Certificate(this: Recorded): object | undefined {
    const { raw } = this[DETAILS].peerCertificate;
    return raw && new (process.getBuiltinModule('node:crypto').X509Certificate)(raw);
  },
};

export function asRecordedTls(details: TlsDetails): TLSSocket {
  const recorded: object = { ...details.fields, ...METHODS, [DETAILS]: details };
  // It has the members of `TlsSession`, which are all that `client.tls` promises of a record.
  return recorded as TLSSocket;
}
