import { type Protocol, SocketListener } from '@portwright/core';

export const tcp: Protocol = { object: (info, server) => new SocketListener(info, server, 'stream') };
