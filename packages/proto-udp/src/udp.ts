import { dialSocket, type Protocol, SocketListener } from '@portwright/core';
import type { UdpOptions } from './options.ts';
import { udpDriver } from './socket.ts';

class UdpListener extends SocketListener<UdpOptions> {
  override logConnect(): void {
    super.logConnect();
    if (this.direct || !['0.0.0.0', '::'].includes(this.host)) return;
    this.server.log.warn(
      `On the node engine, a reply from ${this.show()} may leave from another address than the request came to. Name each address.`,
    );
  }
}

export const udp: Protocol<UdpOptions> = {
  object: (info, server) => new UdpListener(info, server, 'dgram', udpDriver),
  dial: (_info, options) => dialSocket(options, { type: 'dgram' }),
};
