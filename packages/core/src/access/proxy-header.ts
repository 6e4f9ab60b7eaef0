/** The PROXY protocol, versions 1 and 2: sections 2.1 and 2.2 of HAProxy's proxy-protocol.txt. */
import { type Address, inetAddress, withoutZone } from '../address.ts';
import { PortwrightError } from '../errors.ts';
import { ipVersionOf } from '../ports/words.ts';
import { addressBytes, addressText } from './networks.ts';

/** What a balancer has said about a client in its PROXY header. */
export interface ProxyHeader {
  readonly version: 1 | 2;
  /** Both are undefined for `LOCAL` and `UNKNOWN`, where the connection is the balancer's own. */
  readonly source: Address | undefined;
  readonly destination: Address | undefined;
  readonly tlvs: readonly { readonly type: number; readonly value: Buffer }[];
}

type Parsed = { header: ProxyHeader; length: number } | undefined;

const V1 = { signature: Buffer.from('PROXY '), maxLength: 107 };
const V2 = { signature: Buffer.from('\r\n\r\n\0\r\nQUIT\n'), command: 12, family: 13, length: 14, size: 16 };
const COMMAND = { LOCAL: 0x20, PROXY: 0x21 };
const FAMILY = { UNSPEC: 0x00, TCP4: 0x11, TCP6: 0x21 };
/** The size of the address block, by the upper four bits of the family byte. */
const BLOCK_SIZES = [0, 12, 36, 216];
const TLV = { size: 3, length: 1, crc32c: 0x03 };

function refuse(why: string): never {
  throw new PortwrightError('ERR_PROXY_HEADER', `The PROXY header ${why}.`);
}

/** Returns undefined while more bytes are needed. Throws as soon as the bytes cannot be a header. */
export function parseProxyHeader(bytes: Buffer): Parsed {
  const begins = (signature: Buffer): boolean =>
    bytes.subarray(0, signature.length).equals(signature.subarray(0, bytes.length));
  if (begins(V1.signature)) return parseText(bytes);
  return begins(V2.signature) ? parseBinary(bytes) : refuse('is missing');
}

function parseText(bytes: Buffer): Parsed {
  const end = bytes.subarray(0, V1.maxLength).indexOf('\n');
  if (end < 0) return bytes.length < V1.maxLength ? undefined : refuse('is too long');
  const line = bytes.toString('latin1', 0, end);
  if (!line.endsWith('\r')) refuse('does not end in CRLF');
  const [, family, ...fields] = line.slice(0, -1).split(' ');
  const endpoint = (host = '', port = ''): Address | undefined => {
    if (family === 'UNKNOWN') return undefined;
    const version = ipVersionOf(host);
    const validHost = version !== undefined && family === `TCP${version}` && !host.includes('%');
    const validPort = /^(0|[1-9]\d{0,4})$/.test(port) && Number(port) <= 0xffff;
    if (!validHost || !validPort || fields.length !== 4) refuse('has a malformed address');
    return inetAddress(addressText(addressBytes(host)), Number(port));
  };
  const [source, destination] = [endpoint(fields[0], fields[2]), endpoint(fields[1], fields[3])];
  return { header: { version: 1, source, destination, tlvs: [] }, length: end + 1 };
}

function parseBinary(bytes: Buffer): Parsed {
  if (bytes.length < V2.size) return undefined;
  const command = bytes.readUInt8(V2.command);
  if (command !== COMMAND.LOCAL && command !== COMMAND.PROXY) refuse('has an unknown version or command');
  const length = V2.size + bytes.readUInt16BE(V2.length);
  if (bytes.length < length) return undefined;
  const header: ProxyHeader = { version: 2, source: undefined, destination: undefined, tlvs: [] };
  if (command === COMMAND.LOCAL) return { header, length };

  const whole = Buffer.from(bytes.subarray(0, length));
  const family = whole.readUInt8(V2.family);
  const block = BLOCK_SIZES[family >> 4];
  if (block === undefined || (family & 0x0f) > 2) refuse('has an unknown address family');
  if (block === 0) return { header, length };
  if (V2.size + block > length) refuse('is shorter than its addresses');
  const tlvs = parseTlvs(whole, V2.size + block);
  const width = (block - 4) / 2;
  const endpoint = (index: number): Address | undefined => {
    // A unix peer of the balancer has no address that our rules could judge.
    if (width > 16) return undefined;
    const host = addressText(whole.subarray(V2.size + index * width, V2.size + (index + 1) * width));
    return inetAddress(host, whole.readUInt16BE(V2.size + 2 * width + 2 * index));
  };
  return { header: { version: 2, source: endpoint(0), destination: endpoint(1), tlvs }, length };
}

function parseTlvs(whole: Buffer, start: number): ProxyHeader['tlvs'] {
  const tlvs: { type: number; value: Buffer }[] = [];
  for (let at = start; at < whole.length; ) {
    const end = at + TLV.size + (at + TLV.size <= whole.length ? whole.readUInt16BE(at + TLV.length) : 0);
    if (end > whole.length) refuse('has a TLV that runs past its end');
    tlvs.push({ type: whole.readUInt8(at), value: whole.subarray(at + TLV.size, end) });
    at = end;
  }
  const checksum = tlvs.find(({ type }) => type === TLV.crc32c)?.value;
  if (checksum) {
    const stated = checksum.length === 4 ? checksum.readUInt32BE() : refuse('has a malformed checksum');
    checksum.fill(0);
    if (crc32c(whole) !== stated) refuse('fails its checksum');
    checksum.writeUInt32BE(stated);
  }
  return tlvs;
}

function crc32c(bytes: Buffer): number {
  const polynomial = 0x82f63b78;
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? polynomial : 0);
  }
  return ~crc >>> 0;
}

function short(value: number): Buffer {
  return Buffer.of(value >> 8, value & 0xff);
}

export function formatTlvs(tlvs: ProxyHeader['tlvs']): Buffer {
  return Buffer.concat(tlvs.flatMap(({ type, value }) => [Buffer.of(type), short(value.length), value]));
}

/** Version 1 has no room for `tlvs`. */
export function formatProxyHeader(
  version: 1 | 2,
  source?: Address,
  destination?: Address,
  tlvs: ProxyHeader['tlvs'] = [],
): Buffer {
  if (!source || !destination || source.family === 'unix' || destination.family === 'unix') {
    const local = Buffer.concat([V2.signature, Buffer.of(COMMAND.LOCAL, FAMILY.UNSPEC, 0, 0)]);
    return version === 1 ? Buffer.from('PROXY UNKNOWN\r\n') : local;
  }
  const six = source.family === 6 || destination.family === 6;
  const hosts = [source, destination].map(({ family, host }) =>
    six && family === 4 ? `::ffff:${host}` : withoutZone(host),
  );
  if (version === 1) {
    return Buffer.from(`PROXY TCP${six ? 6 : 4} ${hosts.join(' ')} ${source.port} ${destination.port}\r\n`);
  }

  const block = Buffer.concat([
    ...hosts.map(addressBytes),
    short(source.port),
    short(destination.port),
    formatTlvs(tlvs),
  ]);
  const kind = Buffer.of(COMMAND.PROXY, six ? FAMILY.TCP6 : FAMILY.TCP4);
  return Buffer.concat([V2.signature, kind, short(block.length), block]);
}
