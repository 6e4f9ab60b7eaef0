import { type Address, inetAddress, kernelPath } from '../address.ts';
import { libc } from './libc.ts';
import { AF, SOCKADDR, SOCKADDR_IN, SOCKADDR_IN6, SOCKADDR_UN } from './platform.ts';

const MAX_ADDRESS_TEXT = 46;

export function domainOf(address: Address): number {
  return address.family === 'unix' ? AF.UNIX : address.family === 4 ? AF.INET : AF.INET6;
}

export function encodeSockaddr(address: Address): Buffer {
  if (address.family === 'unix') {
    const bytes = Buffer.from(`\0\0${kernelPath(address.path)}`);
    bytes.writeUInt16LE(AF.UNIX, SOCKADDR.family);
    return bytes;
  }
  const layout = address.family === 4 ? SOCKADDR_IN : SOCKADDR_IN6;
  const [host = '', zone] = address.host.split('%');
  const bytes = Buffer.allocUnsafe(layout.size).fill(0);
  bytes.writeUInt16LE(domainOf(address), SOCKADDR.family);
  bytes.writeUInt16BE(address.port, SOCKADDR.port);
  // A bad address must be an error. Left as zeros, it would mean every interface.
  if (libc().inet_pton(domainOf(address), host, bytes.subarray(layout.address)) !== 1) {
    throw new TypeError(`${address.host} is not an IPv${address.family} address`);
  }
  if (zone) bytes.writeUInt32LE(Number(zone) || libc().if_nametoindex(zone), SOCKADDR_IN6.scope);
  return bytes;
}

export function decodeSockaddr(bytes: Buffer): Address {
  const family = bytes.length > 0 ? bytes.readUInt16LE(SOCKADDR.family) : AF.UNIX;
  if (family === AF.INET) {
    const at = SOCKADDR_IN.address;
    const host = `${bytes[at]}.${bytes[at + 1]}.${bytes[at + 2]}.${bytes[at + 3]}`;
    return { family: 4, host, port: bytes.readUInt16BE(SOCKADDR.port) };
  }
  if (family === AF.INET6) {
    const text = Buffer.allocUnsafe(MAX_ADDRESS_TEXT);
    const host = libc().inet_ntop(AF.INET6, bytes.subarray(SOCKADDR_IN6.address), text, text.length);
    const scope = bytes.readUInt32LE(SOCKADDR_IN6.scope);
    return inetAddress(scope ? `${host}%${scope}` : host, bytes.readUInt16BE(SOCKADDR.port));
  }
  const path = bytes.toString('utf8', SOCKADDR_UN.path);
  return { family: 'unix', path: path.startsWith('\0') ? `@${path.slice(1)}` : (path.split('\0')[0] ?? '') };
}
