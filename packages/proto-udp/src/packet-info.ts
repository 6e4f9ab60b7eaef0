/** IP_PKTINFO and IPV6_PKTINFO, which let a wildcard socket reply from the address that a request came to. */
import {
  type Address,
  addressText,
  CMSGHDR,
  type ControlMessages,
  hostOf,
  IN_PKTINFO,
  IN6_PKTINFO,
  IP,
  IPV6,
  inetAddress,
  isWildcard,
  LEVEL,
  setOption,
} from '@portwright/core';
import { isMulticast } from './options.ts';

const IPV6_MULTICAST = 0xff;

export function receivePacketInfo(fd: number, address: Address): void {
  const wanted = isWildcard(address) || isMulticast(hostOf(address) ?? '');
  if (address.family === 4) setOption(fd, LEVEL.IP, IP.PKTINFO, wanted);
  else setOption(fd, LEVEL.IPV6, IPV6.RECVPKTINFO, wanted);
}

interface PacketInfo {
  /** The local address, as a view into the control message. */
  local: Buffer;
  /** Where the interface's index is in the control message. */
  interfaceAt: number;
}

function parse(control: Buffer): PacketInfo | undefined {
  if (control.length <= CMSGHDR.data) return undefined;
  const [level, type] = [control.readInt32LE(CMSGHDR.level), control.readInt32LE(CMSGHDR.type)];
  const field = (at: number, size: number): Buffer =>
    control.subarray(CMSGHDR.data + at, CMSGHDR.data + at + size);
  if (level === LEVEL.IPV6 && type === IPV6.PKTINFO) {
    return { local: field(IN6_PKTINFO.address, 16), interfaceAt: CMSGHDR.data + IN6_PKTINFO.interface };
  }
  if (level !== LEVEL.IP || type !== IP.PKTINFO) return undefined;
  const local = field(IN_PKTINFO.local, 4);
  // For a datagram that was queued before the option was set, the kernel knows only the header's destination.
  if (local.readUInt32BE() === 0) local.set(field(IN_PKTINFO.destination, 4));
  return { local, interfaceAt: CMSGHDR.data + IN_PKTINFO.interface };
}

/** fe80::/10 and 169.254.0.0/16, which mean something only together with an interface. */
function isLinkLocal(address: Buffer): boolean {
  const prefix = address.readUInt16BE();
  return address.length === 4 ? prefix === 0xa9fe : prefix >> 6 === 0xfe80 >> 6;
}

export const packetInfo: ControlMessages = {
  prepareReply(control) {
    const info = parse(control);
    if (!info) return 0;
    // A group address cannot be a source, so for a multicast the kernel picks a source on that interface. In other
    // cases, routing picks the interface.
    if (info.local.length === 16 && info.local[0] === IPV6_MULTICAST) info.local.fill(0);
    else if (!isLinkLocal(info.local)) control.writeInt32LE(0, info.interfaceAt);
    return control.readUInt32LE(CMSGHDR.length);
  },

  interfaceIndex(control) {
    const info = parse(control);
    return info && control.readInt32LE(info.interfaceAt);
  },

  throughInterface(index, family) {
    const [level, type, layout] =
      family === 4 ? [LEVEL.IP, IP.PKTINFO, IN_PKTINFO] : [LEVEL.IPV6, IPV6.PKTINFO, IN6_PKTINFO];
    const control = Buffer.alloc(CMSGHDR.data + layout.size);
    control.writeUInt32LE(control.length, CMSGHDR.length);
    control.writeInt32LE(level, CMSGHDR.level);
    control.writeInt32LE(type, CMSGHDR.type);
    control.writeInt32LE(index, CMSGHDR.data + layout.interface);
    return control;
  },

  localAddress(control, bound) {
    const info = parse(control);
    if (!info || bound.family === 'unix') return bound;
    const scoped = info.local.length === 16 && isLinkLocal(info.local);
    return inetAddress(
      addressText(info.local) + (scoped ? `%${control.readInt32LE(info.interfaceAt)}` : ''),
      bound.port,
    );
  },
};
