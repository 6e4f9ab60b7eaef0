import type { X509Certificate } from 'node:crypto';
import { type CertificateDates, quote, type ReadFile } from '@portwright/core';
import { KeyFile } from './key-file.ts';
import { isIssuedBy } from './revocation.ts';

/** Who may sign a peer's certificate, and which certificates are revoked. */
export interface Trust {
  ca: string[] | undefined;
  crl: string[] | undefined;
  dates: CertificateDates[];
  warnings: string[];
}

export function datesOf(certificate: X509Certificate, file: string): CertificateDates {
  const [notBefore, notAfter] = [Date.parse(certificate.validFrom), Date.parse(certificate.validTo)];
  return { kind: 'certificate', file, name: nameOf(certificate), notBefore, notAfter };
}

/** A certificate may have an empty subject, and only alternative names. */
function nameOf({ subject, subjectAltName }: X509Certificate): string {
  return subject?.replaceAll('\n', ', ') || (subjectAltName ?? '');
}

export function loadTrust(
  caFile: string | undefined,
  crlFile: string | undefined,
  readFile: ReadFile,
): Trust {
  const file = caFile ? new KeyFile(caFile, readFile) : undefined;
  const authorities = file?.certificates();
  const certificates = authorities?.map(({ certificate }) => certificate) ?? [];
  const lists = [
    ...(file?.revocationLists().map((list) => ({ ...list, file: file.path })) ?? []),
    ...(crlFile
      ? new KeyFile(crlFile, readFile).requiredRevocationLists().map((list) => ({ ...list, file: crlFile }))
      : []),
  ];
  const listDates = lists.flatMap((list): CertificateDates[] => {
    const { file, thisUpdate: notBefore, nextUpdate: notAfter } = list;
    const issuer = certificates.find((one) => isIssuedBy(list, one));
    const name = issuer ? nameOf(issuer) : 'an intermediate CA';
    return notAfter === undefined ? [] : [{ kind: 'revocation list', file, name, notBefore, notAfter }];
  });
  // A bundle often holds CAs that have expired, so only the end of the last one matters.
  const lastToExpire = certificates
    .map((one) => datesOf(one, caFile ?? ''))
    .sort((one, other) => other.notAfter - one.notAfter)
    .slice(0, 1);
  const unlisted =
    lists.length > 0 ? certificates.filter((one) => !lists.some((list) => isIssuedBy(list, one))) : [];
  return {
    ca: authorities?.map(({ text }) => text),
    crl: lists.length > 0 ? lists.map(({ text }) => text) : undefined,
    dates: [...lastToExpire, ...listDates],
    warnings: unlisted.map(
      (one) =>
        `There are revocation lists, but none from ${quote(nameOf(one))} in ${quote(caFile)}, so all of that CA's clients are refused. Add its list.`,
    ),
  };
}
