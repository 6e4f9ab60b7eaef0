import { LEVEL, SO, type SocketDriver, setOption } from '@portwright/core';
import { multicastSettings } from './multicast.ts';
import { type UdpOptions, udpOptions } from './options.ts';
import { packetInfo, receivePacketInfo } from './packet-info.ts';
export const udpDriver: SocketDriver<UdpOptions> = {
  options: udpOptions,
  setup: (address, _type, settings) => ({
    maxDatagramBytes: settings.udpRecvLen,
    settings: multicastSettings(address, settings),
    direct: {
      beforeBind: (fd) => receivePacketInfo(fd, address),
      configure(fd) {
        setOption(fd, LEVEL.SOCKET, SO.BROADCAST, settings.udpBroadcast);
        receivePacketInfo(fd, address);
      },
      controlMessages: packetInfo,
    },
    node: { configure: (socket) => socket.setBroadcast(settings.udpBroadcast) },
  }),
};
