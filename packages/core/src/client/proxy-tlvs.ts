/** What a version 2 PROXY header says about a client's TLS: section 2.2.6 of HAProxy's proxy-protocol.txt. */
import { formatTlvs, type ProxyHeader } from '../access/proxy-header.ts';
import type { Connection } from '../connection/connection.ts';

const TYPE = { alpn: 0x01, authority: 0x02, ssl: 0x20, version: 0x21, commonName: 0x22, cipher: 0x23 };
const CLIENT = { ssl: 0x01, certificateOnConnection: 0x02, certificateInSession: 0x04 };

function texts(entries: [type: number, value: unknown][]): ProxyHeader['tlvs'] {
  return entries.flatMap(([type, value]) =>
    typeof value === 'string' && value ? [{ type, value: Buffer.from(value) }] : [],
  );
}

export function tlsTlvsOf({ tls, proxy }: Connection): ProxyHeader['tlvs'] {
  // If a balancer in front of us ended the TLS, we pass on what its header said.
  if (!tls)
    return proxy?.tlvs.filter(({ type }) => [TYPE.alpn, TYPE.authority, TYPE.ssl].includes(type)) ?? [];
  const certificate = tls.authorized ? tls.getPeerCertificate() : undefined;
  const shown = certificate
    ? CLIENT.certificateInSession | (tls.isSessionReused() ? 0 : CLIENT.certificateOnConnection)
    : 0;
  // The four bytes after the flags are 0 only if a certificate was verified.
  const head = Buffer.of(CLIENT.ssl | shown, 0, 0, 0, certificate ? 0 : 1);
  const details = texts([
    [TYPE.version, tls.getProtocol()],
    [TYPE.commonName, certificate?.subject?.CN],
    [TYPE.cipher, tls.getCipher()?.name],
  ]);
  const names = texts([
    [TYPE.alpn, tls.alpnProtocol],
    [TYPE.authority, Reflect.get(tls, 'servername')],
  ]);
  return [...names, { type: TYPE.ssl, value: Buffer.concat([head, formatTlvs(details)]) }];
}
