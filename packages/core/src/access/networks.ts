import { ipaddr } from '../libraries.ts';
import { ipVersionOf } from '../ports/words.ts';

/** An address or a CIDR block. */
export interface Network {
  /** An address of the other family never matches. */
  contains(address: string): boolean;
}

const MAPPED_PREFIX_BITS = 96;

/**
 * Reads `10.0.0.0/8`, `2001:db8::/32` or a bare address.
 *
 * @example
 * parseNetwork('10.0.0.0/8').contains('::ffff:10.1.2.3'); // true
 */
export function parseNetwork(value: unknown): Network {
  const [host = '', prefix, extra] = typeof value === 'string' ? value.trim().split('/') : [];
  // Stricter than ipaddr.js, which would read 010.0.0.1 as octal and 10.1 as 10.0.0.1.
  const version = ipVersionOf(host);
  const width = version === 4 ? 32 : 128;
  let bits = prefix === undefined ? width : /^\d+$/.test(prefix) ? Number(prefix) : Number.NaN;
  if (!version || extra !== undefined || !(bits <= width)) {
    throw new Error('it must be an address or a network, like 192.0.2.7, 10.0.0.0/8 or 2001:db8::/32');
  }
  const base = bits >= MAPPED_PREFIX_BITS ? ipaddr().process(host) : ipaddr().parse(host);
  if (version === 6 && base.kind() === 'ipv4') bits -= MAPPED_PREFIX_BITS;
  return {
    contains(address: string): boolean {
      const peer = ipaddr().process(address.split('%')[0] ?? '');
      return peer.kind() === base.kind() && peer.match(base, bits);
    },
  };
}

export function addressBytes(host: string): Buffer {
  return Buffer.from(
    ipaddr()
      .parse(host.split('%')[0] ?? '')
      .toByteArray(),
  );
}

export function addressText(bytes: Uint8Array): string {
  const address = ipaddr().fromByteArray([...bytes]);
  return ipaddr().process(address.toString()).toString();
}
