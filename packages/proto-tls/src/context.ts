import type { SecureContext, SecureContextOptions } from 'node:tls';
import {
  codeOf,
  lazy,
  messageOf,
  PortwrightError,
  quote,
  type ReadFile,
  requireModule,
} from '@portwright/core';

export const nodeTls = lazy(() => requireModule<typeof import('node:tls')>('node:tls'));

export interface KeyFiles {
  certFile?: string | undefined;
  keyFile?: string | undefined;
  caFile?: string | undefined;
}

/** Reads and checks the files now, so that a wrong one fails at the start and not at the first handshake. */
export function loadContext(
  { certFile, keyFile = certFile, caFile }: KeyFiles,
  more: SecureContextOptions,
  readFile: ReadFile,
): SecureContext {
  try {
    const { X509Certificate, createPrivateKey } = requireModule<typeof import('node:crypto')>('node:crypto');
    const [cert, key, ca] = [certFile, keyFile, caFile].map((file) => (file ? readFile(file) : undefined));
    // OpenSSL itself accepts a key of another algorithm than the certificate's, and an empty CA file.
    if (
      cert &&
      key &&
      !new X509Certificate(cert).checkPrivateKey(createPrivateKey({ key, passphrase: more.passphrase ?? '' }))
    ) {
      throw new Error('the key does not match the certificate');
    }
    if (ca && !ca.includes('CERTIFICATE-----')) throw new Error('the CA file holds no certificate');
    return nodeTls().createSecureContext({ cert, key, ca, ...more });
  } catch (cause) {
    const files = [...new Set([certFile, keyFile, caFile])].filter(Boolean).map(quote).join(', ');
    const message = `Cannot set up TLS from ${files}: ${messageOf(cause)}. It needs a PEM certificate and its own key.`;
    throw new PortwrightError('ERR_TLS_CONFIG', message, { cause });
  }
}

export function handshakeError(cause: unknown): PortwrightError {
  const reason = cause instanceof Error && 'library' in cause ? codeOf(cause) : undefined;
  return new PortwrightError(
    'ERR_TLS_HANDSHAKE',
    `The TLS handshake failed: ${reason ?? messageOf(cause)}.`,
    { cause },
  );
}
