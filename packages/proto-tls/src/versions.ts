import { PortwrightError } from '@portwright/core';

const VERSIONS = ['TLSv1.2', 'TLSv1.3'] as const;
export type TlsVersion = (typeof VERSIONS)[number];

/** Reads IO::Socket::SSL's `SSL_version`, such as `TLSv1_3` or `SSLv23:!SSLv3:!TLSv1`. Returns those that we speak. */
export function parseVersions(value: unknown): TlsVersion[] {
  const [wanted, excluded] = [new Set<number>(), new Set<number>()];
  for (const word of String(value)
    .trim()
    .split(/[\s:,]+/)) {
    const [, not, ssl, minor, plus] =
      /^(!)?(?:SSL(v23|v2\/3|v2|v3)?|TLSv1(?:[_.]?([0-3]))?)(\+)?$/i.exec(word) ?? [];
    if (
      !/^!?(SSL|TLS)/i.test(word) ||
      (/^!?TLS/i.test(word) ? !/^!?TLSv1([_.]?[0-3])?\+?$/i.test(word) : !ssl)
    ) {
      throw new Error('it must be like TLSv1_2, TLSv1_3, TLSv1_2+ or SSLv23:!TLSv1_2');
    }
    // A version is numbered by its minor, so 2 is TLS 1.2. Every version of SSL is -1.
    const number = ssl ? -1 : Number(minor ?? 0);
    const named = [-1, 0, 1, 2, 3].filter(
      (one) => /2.?3/.test(ssl ?? '') || one === number || (plus && one > number),
    );
    for (const one of named) (not ? excluded : wanted).add(one);
  }
  const allowed = VERSIONS.filter(
    (_, index) => (wanted.size === 0 || wanted.has(index + 2)) && !excluded.has(index + 2),
  );
  if (allowed.length === 0)
    throw new Error('it leaves neither TLS 1.2 nor 1.3, and older ones are not safe. Use TLSv1_2+');
  return allowed;
}

interface VersionSettings {
  readonly sslVersion: readonly TlsVersion[] | undefined;
  readonly sslMinVersion: TlsVersion;
}

export function versionRange({ sslVersion = [...VERSIONS], sslMinVersion }: VersionSettings): {
  minVersion: TlsVersion;
  maxVersion: TlsVersion;
} {
  const allowed = sslVersion.filter((version) => version >= sslMinVersion);
  const [minVersion, maxVersion] = [allowed[0], allowed.at(-1)];
  if (minVersion && maxVersion) return { minVersion, maxVersion };
  const message = `sslVersion allows only ${sslVersion.join(', ')}, but sslMinVersion is ${sslMinVersion}. Leave one out.`;
  throw new PortwrightError('ERR_CONFLICTING_OPTIONS', message);
}
