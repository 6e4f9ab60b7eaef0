/** The words of a port string: how it splits into them, and what each may be. */

import { quote } from '../errors.ts';
import type { IpVersion } from './info.ts';

/** What is wrong with one part. `parseInfo` adds the whole string. */
export class PortSyntaxError extends Error {}

export interface Word {
  text: string;
  /** The separator that came before it. */
  after: string;
}

const MAX_PORT = 65_535;
const SERVICE = /^[a-z0-9][\w.+-]*(?:\((\d+)\))?$/i;
const HOST_NAME = /^\w[\w-]*(\.[\w-]+)*\.?$/;
const OCTET = /^(0|[1-9]\d?|1\d\d|2[0-4]\d|25[0-5])$/;

/**
 * As `net.isIP`, which is not used because its regular expressions take longer to compile than all the rest of parsing.
 */
export function ipVersionOf(text: string): 4 | 6 | undefined {
  if (text.includes(':')) {
    return /^[\da-f:.]+(%[\w.-]+)?$/i.test(text) && URL.canParse(`http://[${text.split('%')[0]}]`)
      ? 6
      : undefined;
  }
  const octets = text.split('.');
  return octets.length === 4 && octets.every((octet) => OCTET.test(octet)) ? 4 : undefined;
}

export function splitWords(text: string): Word[] {
  const words: Word[] = [];
  let rest = text;
  if (text.startsWith('[')) {
    const end = text.indexOf(']');
    if (end < 0) throw new PortSyntaxError('the bracket is never closed. Write an IPv6 address as [::1]:80');
    words.push({ text: text.slice(0, end + 1), after: '' });
    rest = text.slice(end + 1);
    if (/^[^\s,|/:]/.test(rest))
      throw new PortSyntaxError('a separator must follow the bracket, as in [::1]:80');
  } else if (/^(:(?!:)|\|)/.test(text)) {
    words.push({ text: '*', after: '' });
  }
  for (const [, separator = '', piece = ''] of rest.matchAll(/([\s,|/]*)([^\s,|/]+|$)/g)) {
    // A double colon belongs to an IPv6 address or a class name; a single one separates.
    const parts = ipVersionOf(piece) ? [piece] : piece.split(/(?<!:):(?!:)/);
    parts.forEach((part, index) => {
      if (part) words.push({ text: part, after: index > 0 ? ':' : separator });
    });
  }
  return words;
}

/** Separates the words `IPv4`, `IPv6` and `IPv*` from the others. */
export function takeVersions(words: readonly Word[]): { rest: Word[]; versions: IpVersion[] } {
  const isVersion = (word: Word): boolean => /^(ipv[\d*]*)+$/i.test(word.text);
  const versions = words.filter(isVersion).flatMap((word) => readVersions(word.text));
  return { rest: words.filter((word) => !isVersion(word)), versions };
}

/** Reads `4`, `IPv6`, `*`, and runs of them such as `v4v6` and `46`. Net::Server takes `0` for none. */
export function readVersions(text: string): IpVersion[] {
  if (!/^(0?|(((ip)?v)?[46*][\s,|/:+&]*)+)$/i.test(text.trim()))
    throw new PortSyntaxError(`${quote(text)} is not an IP version. Use IPv4, IPv6 or IPv*`);
  return (text.match(/[46*]/g) ?? []).map((sign) => (sign === '*' ? sign : sign === '4' ? 4 : 6));
}

/** Expands short forms of an IPv4 address, such as `0` and `127.1`, where they cannot be a typo for another address. */
export function expandIpv4(text: string): string {
  const plain = /^[\d.]+$/.test(text) ? text.replace(/\b0+(?=[0-7]\b)/g, '') : text;
  if (/^0(\.0){0,2}$/.test(plain)) return '0.0.0.0';
  return plain.replace(/^127\.(?:0\.)?(\d+)$/, '127.0.0.$1');
}

export function readHost(text: string): string {
  const host = expandIpv4(text.replace(/^\[(.*)\]$/, '$1'));
  if (host === '' || host === '*') return '*';
  if (ipVersionOf(host) || (HOST_NAME.test(host) && !/^[\d.]+$/.test(host))) return host;
  throw new PortSyntaxError(
    `${quote(host)} is not a host name or an address. Use one like localhost, [::1] or *`,
  );
}

export function readPort(text: string): number | string {
  const service = SERVICE.exec(text);
  const number = /^[-+]?[\d.]+$/.test(text) ? text : service?.[1];
  if (number !== undefined && (!/^\d+$/.test(number) || Number(number) > MAX_PORT)) {
    throw new PortSyntaxError(
      `${quote(number)} is out of range. A port is a whole number from 0 to ${MAX_PORT}`,
    );
  }
  if (number === text) return Number(text);
  if (service) return text;
  throw new PortSyntaxError(
    `${quote(text)} is not a port. Use a number, or a service name like smtp or smtp(25)`,
  );
}

export function readProto(text: string): string {
  if (!/^[a-z][\w-]*(::\w+)*$/i.test(text)) {
    throw new PortSyntaxError(`${quote(text)} is not a protocol name. Use one like tcp, udp, tls or unix`);
  }
  return text.includes('::') ? text : text.toLowerCase();
}
