import {
  type DialSetup,
  dialSocket,
  LEVEL,
  type Protocol,
  SO,
  SocketListener,
  setOption,
  TCP,
} from '@portwright/core';
import type { TcpOptions } from './options.ts';
import { tcpDriver } from './socket.ts';

const OUTGOING: DialSetup = {
  type: 'stream',
  beforeConnect(fd, { localAddress }) {
    setOption(fd, LEVEL.TCP, TCP.NODELAY, true);
    if (localAddress) setOption(fd, LEVEL.SOCKET, SO.REUSEADDR, true);
  },
  connectOptions: { noDelay: true },
};

export const tcp: Protocol<TcpOptions> = {
  object: (info, server) => new SocketListener(info, server, 'stream', tcpDriver),
  dial: (_info, options) => dialSocket(options, OUTGOING),
};
