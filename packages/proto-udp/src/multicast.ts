/** All workers of all generations share one socket, so it joins a group once, and each datagram is read once. */
import {
  type Address,
  addressBytes,
  IP,
  IP_MREQN,
  IPV6,
  IPV6_MREQ,
  interfaceIndex,
  ipVersionOf,
  LEVEL,
  type Listener,
  needSys,
  PortwrightError,
  quote,
  type Settings,
  type SocketSetting,
  settingsFrom,
} from '@portwright/core';
import type { UdpOptions } from './options.ts';

const FAMILIES = {
  4: { level: LEVEL.IP, names: { ...IP, MULTICAST_HOPS: IP.MULTICAST_TTL }, request: IP_MREQN },
  6: { level: LEVEL.IPV6, names: IPV6, request: IPV6_MREQ },
};

/** A socket hears a group only if it is bound to the wildcard of its family, or to the group itself. */
function canJoin(host: string, entry: string): boolean {
  const [group = ''] = entry.split('%');
  if (host === '0.0.0.0' || host === '::') return ipVersionOf(host) === ipVersionOf(group);
  return ipVersionOf(host) !== undefined && addressBytes(host).equals(addressBytes(group));
}

function indexOf(option: string, through: string | undefined): number {
  if (through === undefined) return 0;
  needSys(option);
  const index = interfaceIndex(through);
  if (index === 0)
    throw new PortwrightError(
      'ERR_INVALID_OPTION',
      `${option} names the interface ${quote(through)}, and there is none. See \`ip link\`.`,
    );
  return index;
}

export function multicastSettings(address: Address, settings: Settings<UdpOptions>): SocketSetting[] {
  if (address.family === 'unix') return [];
  const { level, names, request } = FAMILIES[address.family];
  const { udpMulticastTtl, udpMulticastLoopback, udpMulticastInterface } = settings;
  const requestFor = (group: string | undefined, index: number): string => {
    const bytes = Buffer.alloc(request.size);
    if (group) addressBytes(group).copy(bytes, request.group);
    bytes.writeInt32LE(index, request.interface);
    return bytes.toString('hex');
  };
  const memberships = settings.udpMulticast
    .filter((entry) => canJoin(address.host, entry))
    .map((entry): SocketSetting => {
      const [group, through = udpMulticastInterface] = entry.split('%');
      const value = requestFor(group, indexOf('udpMulticast', through));
      return {
        option: `udpMulticast ${entry}`,
        level,
        name: names.ADD_MEMBERSHIP,
        value,
        undo: { name: names.DROP_MEMBERSHIP, value },
      };
    });
  const index = indexOf('udpMulticastInterface', udpMulticastInterface);
  const outgoing = { option: 'udpMulticastInterface', level, name: names.MULTICAST_IF };
  const byStructure = {
    ...outgoing,
    value: requestFor(undefined, index),
    undo: { name: names.MULTICAST_IF, value: requestFor(undefined, 0) },
  };
  return [
    ...settingsFrom([
      // Otherwise it would also get the groups that other sockets on this machine have joined.
      ['udpMulticast', level, names.MULTICAST_ALL, memberships.length > 0 ? 0 : undefined],
      ['udpMulticastTtl', level, names.MULTICAST_HOPS, udpMulticastTtl],
      ['udpMulticastLoopback', level, names.MULTICAST_LOOP, udpMulticastLoopback ? undefined : 0],
    ]),
    ...(index === 0 ? [] : [address.family === 4 ? byStructure : { ...outgoing, value: index }]),
    ...memberships,
  ];
}

/** Throws for a group that no listener is in a position to join. */
export function checkGroups(plan: readonly { listener: Listener; settings: Settings<UdpOptions> }[]): void {
  const joined = plan.flatMap(({ listener, settings }) =>
    listener.type === 'dgram' ? settings.udpMulticast.filter((entry) => canJoin(listener.host, entry)) : [],
  );
  const lost = plan.flatMap(({ settings }) => settings.udpMulticast).find((entry) => !joined.includes(entry));
  if (lost === undefined) return;
  const message = `udpMulticast names ${lost}, which no listener can join. It needs a udp port on the wildcard of its family, or on the group.`;
  throw new PortwrightError('ERR_CONFLICTING_OPTIONS', message);
}
