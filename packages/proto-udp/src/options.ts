import { addedLater, harmless, ipVersionOf, option, parseText } from '@portwright/core';
export const udpOptions = harmless({
  udpRecvLen: option.size({
    help: 'The longest datagram. A longer one is cut and marked `truncated`.',
    default: '64k',
    min: 1,
    perListener: true,
  }),
  udpBroadcast: option.boolean({
    help: 'Allow sending to broadcast addresses.',
    default: false,
    perListener: true,
  }),
  ...addedLater({
    udpMulticast: option.list(
      { help: 'Multicast groups to join.', placeholder: 'group[%interface]', perListener: true },
      parseGroup,
    ),
    udpMulticastTtl: option.integer({
      help: 'How many hops our multicasts may make. Unset, 1.',
      max: 255,
      perListener: true,
    }),
    udpMulticastLoopback: option.boolean({
      help: 'Deliver our multicasts to this machine too.',
      default: true,
      perListener: true,
    }),
    udpMulticastInterface: option.string({
      help: 'The interface that our multicasts leave through. Unset, by route.',
      placeholder: 'interface',
      perListener: true,
    }),
  }),
});

/** Checks the form only. Its interface may not exist until the socket is bound. */
function parseGroup(value: unknown): string {
  const [group = '', through = 'any', extra] = parseText(value).split('%');
  if (isMulticast(group) && through !== '' && extra === undefined) return parseText(value);
  throw new Error('it must be a multicast address, like 224.0.0.251, 239.1.2.3%eth0 or ff02::fb%eth0');
}

export function isMulticast(host: string): boolean {
  return ipVersionOf(host) === 4
    ? /^2(2[4-9]|3\d)\./.test(host)
    : ipVersionOf(host) === 6 && /^ff[\da-f]{2}:/i.test(host);
}

export type UdpOptions = typeof udpOptions;
