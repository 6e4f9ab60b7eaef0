import { ipaddr } from '../libraries.ts';
import { ipVersionOf } from '../ports/words.ts';
/** An address or a block of addresses. */
export interface Network {
  /** An address of the other family never matches. */
  contains(address: string): boolean;
}

/** Addresses as numbers in one range: IPv4 first, and IPv6 above it. */
const IPV6_START = 2n ** 32n;
const MAPPED_START = 0xffffn << 32n;
const BITS = { 4: 32, 6: 128 };

/** The address's own value, in its own family. */
function numberOf(host: string): bigint {
  if (host.includes(':')) return BigInt(`0x${addressBytes(host).toString('hex')}`);
  return BigInt(host.split('.').reduce((value, octet) => value * 256 + Number(octet), 0));
}

function isMapped(value: bigint): boolean {
  return value >> 32n === MAPPED_START >> 32n;
}

/** A mapped address, `::ffff:a.b.c.d`, counts as IPv4. */
function keyOf(host: string): bigint {
  const value = numberOf(host);
  return !host.includes(':') ? value : isMapped(value) ? value - MAPPED_START : value + IPV6_START;
}

export class AddressRange implements Network {
  readonly first: bigint;
  readonly last: bigint;

  constructor(version: 4 | 6, first: bigint, last: bigint) {
    const shift = version === 4 ? 0n : isMapped(first) && isMapped(last) ? -MAPPED_START : IPV6_START;
    this.first = first + shift;
    this.last = last + shift;
  }

  contains(address: string): boolean {
    const key = keyOf(address);
    return key >= this.first && key <= this.last;
  }
}

/** Many networks, searched in logarithmic time. */
export class NetworkSet implements Network {
  /** Sorted, and merged so that none overlap. */
  readonly #ranges: { first: bigint; last: bigint }[] = [];
  /** Networks from a subclass's own parser, which can only be asked one by one. */
  readonly #others: Network[];

  constructor(networks: readonly Network[]) {
    this.#others = networks.filter((network) => !(network instanceof AddressRange));
    const ranges = networks.filter((network) => network instanceof AddressRange);
    for (const { first, last } of ranges.sort((one, other) => Number(one.first - other.first))) {
      const previous = this.#ranges.at(-1);
      if (!previous || first > previous.last) this.#ranges.push({ first, last });
      else if (last > previous.last) previous.last = last;
    }
  }

  contains(address: string): boolean {
    const key = this.#ranges.length > 0 ? keyOf(address) : 0n;
    for (let [low, high] = [0, this.#ranges.length - 1]; low <= high; ) {
      const middle = (low + high) >> 1;
      const { first = 0n, last = 0n } = this.#ranges[middle] ?? {};
      if (key < first) high = middle - 1;
      else if (key > last) low = middle + 1;
      else return true;
    }
    return this.#others.some((network) => network.contains(address));
  }
}

const sets = new WeakMap<readonly Network[], NetworkSet>();

/** Whether an address is in any of an option's networks. The list is indexed on first use. */
export function inNetworks(networks: readonly Network[], address: string): boolean {
  let set = sets.get(networks);
  if (!set) {
    set = new NetworkSet(networks);
    sets.set(networks, set);
  }
  return set.contains(address);
}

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
  const width = BITS[version ?? 6];
  const bits = prefix === undefined ? width : /^\d+$/.test(prefix) ? Number(prefix) : Number.NaN;
  if (!version || extra !== undefined || !(bits <= width)) {
    throw new Error('it must be an address or a network, like 192.0.2.7, 10.0.0.0/8 or 2001:db8::/32');
  }
  const hostMask = (1n << BigInt(width - bits)) - 1n;
  return new AddressRange(version, numberOf(host) & ~hostMask, numberOf(host) | hostMask);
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
