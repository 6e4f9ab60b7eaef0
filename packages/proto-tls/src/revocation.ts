/** The parts of a certificate revocation list that we warn by (RFC 5280, section 5.1). OpenSSL does the checking. */

import type { X509Certificate } from 'node:crypto';
import { type DerValue, valuesIn } from './der.ts';

export interface RevocationList {
  /** In PEM. */
  text: string;
  /** The issuer's name, in DER. */
  issuer: Buffer;
  /** Both are in milliseconds since 1970. A list need not have a next update. */
  thisUpdate: number;
  nextUpdate: number | undefined;
}

const TAG = { integer: 0x02, utcTime: 0x17, generalizedTime: 0x18, sequence: 0x30, explicitVersion: 0xa0 };

/** Returns the first fields of the signed part of a certificate or a list, without the optional version. */
function signedFields(der: Buffer, versionTag: number): DerValue[] {
  const [whole] = valuesIn(der, 1);
  const [signed] = valuesIn(whole?.content, 1);
  const fields = valuesIn(signed?.content, 6);
  return fields[0]?.tag === versionTag ? fields.slice(1) : fields;
}

/** RFC 5280, section 4.1.2.5: a year of two digits is from 1950 to 2049. */
function timeOf(value: DerValue | undefined): number | undefined {
  if (value?.tag !== TAG.utcTime && value?.tag !== TAG.generalizedTime) return undefined;
  const text = value.content.toString('latin1');
  const century = value.tag === TAG.generalizedTime ? '' : text < '50' ? '20' : '19';
  const iso = (century + text).replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z$/, '$1-$2-$3T$4:$5:$6Z');
  return Date.parse(iso) || undefined;
}

/** Throws if the bytes are no revocation list. */
export function parseRevocationList(der: Buffer): RevocationList {
  const [, issuer, issued, next] = signedFields(der, TAG.integer);
  const thisUpdate = timeOf(issued);
  if (issuer?.tag !== TAG.sequence || thisUpdate === undefined) throw new Error('it is no revocation list');
  const base64 = der.toString('base64').replace(/.{1,64}/g, '$&\n');
  const text = `-----BEGIN X509 CRL-----\n${base64}-----END X509 CRL-----\n`;
  return { text, issuer: issuer.content, thisUpdate, nextUpdate: timeOf(next) };
}

export function isIssuedBy({ issuer }: RevocationList, ca: X509Certificate): boolean {
  const [_serial, _algorithm, _issuer, _validity, subject] = signedFields(ca.raw, TAG.explicitVersion);
  return subject?.content.equals(issuer) ?? false;
}
