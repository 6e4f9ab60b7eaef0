/** What a generation says of the certificates that it serves, so that their dates and their files can be watched. */

import { quote } from '../errors.ts';

export interface CertificateDates {
  kind: 'certificate' | 'revocation list';
  file: string;
  /** The certificate's subject, or the list's issuer. */
  name: string;
  /** Both are in milliseconds since 1970. */
  notBefore: number;
  notAfter: number;
}

/** The files of one listener's TLS. This is plain data, so that a supervisor can have it. */
export interface CertificateSet {
  dates: CertificateDates[];
  warnings: string[];
  /** It is set with `sslWatch`, and only the TLS provider reads it. */
  watched: unknown;
}

export interface LoadedCertificates {
  readonly certificates: CertificateSet;
  /** Reads the files again, for new handshakes. If they cannot be used, it throws and changes nothing. */
  reload(): void;
}

export const DAY_MS: number = 24 * 60 * 60 * 1000;
const NOTICE_DAYS = 14;

export function certificateWarnings(sets: readonly CertificateSet[], now: number = Date.now()): string[] {
  const warnings = sets.flatMap(({ dates, warnings }) => [
    ...dates.map((one) => warningFor(one, now)),
    ...warnings,
  ]);
  return [...new Set(warnings)].filter((warning) => warning !== undefined);
}

function warningFor(
  { kind, file, name, notBefore, notAfter }: CertificateDates,
  now: number,
): string | undefined {
  const what = `The ${kind} of ${quote(name)} in ${quote(file)}`;
  const date = (time: number): string => new Date(time).toISOString().replace('.000', '');
  if (now < notBefore) return `${what} is not valid until ${date(notBefore)}. Check this machine's clock.`;
  const effect = kind === 'certificate' ? '' : " Until then, all of that CA's clients are refused.";
  if (now > notAfter) return `${what} expired on ${date(notAfter)}. Renew it, and reload.${effect}`;
  // Many revocation lists are valid for less than two weeks in all.
  const notice = Math.min(
    NOTICE_DAYS * DAY_MS,
    kind === 'certificate' ? Infinity : (notAfter - notBefore) / 4,
  );
  return notAfter - now < notice ? `${what} expires on ${date(notAfter)}. Renew it, and reload.` : undefined;
}
