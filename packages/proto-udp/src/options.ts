import { harmless, option } from '@portwright/core';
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
});

export type UdpOptions = typeof udpOptions;
