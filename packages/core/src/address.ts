/** One end of a socket. A unix path that starts with `@` is abstract; an unnamed socket's is empty. */
export type Address =
  | { readonly family: 4 | 6; readonly host: string; readonly port: number }
  | { readonly family: 'unix'; readonly path: string };

export type SocketType = 'stream' | 'dgram';

/** The process at the other end of a unix socket. */
export interface PeerCredentials {
  readonly pid: number;
  readonly uid: number;
  readonly gid: number;
}

const MAPPED_PREFIX = '::ffff:';

/** A dual-stack socket reports IPv4 peers as `::ffff:a.b.c.d`. This turns them back into IPv4 addresses. */
export function inetAddress(host: string, port: number): Address {
  if (host.startsWith(MAPPED_PREFIX) && host.includes('.')) {
    return { family: 4, host: host.slice(MAPPED_PREFIX.length), port };
  }
  return { family: host.includes(':') ? 6 : 4, host, port };
}

export function hostOf(address: Address | undefined): string | undefined {
  return address?.family === 'unix' ? undefined : address?.host;
}

export function portOf(address: Address | undefined): number | undefined {
  return address?.family === 'unix' ? undefined : address?.port;
}

export function pathOf(address: Address | undefined): string | undefined {
  return address?.family === 'unix' ? address.path : undefined;
}

export function isWildcard(address: Address): boolean {
  return address.family !== 'unix' && (address.host === '0.0.0.0' || address.host === '::');
}

/** The path as the kernel and Node spell it. */
export function kernelPath(path: string): string {
  return path.startsWith('@') ? `\0${path.slice(1)}` : path;
}

/** Returns a host as it is written before a port, which for an IPv6 address is in brackets. */
export function bracketed(host: string): string {
  return host.includes(':') ? `[${host}]` : host;
}

/** Returns an IPv6 address without its `%zone`, which means something on this machine only. */
export function withoutZone(host: string): string {
  return host.replace(/%.*/, '');
}

export function showAddress(address: Address): string {
  if (address.family === 'unix') return address.path;
  return address.family === 6 ? `[${address.host}]:${address.port}` : `${address.host}:${address.port}`;
}
