import type { Address, PeerCredentials, SocketType } from '../address.ts';
import { checked, countOrErrno, errno, libc } from './libc.ts';
import {
  AF,
  FCNTL,
  LEVEL,
  MEMINFO,
  MSG,
  SHUT,
  SO,
  SO_SPECIAL,
  SOCK,
  SOCKADDR,
  SOCKADDR_IN,
  SOCKADDR_IN6,
  UCRED,
} from './platform.ts';
import { decodeSockaddr, domainOf, encodeSockaddr } from './sockaddr.ts';

export const OWN_SOCKET: number = SOCK.NONBLOCK | SOCK.CLOEXEC;

const integer = new Int32Array(1);
const length = new Int32Array(1);
const name = Buffer.alloc(SOCKADDR.size);

export function typeNumber(type: SocketType): number {
  return type === 'stream' ? SOCK.STREAM : SOCK.DGRAM;
}

/** Opens a socket and lets `setUp` work on it. The caller owns the result; a throw closes it. */
export function openSocket(address: Address, type: SocketType, setUp: (fd: number) => void): number {
  const fd = checked(libc().socket(domainOf(address), typeNumber(type) | OWN_SOCKET, 0), 'socket');
  try {
    setUp(fd);
    return fd;
  } catch (error) {
    libc().close(fd);
    throw error;
  }
}

export function openPair(type: number): [number, number] {
  const fds = new Int32Array(2);
  checked(libc().socketpair(AF.UNIX, type | OWN_SOCKET, 0, fds), 'socketpair');
  const [one = -1, other = -1] = fds;
  return [one, other];
}

export function bindSocket(fd: number, address: Address): void {
  const bytes = encodeSockaddr(address);
  checked(libc().bind(fd, bytes, bytes.length), 'bind');
}

export function listenOn(fd: number, backlog: number): void {
  checked(libc().listen(fd, backlog), 'listen');
}

/** Returns 0 or an errno. On a socket that is already connecting, it reports how that attempt has fared. */
export function connectSocket(fd: number, sockaddr: Buffer): number {
  return libc().connect(fd, sockaddr, sockaddr.length) === 0 ? 0 : errno();
}

/** Returns a count of bytes, or a negated errno. */
export function receiveBytes(fd: number, into: Buffer, flags = 0): number {
  return countOrErrno(libc().recv(fd, into, into.length, flags));
}

/** Returns a count of bytes, or a negated errno. */
export function sendBytes(fd: number, bytes: Uint8Array, length: number): number {
  return countOrErrno(libc().send(fd, bytes, length, MSG.NOSIGNAL));
}

/** Ends the socket's output, or both directions, in every process that has it. It fails only if the peer has gone. */
export function shutDown(fd: number, what: 'output' | 'both'): void {
  libc().shutdown(fd, what === 'output' ? SHUT.WR : SHUT.RDWR);
}

export function closeSocket(fd: number): void {
  libc().close(fd);
}

export function getOption(fd: number, level: number, option: number): number {
  length[0] = integer.byteLength;
  checked(libc().getsockopt(fd, level, option, integer, length), 'getsockopt');
  return integer[0] ?? 0;
}

export function setOption(fd: number, level: number, option: number, value: number | boolean): void {
  integer[0] = Number(value);
  checked(libc().setsockopt(fd, level, option, integer, integer.byteLength), 'setsockopt');
}

function addressBy(call: 'getsockname' | 'getpeername', fd: number): Address | undefined {
  length[0] = name.length;
  return libc()[call](fd, name, length) < 0 ? undefined : decodeSockaddr(name.subarray(0, length[0]));
}

export function localAddressOf(fd: number): Address | undefined {
  return addressBy('getsockname', fd);
}

export function peerAddressOf(fd: number): Address | undefined {
  return addressBy('getpeername', fd);
}

export function peerCredentialsOf(fd: number): PeerCredentials {
  const bytes = Buffer.alloc(UCRED.size);
  length[0] = bytes.length;
  checked(libc().getsockopt(fd, LEVEL.SOCKET, SO.PEERCRED, bytes, length), 'getsockopt');
  return {
    pid: bytes.readInt32LE(UCRED.pid),
    uid: bytes.readUInt32LE(UCRED.uid),
    gid: bytes.readUInt32LE(UCRED.gid),
  };
}

/**
 * Returns the type and address of a listening stream socket or a datagram socket, and undefined for any other
 * descriptor.
 */
export function inspectListener(fd: number): { type: SocketType; address: Address } | undefined {
  const address = localAddressOf(fd);
  if (!address) return undefined;
  const type = getOption(fd, LEVEL.SOCKET, SO.TYPE);
  if (type === SOCK.DGRAM) return { type: 'dgram', address };
  const listening = type === SOCK.STREAM && getOption(fd, LEVEL.SOCKET, SO.ACCEPTCONN) === 1;
  return listening ? { type: 'stream', address } : undefined;
}

/**
 * Makes an inherited descriptor non-blocking, and keeps it from the programs that we start, as with our own sockets.
 */
export function makeOwn(fd: number): void {
  const { fcntl } = libc();
  checked(fcntl(fd, FCNTL.SETFD, FCNTL.CLOEXEC), 'fcntl');
  checked(fcntl(fd, FCNTL.SETFL, fcntl(fd, FCNTL.GETFL, 0) | FCNTL.NONBLOCK), 'fcntl');
}

export function duplicate(fd: number): number {
  const lowest = 3;
  return checked(libc().fcntl(fd, FCNTL.DUPFD_CLOEXEC, lowest), 'fcntl');
}

/** The address of a peer that may have reset the connection, after which `getpeername` fails. */
export function lastPeerAddressOf(fd: number, family: 4 | 6): Address | undefined {
  const size = (family === 4 ? SOCKADDR_IN : SOCKADDR_IN6).size;
  length[0] = size;
  return libc().getsockopt(fd, LEVEL.SOCKET, SO_SPECIAL.PEERNAME, name, length) < 0
    ? undefined
    : decodeSockaddr(name.subarray(0, size));
}

/** How many datagrams the kernel has dropped for this socket, mostly for want of buffer space. */
export function dropCountOf(fd: number): number | undefined {
  const info = new Uint32Array(MEMINFO.words);
  length[0] = info.byteLength;
  const read =
    libc().getsockopt(fd, LEVEL.SOCKET, SO_SPECIAL.MEMINFO, new Uint8Array(info.buffer), length) === 0;
  return read && getOption(fd, LEVEL.SOCKET, SO.TYPE) === SOCK.DGRAM ? info[MEMINFO.drops] : undefined;
}
