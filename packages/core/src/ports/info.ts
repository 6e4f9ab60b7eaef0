import type { Address } from '../address.ts';

export type IpVersion = 4 | 6 | '*';

/** One listener as a port string names it. */
export interface PortInfo {
  host: string;
  /** A number, a service name, or a unix socket's path. */
  port: number | string;
  proto: string;
  ipv: IpVersion;
  unixType?: 'SOCK_STREAM' | 'SOCK_DGRAM';
  /** Whatever else the object form held: options for this listener alone. */
  [option: string]: unknown;
}

/** A port in its object form, which can also hold options for that listener alone. */
export interface PortObject {
  port: number | string;
  host?: string;
  proto?: string;
  ipv?: number | string;
  [option: string]: unknown;
}

/** A port string, a port number, or a port in its object form. */
export type PortSpec = string | number | PortObject;
export type OneOrMany<T> = T | readonly T[];

export interface PortDefaults {
  host?: OneOrMany<string> | undefined;
  proto?: OneOrMany<string> | undefined;
  ipv?: OneOrMany<number | string> | undefined;
  unixType?: PortInfo['unixType'] | undefined;
}

const BUNDLED_NAMES = ['tcp', 'udp', 'tls', 'unix', 'unixdgram'];

/** The name under which a protocol is looked up: `Net::Server::Proto::SSL` is `tls`. */
export function protocolName({ proto, unixType }: Pick<PortInfo, 'proto' | 'unixType'>): string {
  const name = proto.toLowerCase().replace(/^net::server::proto::/, '');
  if (name === 'ssl' || name === 'ssleay') return 'tls';
  return name === 'unix' && unixType === 'SOCK_DGRAM' ? 'unixdgram' : name;
}

export function isBundledProtocol(proto: string): boolean {
  return BUNDLED_NAMES.includes(protocolName({ proto }));
}

export function isUnixProtocol(proto: string): boolean {
  return ['unix', 'unixdgram'].includes(protocolName({ proto }));
}

export function isDatagram(info: PortInfo): boolean {
  return ['udp', 'unixdgram'].includes(protocolName(info));
}

export function looksLikePath(text: string): boolean {
  return /^(\/|\.\.?\/|@)/.test(text);
}

export function namesPath({ port, proto }: PortInfo): boolean {
  return isUnixProtocol(proto) || (typeof port === 'string' && looksLikePath(port));
}

/** Where a resolved info binds or dials. */
export function addressOf(info: PortInfo): Address {
  if (namesPath(info)) return { family: 'unix', path: String(info.port) };
  return { family: info.host.includes(':') ? 6 : 4, host: info.host, port: Number(info.port) };
}

export function toList<T>(value: OneOrMany<T> | undefined): readonly T[] {
  // Array.isArray does not narrow a readonly array out of the union.
  return value === undefined ? [] : Array.isArray(value) ? value : [value as T];
}

/** The protocol that gives a plain stream to an address. */
export function plainProtocolFor(info: PortInfo): string {
  return namesPath(info) ? 'unix' : 'tcp';
}
