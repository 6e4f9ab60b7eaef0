import { ipaddr } from '../libraries.ts';
import { ipVersionOf } from '../ports/words.ts';
/** An address or a block of addresses. */
export interface Network {
  /** An address of the other family never matches. */
  contains(address: string): boolean;
}

/** Addresses are compared as numbers in one range. IPv4 addresses come first, and IPv6 addresses start here. */
export const IPV6_START: bigint = 2n ** 32n;
const MAPPED_START = 0xffffn << 32n;
const BITS = { 4: 32, 6: 128 };

/** Returns an address as a number within its own family. */
function numberOf(host: string): bigint {
  if (host.includes(':')) return BigInt(`0x${addressBytes(host).toString('hex')}`);
  return BigInt(host.split('.').reduce((value, octet) => value * 256 + Number(octet), 0));
}

function isMapped(value: bigint): boolean {
  return value >> 32n === MAPPED_START >> 32n;
}

/** A mapped address, `::ffff:a.b.c.d`, counts as IPv4. */
export function keyOf(host: string): bigint {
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

/** A range in a form that JSON can carry. */
export type RangeText = [first: string, last: string];

export function rangesToText(networks: readonly Network[]): RangeText[] {
  return networks
    .filter((one) => one instanceof AddressRange)
    .map(({ first, last }) => [`${first}`, `${last}`]);
}

export function rangesFromText(ranges: readonly RangeText[]): Network[] {
  // The numbers have been shifted already, and version 4 shifts nothing.
  return ranges.map(([first, last]) => new AddressRange(4, BigInt(first), BigInt(last)));
}

/** Sorts the ranges in place, and returns them merged so that none overlap. */
export function mergedRanges(ranges: AddressRange[]): { first: bigint; last: bigint }[] {
  const merged: { first: bigint; last: bigint }[] = [];
  for (const { first, last } of ranges.sort((one, other) => (one.first < other.first ? -1 : 1))) {
    const previous = merged.at(-1);
    if (!previous || first > previous.last) merged.push({ first, last });
    else if (last > previous.last) previous.last = last;
  }
  return merged;
}

/** Many networks, searched in logarithmic time. */
export class NetworkSet implements Network {
  readonly #ranges: { first: bigint; last: bigint }[];
  /** Networks from a subclass's own parser, which can only be asked one by one. */
  readonly #others: Network[];

  constructor(networks: readonly Network[]) {
    this.#others = networks.filter((network) => !(network instanceof AddressRange));
    this.#ranges = mergedRanges(networks.filter((network) => network instanceof AddressRange));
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
 * Reads an address, a block such as `10.0.0.0/8`, `10/8` or `10.0.0.0/255.0.0.0`, or a range such as
 * `10.0.0.2-10.0.0.5`.
 *
 * @example
 * parseNetwork('10.0.0.0/8').contains('::ffff:10.1.2.3'); // true
 */
export function parseNetwork(value: unknown): Network {
  return parseRange(value);
}

export function parseRange(value: unknown): AddressRange {
  const text = typeof value === 'string' ? value.trim() : '';
  const plain = plainBlockOf(text);
  if (plain) return plain;
  const [, start = '', separator, end = ''] =
    /^([\da-f:.]+)(?:%[\w.-]+)?(?:\s*([/-])\s*([\da-f:.]+))?$/i.exec(text) ?? [];
  const network =
    separator === '-' ? rangeOf(decimal(start), decimal(end)) : blockOf(decimal(start), separator && end);
  if (network) return network;
  throw new Error(
    'it must be an address or a network, like 192.0.2.7, 10.0.0.0/8, 2001:db8::/32 or 10.0.0.2-10.0.0.5',
  );
}

/** Fast path: nearly every line of a long list is `a.b.c.d` or `a.b.c.d/n`. It halves the time to read such a list. */
function plainBlockOf(text: string): AddressRange | undefined {
  const match = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})(?:\/([12]?\d|3[0-2]))?$/.exec(text);
  if (!match) return undefined;
  let address = 0;
  for (let index = 1; index <= 4; index++) {
    const octet = Number(match[index]);
    if (octet > 255) return undefined;
    address = address * 256 + octet;
  }
  const size = 2 ** (BITS[4] - Number(match[5] ?? BITS[4]));
  const first = address - (address % size);
  return new AddressRange(4, BigInt(first), BigInt(first + size - 1));
}

/** Removes leading zeros, because Net::CIDR reads 010 as ten and not as octal. */
function decimal(host: string): string {
  return /^[\d.]+$/.test(host) ? host.replace(/\b0+(?=\d)/g, '') : host;
}

function rangeOf(start: string, end: string): AddressRange | undefined {
  const [from, to] = [ipVersionOf(start), ipVersionOf(end)];
  if (!from || !to) return undefined;
  const asIpv6 = (host: string, version: 4 | 6): bigint =>
    numberOf(host) + (version === 4 ? MAPPED_START : 0n);
  const [first, last] = [asIpv6(start, from), asIpv6(end, to)];
  if (first > last) throw new Error('a range must begin with its lower address');
  return from === to || (isMapped(first) && isMapped(last)) ? new AddressRange(6, first, last) : undefined;
}

function blockOf(given: string, prefix: string | undefined): AddressRange | undefined {
  // With a prefix, trailing zeros may be left out. Without one, 10.1 could mean 10.1.0.0 or 10.0.0.1.
  const host = prefix && /^\d+(\.\d+){0,2}$/.test(given) ? `${given}.0.0.0`.split('.', 4).join('.') : given;
  const version = ipVersionOf(host);
  if (!version) return undefined;
  const netmask =
    version === 4 && prefix && ipVersionOf(prefix) === 4
      ? /^(1{1,32})0*$/.exec(numberOf(prefix).toString(2).padStart(32, '0'))
      : null;
  const bits =
    prefix === undefined ? BITS[version] : /^\d+$/.test(prefix) ? Number(prefix) : netmask?.[1]?.length;
  if (bits === undefined || bits > BITS[version]) return undefined;
  const hostMask = (1n << BigInt(BITS[version] - bits)) - 1n;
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
