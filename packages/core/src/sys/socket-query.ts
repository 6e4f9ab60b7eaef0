/** Asks the kernel about a socket that another process holds, through sock_diag(7). That needs no privileges. */

import { statDescriptor } from '../stat.ts';
import { hasSys, libc } from './libc.ts';
import {
  AF,
  DIAG,
  INET_DIAG,
  LEVEL,
  NLMSGHDR,
  SOCK,
  SOCKADDR,
  SOCKADDR_IN,
  SOCKADDR_IN6,
  UNIX_DIAG,
} from './platform.ts';
import { domainOf, encodeSockaddr } from './sockaddr.ts';
import { closeSocket, localAddressOf, OWN_SOCKET, peerAddressOf, receiveBytes, sendBytes } from './socket.ts';

const REPLY_BYTES = 512;

/** Returns a request that names a connected stream socket. It is valid in any process of this network namespace. */
export function queryFor(fd: number): Buffer | undefined {
  const [local, peer] = fd >= 0 && hasSys() ? [localAddressOf(fd), peerAddressOf(fd)] : [];
  if (!local || !peer) return undefined;
  const layout = local.family === 'unix' ? UNIX_DIAG : INET_DIAG;
  const query = Buffer.alloc(layout.requestSize);
  query.writeUInt32LE(query.length, NLMSGHDR.length);
  query.writeUInt16LE(DIAG.BY_FAMILY, NLMSGHDR.type);
  query.writeUInt16LE(DIAG.REQUEST, NLMSGHDR.flags);
  query[DIAG.family] = domainOf(local);
  // A cookie of all ones matches any socket.
  query.fill(0xff, layout.cookie);
  if (local.family === 'unix') {
    query.writeUInt32LE(Number(statDescriptor(fd).ino), UNIX_DIAG.inode);
    query.writeUInt32LE(UNIX_DIAG.SHOW_QUEUES, UNIX_DIAG.show);
    return query;
  }
  query[INET_DIAG.protocol] = LEVEL.TCP;
  const [start, size] = local.family === 4 ? [SOCKADDR_IN.address, 4] : [SOCKADDR_IN6.address, 16];
  for (const [index, sockaddr] of [local, peer].map(encodeSockaddr).entries()) {
    query.writeUInt16BE(sockaddr.readUInt16BE(SOCKADDR.port), INET_DIAG.ports + index * 2);
    sockaddr.copy(query, INET_DIAG.addresses + index * 16, start, start + size);
    if (local.family === 6)
      query.writeUInt32LE(sockaddr.readUInt32LE(SOCKADDR_IN6.scope), INET_DIAG.interface);
  }
  return query;
}

/** Returns how much output the socket's peer has not taken, or undefined if the kernel does not say. */
export function pendingOutputOf(query: Buffer): number | undefined {
  const fd = libc().socket(AF.NETLINK, SOCK.DGRAM | OWN_SOCKET, DIAG.PROTOCOL);
  if (fd < 0) return undefined;
  const reply = Buffer.alloc(REPLY_BYTES);
  // The kernel has queued its reply by the time that the send returns.
  sendBytes(fd, query, query.length);
  receiveBytes(fd, reply);
  closeSocket(fd);
  if (reply.readUInt16LE(NLMSGHDR.type) !== DIAG.BY_FAMILY) return undefined;
  return reply.readUInt32LE((query[DIAG.family] === AF.UNIX ? UNIX_DIAG : INET_DIAG).pendingInReply);
}
