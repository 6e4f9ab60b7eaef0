/** IP_PKTINFO and IPV6_PKTINFO, which let a wildcard socket reply from the address that a request came to. */
import {
  type Address,
  addressText,
  CMSGHDR,
  type ControlMessages,
  IN_PKTINFO,
  IN6_PKTINFO,
  IP,
  IPV6,
  inetAddress,
  isWildcard,
  LEVEL,
  setOption,
} from '@portwright/core';

const MULTICAST_PREFIX = 0xff;

export function receivePacketInfo(fd: number, address: Address): void {
  if (address.family === 4) setOption(fd, LEVEL.IP, IP.PKTINFO, isWildcard(address));
  else setOption(fd, LEVEL.IPV6, IPV6.RECVPKTINFO, isWildcard(address));
}

export const packetInfo: ControlMessages = {
  prepareReply(control) {
    const [level, type] = [control.readInt32LE(CMSGHDR.level), control.readInt32LE(CMSGHDR.type)];
    const info = control.subarray(CMSGHDR.data);
    // We fix the source address, and leave the interface to the routing table.
    if (level === LEVEL.IP && type === IP.PKTINFO) info.writeInt32LE(0, IN_PKTINFO.interface);
    else if (level !== LEVEL.IPV6 || type !== IPV6.PKTINFO || info[IN6_PKTINFO.address] === MULTICAST_PREFIX)
      return 0;
    else info.writeInt32LE(0, IN6_PKTINFO.interface);
    return control.readUInt32LE(CMSGHDR.length);
  },

  localAddress(control, bound) {
    const info = control.subarray(CMSGHDR.data);
    if (bound.family === 'unix' || info.length === 0) return bound;
    const [start, width] = bound.family === 4 ? [IN_PKTINFO.local, 4] : [IN6_PKTINFO.address, 16];
    return inetAddress(addressText(info.subarray(start, start + width)), bound.port);
  },
};
