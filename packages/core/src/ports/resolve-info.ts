import { warnOfUnknownOptions } from '../call-options.ts';
import { codeOf, messageOf, PortwrightError, quote } from '../errors.ts';
import { namesPath, type OneOrMany, type PortInfo, protocolName, toList } from './info.ts';
import { lookUpService } from './services.ts';
import { ipVersionOf } from './words.ts';

export interface ResolveOptions {
  /** Every address of a name. The default is the system's resolver. */
  lookup?: (host: string) => Promise<readonly { address: string }[]> | readonly { address: string }[];
  /** The port of a service name. The default reads `/etc/services`. */
  lookupService?: (name: string, proto: 'tcp' | 'udp') => number | undefined;
}

/**
 * Turns names into addresses and service names into numbers: one result for each address.
 *
 * @example
 * await resolveInfo(parseInfo('localhost:smtp(25)')); // [{ host: '127.0.0.1', port: 25, … }, …]
 */
export async function resolveInfo(
  info: OneOrMany<PortInfo>,
  options: ResolveOptions = {},
): Promise<PortInfo[]> {
  warnOfUnknownOptions('resolveInfo', options, ['lookup', 'lookupService']);
  const resolved = (await Promise.all(toList(info).map((one) => resolveOne(one, options)))).flat();
  const key = (one: PortInfo): string => `${one.host}|${one.port}|${protocolName(one)}`;
  return resolved.filter((one, index) => resolved.findIndex((other) => key(other) === key(one)) === index);
}

async function resolveOne(info: PortInfo, options: ResolveOptions): Promise<PortInfo[]> {
  if (namesPath(info)) return [info];
  const port = portNumber(info, options.lookupService ?? lookUpService);
  const addresses = await addressesOf(info.host, options.lookup ?? systemLookup);
  const resolved = addresses
    .map((host): PortInfo => ({ ...info, host, port, ipv: host.includes(':') ? 6 : 4 }))
    .filter(({ ipv }) => info.ipv === '*' || info.ipv === ipv);
  if (resolved.length > 0) return resolved;
  throw new PortwrightError(
    'ERR_UNKNOWN_HOST',
    `The host ${quote(info.host)} has no IPv${info.ipv} address. Ask for another IP version, or name an address.`,
  );
}

export async function systemLookup(host: string): Promise<{ address: string }[]> {
  const { lookup } = await import('node:dns/promises');
  return lookup(host, { all: true });
}

async function addressesOf(host: string, lookup: NonNullable<ResolveOptions['lookup']>): Promise<string[]> {
  if (host === '*') return ['0.0.0.0', '::'];
  const literal = ipVersionOf(host);
  if (literal) return [literal === 6 ? canonicalIpv6(host) : host];
  try {
    return (await lookup(host)).map(({ address }) => address);
  } catch (cause) {
    throw new PortwrightError(
      'ERR_UNKNOWN_HOST',
      `The host ${quote(host)} did not resolve (${codeOf(cause) ?? messageOf(cause)}). Check the name, or use an address.`,
      { cause },
    );
  }
}

/** Normalizes an address, so that `0::1` and `::1` count as the same listener. */
function canonicalIpv6(host: string): string {
  if (host.includes('.')) return host;
  return host.replace(/^[^%]+/, (address) => new URL(`http://[${address}]`).hostname.slice(1, -1));
}

function portNumber(info: PortInfo, lookup: NonNullable<ResolveOptions['lookupService']>): number {
  if (typeof info.port === 'number') return info.port;
  const [name = '', fallback] = info.port.split(/[()]/);
  const [own, other] = protocolName(info) === 'udp' ? (['udp', 'tcp'] as const) : (['tcp', 'udp'] as const);
  // Many services are listed under one protocol only, and a user's protocol may be either.
  const port = lookup(name, own) ?? fallback ?? lookup(name, other);
  if (port !== undefined) return Number(port);
  throw new PortwrightError(
    'ERR_UNKNOWN_SERVICE',
    `The service ${quote(name)} is not in /etc/services. Use a port number, or add one to fall back on: ${name}(8080).`,
  );
}
