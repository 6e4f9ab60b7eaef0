import { type DialOptions, dialSocket, type Protocol, SocketListener } from '@portwright/core';
import type { TcpDialSettings, TcpOptions } from './options.ts';
import { dialSetup, tcpDriver } from './socket.ts';

export const tcp: Protocol<TcpOptions> = {
  object: (info, server) => new SocketListener(info, server, 'stream', tcpDriver),
  // The preset's options for dialling include ours.
  dial: (_info, options) => dialSocket(options, dialSetup(options as DialOptions & TcpDialSettings)),
};
