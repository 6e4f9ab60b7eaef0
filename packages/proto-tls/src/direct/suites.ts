import type { AeadAlgorithm } from '@portwright/core';

/** What the record layer needs to know of a version and a cipher suite. */
export interface Suite {
  readonly version: 'TLSv1.2' | 'TLSv1.3';
  readonly algorithm: AeadAlgorithm;
  readonly hash: 'sha256' | 'sha384';
  readonly hashBytes: number;
  /** The part of the nonce that each record carries. Only AES-GCM in TLS 1.2 has one (RFC 5288, section 3). */
  readonly explicitNonceBytes: number;
  /** How many records we seal with one key. */
  readonly recordLimit: number;
}

/** RFC 8446, section 5.5, and RFC 9325, section 4.4. */
const AES_GCM_LIMIT = Math.floor(2 ** 24.5);
/** ChaCha20-Poly1305 has no limit below that of the sequence number, which we keep in six bytes. */
export const SEQUENCE_LIMIT: number = 2 ** 48 - 1;

const CIPHERS = [
  { ending: '_AES_128_GCM_SHA256', algorithm: 'AES-128-GCM', hash: 'sha256', hashBytes: 32 },
  { ending: '_AES_256_GCM_SHA384', algorithm: 'AES-256-GCM', hash: 'sha384', hashBytes: 48 },
  { ending: '_CHACHA20_POLY1305_SHA256', algorithm: 'ChaCha20-Poly1305', hash: 'sha256', hashBytes: 32 },
] as const;

const SUITES = (['TLSv1.2', 'TLSv1.3'] as const).flatMap((version) =>
  CIPHERS.map(({ ending, ...cipher }) => {
    const isGcm = cipher.algorithm !== 'ChaCha20-Poly1305';
    const suite: Suite = {
      version,
      ...cipher,
      explicitNonceBytes: isGcm && version === 'TLSv1.2' ? 8 : 0,
      recordLimit: isGcm ? AES_GCM_LIMIT : SEQUENCE_LIMIT,
    };
    return { ending, suite };
  }),
);

/** `name` is the suite's name in the IANA registry. Returns undefined for one that the record layer does not cover. */
export function suiteOf(version: string | null, name: string): Suite | undefined {
  return SUITES.find(({ ending, suite }) => suite.version === version && name.endsWith(ending))?.suite;
}
