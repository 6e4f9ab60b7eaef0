import type { X509Certificate } from 'node:crypto';
import { PassThrough } from 'node:stream';
import type { SecureContext, SecureContextOptions } from 'node:tls';
import {
  type CertificateDates,
  codeOf,
  isError,
  lazy,
  messageOf,
  PortwrightError,
  quote,
  type ReadFile,
  requireModule,
} from '@portwright/core';
import { KeyFile } from './key-file.ts';
import { datesOf, loadTrust } from './trust.ts';

export const nodeTls = lazy(() => requireModule<typeof import('node:tls')>('node:tls'));

export interface Credentials {
  /** There is at most one pair for each kind of key. */
  pairs: { certFile: string; keyFile?: string | undefined }[];
  caFile: string | undefined;
  crlFile: string | undefined;
  passphrase: string | undefined;
  /** The peer's certificate is checked against `caFile`. */
  verifies: boolean;
}

interface Chain {
  leaf: X509Certificate;
  cert: string;
  key: string;
  dates: CertificateDates[];
}

export interface LoadedContext {
  context: SecureContext;
  /** Says whom the context stands for and whom it trusts. It stays the same when a certificate is renewed. */
  identity: string;
  dates(): CertificateDates[];
  warnings: string[];
}

/** Returns a certificate chain for each key, in the right order, whatever their order in the file is. */
function chainsOf(certFile: KeyFile, keyFile: KeyFile, passphrase: string | undefined): Chain[] {
  const all = certFile.certificates().map(({ certificate }) => certificate);
  const chains = keyFile.privateKeys(passphrase).flatMap((key) => {
    const leaf = all.find((certificate) => certificate.checkPrivateKey(key));
    return leaf ? [{ leaf, key: String(key.export({ type: 'pkcs8', format: 'pem' })) }] : [];
  });
  if (chains.length === 0) {
    throw keyFile.error(
      `the key does not match any certificate in ${quote(certFile.path)}. Compare openssl pkey -pubout -in FILE with openssl x509 -noout -pubkey -in ${certFile.path}`,
    );
  }
  return chains.map(({ leaf, key }) => {
    const ordered = new Set([leaf]);
    for (const child of ordered) for (const issuer of all) if (child.checkIssued(issuer)) ordered.add(issuer);
    // A certificate that seems unrelated may be a cross-signed CA, so a file with only one chain keeps it.
    const certificates = chains.length === 1 ? new Set([...ordered, ...all]) : ordered;
    return {
      leaf,
      key,
      cert: [...certificates].join(''),
      dates: [...ordered].map((one) => datesOf(one, certFile.path)),
    };
  });
}

function checkPkcs12(file: KeyFile, { passphrase, verifies }: Credentials): KeyFile {
  const convert = 'openssl pkcs12 -in FILE -nodes -out both.pem';
  if (verifies)
    throw file.error(
      `it is PKCS#12, whose CAs Node would trust beside those of sslCaFile. Convert it: ${convert}`,
    );
  try {
    nodeTls().createSecureContext({ pfx: file.bytes, passphrase });
    return file;
  } catch (cause) {
    const locked = /mac verify/i.test(messageOf(cause));
    const why = locked
      ? `${passphrase ? 'sslPassphrase is wrong. Correct it' : 'it needs a passphrase. Set sslPassphrase'}, or convert it: ${convert}`
      : `it did not load (${messageOf(cause)}), as happens with old ciphers. Convert it: ${convert} -legacy`;
    throw file.error(`it is PKCS#12, and ${why}`, cause);
  }
}

/** Only a socket can show the certificate that OpenSSL has taken from a PKCS#12 file. */
function datesOfPkcs12({ bytes, path }: KeyFile, passphrase: string | undefined): CertificateDates[] {
  const secureContext = nodeTls().createSecureContext({ pfx: bytes, passphrase });
  const socket = new (nodeTls().TLSSocket)(new PassThrough(), { isServer: true, secureContext });
  const certificate = socket.getX509Certificate();
  socket.destroy();
  return certificate ? [datesOf(certificate, path)] : [];
}

/** Reads and checks the files now, so that a wrong one fails at the start and not at the first handshake. */
export function loadContext(
  credentials: Credentials,
  more: SecureContextOptions,
  readFile: ReadFile,
): LoadedContext {
  const { pairs, caFile, passphrase } = credentials;
  const [chains, bundles]: [Chain[], KeyFile[]] = [[], []];
  for (const { certFile, keyFile } of pairs) {
    const file = new KeyFile(certFile, readFile);
    if (file.isPkcs12) bundles.push(checkPkcs12(file, credentials));
    else chains.push(...chainsOf(file, keyFile ? new KeyFile(keyFile, readFile) : file, passphrase));
  }
  // OpenSSL keeps one certificate for each kind of key, and the last one wins.
  const kept = [...new Map(chains.map((chain) => [chain.leaf.publicKey.asymmetricKeyType, chain])).values()];
  const pfx = bundles.map(({ bytes }) => bytes);
  const trust = loadTrust(caFile, credentials.crlFile, readFile);
  const { ca, crl } = trust;
  try {
    const context = nodeTls().createSecureContext({
      ...(kept.length > 0 && { cert: kept.map(({ cert }) => cert), key: kept.map(({ key }) => key) }),
      ...(pfx.length > 0 && { pfx, passphrase }),
      ca,
      crl,
      ...more,
    });
    const names = kept.map(({ leaf }) => [leaf.subject, leaf.subjectAltName]);
    return {
      context,
      // A resumed session is not checked again, so a new revocation list must void the old tickets.
      identity: JSON.stringify([names, pfx.map((bytes) => bytes.toString('base64')), ca, ...(crl ?? [])]),
      dates: () => [
        ...kept.flatMap(({ dates }) => dates),
        ...bundles.flatMap((file) => datesOfPkcs12(file, passphrase)),
        ...(credentials.verifies ? trust.dates : []),
      ],
      warnings: credentials.verifies ? trust.warnings : [],
    };
  } catch (cause) {
    const files = pairs.map(({ certFile }) => quote(certFile)).join(', ');
    throw new PortwrightError(
      'ERR_TLS_CONFIG',
      `Cannot set up TLS${files && ` with ${files}`}: ${messageOf(cause)}.`,
      { cause },
    );
  }
}

export function handshakeError(cause: unknown): PortwrightError {
  const reason = isError(cause) && 'library' in cause ? codeOf(cause) : undefined;
  return new PortwrightError(
    'ERR_TLS_HANDSHAKE',
    `The TLS handshake failed: ${reason ?? messageOf(cause)}.`,
    { cause },
  );
}
