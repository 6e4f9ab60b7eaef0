/** A TLS socket stays in the worker that made it. A connection that has moved, or is direct, has a record of it. */
import type { TLSSocket } from 'node:tls';

const FIELDS = ['servername', 'alpnProtocol', 'authorized', 'authorizationError', 'encrypted'] as const;
const GETTERS = ['getProtocol', 'getCipher', 'getFinished', 'getPeerFinished', 'isSessionReused'] as const;
export const SESSION_MEMBERS: readonly string[] = [
  ...FIELDS,
  ...GETTERS,
  'getPeerCertificate',
  'getPeerX509Certificate',
];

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

class RecordedTls {
  readonly #details: TlsDetails;

  constructor(details: TlsDetails) {
    this.#details = details;
    Object.assign(this, details.fields);
  }

  static {
    for (const name of GETTERS)
      Reflect.set(RecordedTls.prototype, name, function (this: RecordedTls) {
        return this.#details.results[name];
      });
  }

  getPeerCertificate(withChain?: boolean): object {
    const { issuerCertificate: _chain, ...leaf } = this.#details.peerCertificate;
    return withChain ? this.#details.peerCertificate : leaf;
  }

  getPeerX509Certificate(): object | undefined {
    const { raw } = this.#details.peerCertificate;
    return raw && new (process.getBuiltinModule('node:crypto').X509Certificate)(raw);
  }
}

export function asRecordedTls(details: TlsDetails): TLSSocket {
  const recorded: object = new RecordedTls(details);
  // It has the members of `TlsSession`, which are all that `client.tls` promises of a record.
  return recorded as TLSSocket;
}
